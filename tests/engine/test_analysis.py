"""Many steps are counted at once, and fitted at once on another thread, which must not show."""

import numpy as np
import polars as pl
import pytest

import streampa
from streampa.base.settings import Windows
from streampa.engine.engine import Engine, Setup
from streampa.network.classes import Classes
from streampa.network.edges import Edges
from streampa.network.network import Network
from streampa_connectors.sources.frames import edges_as_given

GAPS = [0.2, 0.4, 0.39, 0.01]


@pytest.mark.parametrize(("step", "window"), [(100, 500), (100, 8000), ("1h", "5h")])
def test_one_batch_gives_the_very_rows_of_a_step_at_a_time(step, window):
    # Some hours are empty, so the window before often ends with no step.
    hours = np.random.default_rng(1).choice([1, 1, 1, 2], 200).cumsum().repeat(100)
    edges = streampa.simulate(20_000, repeat=0.3, changes=["12000:a=4"], seed=1)
    edges = edges_as_given(edges.with_columns(time=pl.Series(1_577_836_800 + 3600 * hours)))
    whole, single = (Engine(Setup(Windows.parse(step, window), Classes(share=0.05))) for _ in range(2))
    at_once = whole.learn(Edges.from_frame(edges))
    apart = [single.learn(Edges.from_frame(part)) for part in edges.iter_slices(100)]
    assert len(at_once.rows) > 190
    assert at_once.rows.tobytes() == b"".join(each.rows.tobytes() for each in apart)
    assert at_once.alerts == [alert for each in apart for alert in each.alerts] != []
    assert at_once.ended == [incident for each in apart for incident in each.ended]


@pytest.mark.parametrize(("step", "mechanisms"), [(7, False), (40, True), ("1m", False)])
def test_steps_that_are_counted_together_equal_those_counted_alone(step, mechanisms, monkeypatch):
    """Only steps between the same two knots are counted together, so these are short."""
    seconds = np.random.default_rng(2).choice([0, 1, 3, 200], 60_000 if step == 7 else 30_000, p=GAPS)
    edges = streampa.simulate(len(seconds), repeat=0.3, seed=2)
    edges = edges_as_given(edges.with_columns(time=pl.Series(1_577_836_800 + seconds.cumsum())))
    add_steps, together = Network.add_steps, []

    def noted(network, senders, receivers, cuts):
        together.append(len(cuts) - 1)
        return add_steps(network, senders, receivers, cuts)

    def results():
        engine = Engine(Setup(Windows.parse(step), Classes(share=0.05), mechanisms=mechanisms))
        found = [engine.learn(Edges.from_frame(part)) for part in edges.iter_slices(4_321)]
        rows = b"".join(each.rows.tobytes() for each in found) + engine.partial_row().tobytes()
        return rows, [alert for each in found for alert in each.alerts], engine.dump()

    monkeypatch.setattr(Network, "add_steps", noted)
    at_once = results()
    assert max(together) == 64 if step == 7 else len(together) > 50
    monkeypatch.setattr("streampa.engine.steps._STEPS_AT_ONCE", 1)
    together.clear()
    np.testing.assert_equal(at_once, results())
    assert not together
