from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streampa.engine.rows import Findings, record_type
from streampa.output.page.timeline import Timeline

ROOM = 64


def rows(first, count):
    made = np.zeros(count, record_type(2))
    made["step"] = np.arange(first, first + count)
    return made


def small_timeline():
    return Timeline(2, ROOM * record_type(2).itemsize)


@given(st.lists(st.integers(0, 300), max_size=20))
def test_old_rows_thin_evenly_and_readers_see_no_change(sizes):
    timeline, total, seen = small_timeline(), 0, []
    for size in sizes:
        timeline.write(Findings(rows(total + 1, size)))
        total += size
        seen.append((timeline.snapshot, timeline.snapshot.rows["step"].tolist()))
    now = timeline.snapshot
    steps = now.rows["step"].tolist()
    assert now.row_count == total and len(steps) <= ROOM
    older = range(1, now.complete_from, now.stride)
    assert steps == [*older, *range(now.complete_from, total + 1)]
    for snapshot, then in seen:
        assert snapshot.rows["step"].tolist() == then
        assert snapshot.edition != now.edition or steps[: len(then)] == then


def test_the_rows_of_an_alert_outlast_thinning():
    timeline = small_timeline()
    timeline.write(Findings(rows(1, 20), [SimpleNamespace(change_step=12, step=14)]))
    timeline.write(Findings(rows(21, 5000)))
    assert timeline.snapshot.rows["step"][:3].tolist() == [1, 12, 14]
