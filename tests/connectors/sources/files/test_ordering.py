import random

import polars as pl
import pytest

from streampa_connectors.base.errors import UnsortedError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.reading import sorting
from streampa_connectors.sources.files import columnar, inputs, ordering
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import Gathered, csv, numbered


@pytest.mark.parametrize("most_runs", [3, 1000])
def test_a_sort_that_spills_is_stable(monkeypatch, most_runs):
    monkeypatch.setattr(sorting, "RUN_BYTES", 20_000)
    monkeypatch.setattr(sorting, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(sorting, "MOST_RUNS", most_runs)
    rng = random.Random(0)
    rows = [(rng.choice([None, 1, 2, 3]), rng.choice("aéZ"), f"{number:030}") for number in range(3000)]
    frame = pl.DataFrame(rows, schema=["a", "b", "payload"], orient="row")
    ordered = pl.concat(sorting.sort_frames(frame.iter_slices(100), ["a", "b"]))
    assert ordered.rows() == sorted(rows, key=lambda row: (row[0] or 0, row[1]))


def one_out_of_place():
    edges = numbered(0, 200)
    edges[50], edges[51] = edges[51], edges[50]
    return edges


def test_an_assumed_order_that_fails_is_told_and_then_mended(write, small_chunks):
    source = FileSource([str(write(csv(one_out_of_place())))], ReadOptions(), assume_sorted=True)
    with pytest.raises(UnsortedError):
        Gathered().run(source)
    assert Gathered().run(source).edges == numbered(0, 200)


@pytest.mark.parametrize(
    ("edges", "assume_sorted"),
    [(one_out_of_place(), False), (numbered(100, 200) + numbered(0, 100), True), (numbered(0, 200), True)],
)
def test_no_restart_is_needed_without_the_assumption_or_where_a_sample_shows_the_order(
    write, small_chunks, edges, assume_sorted
):
    source = FileSource([str(write(csv(edges)))], ReadOptions(), assume_sorted=assume_sorted)
    assert Gathered().run(source).edges == numbered(0, 200)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("late", [*range(40, 58, 3), 99, 150])
def test_a_look_at_the_times_finds_any_edge_out_of_place(write, small_chunks, monkeypatch, kind, late):
    monkeypatch.setattr(ordering.OrderedInputs, "_probes_are_sorted", lambda self: True)
    monkeypatch.setattr(columnar, "_PIECE_ROWS", 44)
    edges = numbered(0, 200)
    edges[late], edges[late + 1] = edges[late + 1], edges[late]
    paths = [write(csv(part), f"{name}.{kind}") for name, part in (("a", edges[:100]), ("b", edges[100:]))]
    for path in paths if kind == "parquet" else ():
        pl.read_csv(path.read_bytes()).write_parquet(path)
    assert Gathered().replay(*paths).edges == numbered(0, 200)


def test_sorted_text_is_decoded_only_once_for_a_state(write, small_chunks, monkeypatch):
    passes, pieces = [], inputs.LinesInput.pieces
    monkeypatch.setattr(inputs.LinesInput, "pieces", lambda self: passes.append(1) or pieces(self))
    source = FileSource([str(write(csv(numbered(0, 200))))], ReadOptions(), workdir="state")
    source.describe()
    passes.clear()
    assert Gathered().run(source).edges == numbered(0, 200)
    assert len(passes) == 1


def test_both_passes_see_the_same_edges_while_the_file_grows(write):
    source = FileSource([str(write(csv(numbered(0, 5))))], ReadOptions())
    first = Gathered().run(source).edges
    write(csv(numbered(0, 9)))
    assert Gathered().run(source).edges == first == numbered(0, 5)
