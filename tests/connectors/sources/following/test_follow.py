import gzip
import io
import os
import random
import shutil
import sys
from itertools import islice

import pytest

from streampa_connectors.base.errors import InputError, SourceError
from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.sources.files.source import FileSource
from streampa_connectors.sources.following import source as follow
from streampa_connectors.sources.following.source import FollowSource
from tests.connectors.gathering import Gathered, T, csv, jsonl, numbered


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(follow, "POLL_SECONDS", 0)


class Watcher:
    """Runs a source a few batches at a time. With `killed`, each turn starts from the stored position."""

    def __init__(self, path, killed=False):
        self.state, self._path, self._killed, self._batches = Gathered(), path, killed, None

    def turn(self, batches=15):
        if self._killed or self._batches is None:
            self.source = FollowSource(str(self._path), ReadOptions(), StreamOptions())
            self._batches = self.source.batches(dict(self.state.positions))
        for batch in islice(self._batches, batches):
            self.state.add(self.source, batch)
        return self.state.edges


def append(path, content):
    with path.open("ab") as file:
        file.write(content.encode() if isinstance(content, str) else content)


def rotate(path, number_of_old):
    for number in range(number_of_old, 0, -1):
        path.with_name(f"{path.name}.{number}").rename(path.with_name(f"{path.name}.{number + 1}"))
    path.rename(path.with_name(f"{path.name}.1"))


both_ways = pytest.mark.parametrize("killed", [False, True], ids=["running", "killed"])


@both_ways
@pytest.mark.parametrize(
    "encode",
    [
        lambda edges: csv(edges).encode(),
        lambda edges: csv(edges, False).replace("\n", "\r\n").encode("utf-16"),
        lambda edges: jsonl(edges).encode(),
    ],
    ids=["csv", "utf-16", "jsonl"],
)
def test_a_file_that_appears_and_grows_by_odd_bytes_gives_each_record_once(tmp_path, killed, encode):
    edges = numbered(0, 200)[::-1]
    data, path, rng = encode(edges), tmp_path / "live", random.Random(0)
    watcher = Watcher(path, killed)
    assert watcher.turn() == []
    assert not watcher.source.health.up
    while data:
        size = rng.choice([1, 7, 40, 900])
        append(path, data[:size])
        data = data[size:]
        watcher.turn(rng.randint(1, 3))
    assert watcher.turn() == edges
    assert not watcher.state.skipped


@both_ways
@pytest.mark.parametrize("header", [True, False])
def test_rotation_loses_nothing_even_when_it_happens_three_times(write, killed, header):
    path = write("time,receiver,sender\n" + csv(numbered(0, 5), False))
    watcher = Watcher(path, killed)
    watcher.turn()
    append(path, csv(numbered(5, 10), False))
    for turn in range(3):
        rotate(path, turn)
        write("time,receiver,sender\n" * header + csv(numbered(10 + 5 * turn, 15 + 5 * turn), False))
    expected = [(time, sender, receiver) for time, receiver, sender in numbered(0, 25)]
    assert watcher.turn() == watcher.turn() == expected
    assert not watcher.state.tallies


def test_a_writer_may_go_on_with_the_old_file_until_the_new_one_has_content(write):
    path = write(csv(numbered(0, 5)))
    watcher = Watcher(path)
    watcher.turn()
    rotate(path, 0)
    write("")
    watcher.turn()
    append(path.with_name("edges.csv.1"), csv(numbered(5, 8), False) + "15000")
    write(csv(numbered(8, 10)))
    assert watcher.turn() == numbered(0, 10)
    assert watcher.state.skipped == {"half_line": 1}


def test_a_rotated_file_is_found_even_when_compressed(write):
    state = Gathered().watch(write(csv(numbered(0, 5))))
    write(gzip.compress(csv(numbered(0, 8)).encode()), "edges.csv-20240101.gz")
    assert state.watch(write(csv(numbered(8, 10)))).edges == numbered(0, 10)


@both_ways
@pytest.mark.parametrize("copied", [True, False])
def test_truncation_is_noticed_even_if_the_file_has_grown_past_the_old_place(write, killed, copied):
    path = write(csv(numbered(0, 5)))
    watcher = Watcher(path, killed)
    watcher.turn()
    append(path, csv(numbered(5, 7), False))
    if copied:
        shutil.copy(path, path.with_name("edges.csv.1"))
    write(csv(numbered(7, 30)))
    assert watcher.turn() == numbered(0, 7 if copied else 5) + numbered(7, 30)
    assert watcher.state.tallies["gaps"] == (not copied)


@both_ways
def test_a_longer_copy_moved_into_place_goes_on_where_the_first_ended(write, killed):
    path = write(csv(numbered(0, 5)))
    watcher = Watcher(path, killed)
    watcher.turn()
    write(csv(numbered(0, 9)), "download.tmp").replace(path)
    assert watcher.turn() == numbered(0, 9)


def test_a_file_whose_counted_part_changed_stops_the_watch_unless_the_gap_is_accepted(write):
    state = Gathered().watch(write(csv(numbered(0, 400))))
    path = write(csv(numbered(0, 300) + numbered(301, 410)))
    with pytest.raises(SourceError, match="--accept-gap"):
        state.watch(path)
    state.watch(path, accept_gap=True)
    append(path, csv(numbered(410, 412), False))
    assert state.watch(path).edges == numbered(0, 400) + numbered(410, 412)
    assert state.tallies == {"gaps": 1}


@pytest.mark.parametrize(
    ("whole", "cut"),
    [
        (csv(numbered(0, 3)), 2),
        (jsonl(numbered(0, 3)), 2),
        (jsonl(numbered(0, 3)), 1),
        *(("".join(f"{s} {r} {t}\n" for t, s, r in numbered(0, 3)), cut) for cut in (1, 3)),
    ],
)
def test_until_end_takes_a_last_line_without_an_ending_only_if_it_is_whole(write, whole, cut):
    state = Gathered().watch(write(whole[:-cut]))
    assert state.edges == numbered(0, 3 if cut == 1 else 2)
    assert state.watch(write(whole)).edges == numbered(0, 3)
    assert not state.skipped


@pytest.mark.parametrize("ending", ["\n", ""])
def test_a_watch_takes_over_from_a_replay_at_the_right_line(write, ending):
    path = write(csv(numbered(0, 30)[::-1]).strip() + ending)
    state = Gathered().replay(path)
    append(path, "\n" * (not ending) + csv(numbered(30, 33), False) + "soon,a,b\n")
    assert state.watch(path).edges == numbered(0, 33)
    assert [letter.place for letter in state.dead_letters] == [f"{path}, line 35"]
    with pytest.raises(SourceError, match="already watched"):
        state.replay(path, on_bad_record="skip")


def test_a_watch_does_not_take_over_from_an_unfinished_replay(write):
    path, state = write(csv(numbered(0, 30))), Gathered()
    source = FileSource([str(path)], ReadOptions(), workdir=path.parent)
    state.add(source, next(batch for batch in source.batches({}) if batch.edges.height))
    with pytest.raises(SourceError, match="did not finish"):
        state.watch(path)


def test_starting_at_the_latest_leaves_out_only_what_was_there(write):
    path = write(csv(numbered(0, 5)))
    state = Gathered().watch(path, start="latest")
    append(path, csv(numbered(5, 8), False))
    assert state.watch(path, start="latest").edges == numbered(5, 8)


def test_ids_are_not_repeated_across_a_restart(write):
    path = write(f"tx,time,from,to\n1,{T},a,b\n2,soon,c,d\n")
    state = Gathered().watch(path, id_field="tx")
    append(path, f"1,{T},a,b\n2,{T},c,d\n")
    assert state.watch(path, id_field="tx").edges == [(T, "a", "b"), (T, "c", "d")]
    assert state.skipped == {"duplicate": 1, "bad_time": 1}


@pytest.mark.parametrize("bad", ["not a record", '{"time": 1,', "[1, 2]", "\x00\xff"])
def test_a_bad_first_line_does_not_fix_a_wrong_format(write, bad):
    path = write(bad + "\n")
    watcher = Watcher(path)
    watcher.turn()
    append(path, jsonl([*numbered(0, 3), (9 * 10**9, "from", "the future")]))
    assert watcher.turn() == numbered(0, 3)
    assert watcher.state.skipped == {"bad_json": 1, "future_time": 1}


def test_a_pipe_gives_its_records_as_they_come_and_ends_when_closed(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe, os.fdopen(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(pipe))
        watcher = Watcher("-")
        writer.write(csv(numbered(0, 3))[:-2].encode())
        assert watcher.turn(2) == numbered(0, 2)
        writer.write(b"2")
        writer.close()
        assert watcher.turn(1000) == numbered(0, 3)


def test_what_cannot_be_followed_is_refused(write, tmp_path):
    with pytest.raises(InputError, match="no file"):
        Gathered().watch(tmp_path / "absent")
    with pytest.raises(InputError, match="Use replay"):
        Gathered().watch(write('[\n{"from": "a", "to": "b", "time": 1}\n]\n'))
    with pytest.raises(InputError, match="line 3"):
        Gathered().watch(write(csv(numbered(0, 1)) + "soon,a,b\n"), ReadOptions(on_bad_record="fail"))
