"""The driver starts again, once, when a source turns out not to be in time order."""

import pytest

import streampa
from streampa.base.settings import Windows
from streampa.engine.engine import Setup
from streampa.library.fitting import Fitting
from streampa.network.classes import Classes
from streampa.output.sink import Spool
from streampa.running.driver import Driver
from streampa_connectors.base.errors import UnsortedError
from streampa_connectors.base.source import Batch, Source
from streampa_connectors.sources.frames import edges_as_given

SETUP = Setup(Windows(), Classes(share=0.05))


class Unsorted(Source):
    """Its first pass gives the later edges first, and then gives up."""

    name = "unsorted"

    def __init__(self, edges):
        self._edges, self.passes = edges_as_given(edges), 0

    def batches(self, positions):
        self.passes += 1
        if self.passes == 1:
            yield Batch(self._edges[2500:], skipped={"blank": 1})
            raise UnsortedError
        yield Batch(self._edges, skipped={"blank": 1})


@pytest.fixture
def edges():
    return streampa.simulate(5500, repeat=0.3, seed=1)


def test_nothing_of_the_first_pass_reaches_the_results(edges):
    source, kept = Unsorted(edges), Spool(2)
    engine = Driver(SETUP, source, [kept]).execute()
    assert (source.passes, engine.network.edges, engine.skipped) == (2, 5500, {"blank": 1})
    assert [step for rows in kept.rows() for step in rows["step"]] == [1, 2, 3, 4, 5, 6]
    assert (kept.status.edges, kept.status.setup) == (5500, SETUP)


def test_fits_of_the_first_edges_start_again_too(edges):
    results = Fitting(SETUP, Unsorted(edges), sizes=(4000, 1200, 9000)).results()
    expected = [streampa.fit(edges[:size]) for size in (1200, 4000, 5500)]
    assert [result.to_dict() for result in results] == [result.to_dict() for result in expected]
