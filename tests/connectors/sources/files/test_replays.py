import gzip
from itertools import islice

import pytest

from streampa_connectors.base.errors import SourceError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.reading import sorting
from streampa_connectors.sources.files import ordering
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import Gathered, csv, jsonl, numbered


@pytest.mark.parametrize("order", [1, -1])
def test_a_replay_stopped_after_any_batch_gives_everything_once(write, small_chunks, monkeypatch, order):
    monkeypatch.setattr(sorting, "_BATCH_ROWS", 20)
    lines = csv(numbered(0, 60)[::order], False).splitlines(keepends=True)
    for at in (55, 30, 1):
        lines.insert(at, f"soon,bad{at},b\n")
    path = write("time,sender,receiver\n" + "".join(lines))
    for stop in range(1, 16):
        state = Gathered()
        source = FileSource([str(path)], ReadOptions(on_bad_record="skip"), workdir=path.parent)
        for batch in islice(source.batches({}), stop):
            state.add(source, batch)
        with monkeypatch.context() as patch:
            # The second run cuts its batches differently
            patch.setattr(ordering, "SMALL_BYTES", 10**6 * (stop % 2))
            state.replay(path, on_bad_record="skip")
        assert state.edges == numbered(0, 60)
        assert state.skipped == {"bad_time": 3}
        assert [letter.record for letter in state.dead_letters] == [b"soon,bad%d,b" % n for n in (1, 30, 55)]


@pytest.mark.parametrize("first", [0, 3, 40])
def test_the_same_file_gives_nothing_and_a_grown_one_only_its_new_edges(write, first):
    path = write(csv(numbered(0, first)))
    assert Gathered().replay(path).replay(path).edges == numbered(0, first)
    state = Gathered().replay(path).replay(write(csv(numbered(0, 50)))).replay(path)
    assert state.edges == numbered(0, 50)


def test_files_may_come_one_by_one_together_or_in_another_format(write):
    days = [write(csv(numbered(20 * day, 20 * day + 20)), f"day{day}.csv") for day in range(4)]
    state = Gathered().replay(days[0]).replay(days[1]).replay(days[0]).replay(*days[:3]).replay(*days)
    state.replay(write(gzip.compress(jsonl(numbered(0, 90)).encode()), "all.gz"))
    assert state.edges == numbered(0, 90)


def test_a_file_that_is_overwritten_with_later_edges_is_new(write):
    state = Gathered().replay(write(csv(numbered(0, 20)))).replay(write(csv(numbered(20, 40))))
    assert state.edges == numbered(0, 40)


def test_an_unrelated_file_starts_from_its_beginning(write):
    other = [(time, "x", "y") for time, _, _ in numbered(0, 20)]
    state = Gathered().replay(write(csv(numbered(0, 20)))).replay(write(csv(other), "other.csv"))
    assert state.edges == numbered(0, 20) + other


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("s30,", "s3O,"),
        lambda text: text.replace("s0,", "sO,"),
        lambda text: text[: text.rindex("15000")],
        lambda text: text + "1500000025,late,x\n",
    ],
    ids=["edited", "first edge edited", "shortened", "an earlier edge added"],
)
def test_a_change_to_what_was_counted_is_refused(write, change):
    text = csv(numbered(0, 40))
    state = Gathered().replay(write(text))
    with pytest.raises(SourceError, match="new --state"):
        state.replay(write(change(text)))
    assert state.edges == numbered(0, 40)


def test_a_counted_file_is_not_counted_again_in_other_company(write):
    days = [write(csv(numbered(20 * day, 20 * day + 20)), f"day{day}.csv") for day in range(3)]
    state = Gathered().replay(*days[1:])
    for paths in (days, days[2:]):
        with pytest.raises(SourceError, match="as part of a different input"):
            state.replay(*paths)
