"""Many steps are fitted at once and on another thread, which must not show."""

import numpy as np
import polars as pl
import pytest

import streampa
from streampa.base.settings import Windows
from streampa.engine.engine import Engine, Setup
from streampa.network.classes import Classes
from streampa.network.edges import Edges
from streampa_connectors.sources.frames import edges_as_given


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
