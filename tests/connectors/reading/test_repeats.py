import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from streampa_connectors.reading.repeats import RecentIds


def fresh(recent, ids):
    return recent.fresh(pl.Series(ids, dtype=pl.String)).to_list()


def plain_verdicts(ids, horizon):
    seen, verdicts = [], []
    for id_ in ids:
        verdicts.append(id_ is None or id_ not in seen[max(0, len(seen) - horizon) :])
        if id_ is not None:
            seen.append(id_)
    return verdicts


@given(st.lists(st.lists(st.sampled_from([None, "", *"abcdé"]), max_size=12), max_size=8), st.integers(0, 7))
def test_verdicts_depend_neither_on_batches_nor_on_restores(batches, horizon):
    recent, verdicts = RecentIds(horizon), []
    for batch in batches:
        verdicts += fresh(recent, batch)
        recent = RecentIds(horizon, recent.snapshot()())
    assert verdicts == plain_verdicts([id_ for batch in batches for id_ in batch], horizon)


def test_a_snapshot_ignores_later_ids():
    recent = RecentIds(2)
    fresh(recent, ["a"])
    snapshot = recent.snapshot()
    fresh(recent, ["b", "c", "d"])
    assert fresh(RecentIds(2, snapshot()), ["a", "d"]) == [False, True]


def test_a_stored_snapshot_still_matches():
    assert fresh(RecentIds(5, "QPieOVtmQi8="), ["a", "b"]) == [False, True]
