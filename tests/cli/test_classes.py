import json
from pathlib import Path

import polars as pl
import pytest

import streampa
from tests.support.classes import OPPOSITE, planted

IDS = ["=1+1", "'=1+1", "@a", "+cmd|x", "007", "7", "a,b", 'q"q', "x;y;z", "#1", "node", "é\tè"]


@pytest.fixture
def edges(cli):
    names = dict(enumerate(IDS, 1))
    frame = planted(3000, OPPOSITE, repeat=0.9, seed=1)[0].with_columns(
        pl.col(end).replace_strict(names, default=pl.format("n{}", end)) for end in ("sender", "receiver")
    )
    Path("in").mkdir()
    frame.write_parquet("in/e.parquet")
    return frame


@pytest.mark.parametrize("out", ["l.csv", "l.tsv", "l.csv.gz", "l.jsonl", "l.parquet"])
def test_fit_takes_the_labels_as_they_are(cli, edges, out):
    found = json.loads(cli("classes", "in", "--k", 2, "--out", out, "--json").out)
    fitted = json.loads(cli("fit", "in", "--labels", out, "--json").out)
    assert [fitted[f"T_{j}"] for j in (1, 2, 3)] == [*found["members"], 0]
    assert found == streampa.classes(edges, k=2).to_dict()


def test_no_id_is_written_as_a_formula(cli, edges):
    outcome = cli("classes", "in", "--k", 2, "--out", "-")
    nodes = pl.read_csv(outcome.out.encode())["node"]
    assert nodes[:4].to_list() == ["'=1+1", "''=1+1", "@a", "'+cmd|x"]
    assert "K = 2, as given" in outcome.err


def test_labels_in_the_input_folder_are_not_read_as_edges(cli, edges):
    first, second = (cli("classes", "in", "--k", 2, "--out", "in/l.csv") for _ in range(2))
    assert (second.code, second.out) == (0, first.out)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--k", 17], "from 2 to 16"),
        (["--k", 1], "from 2 to 16"),
        (["--out", "l.xlsx"], "no known format"),
        (["--out", "in/e.parquet"], "would be overwritten"),
        (["--since", "2030-01-01"], "no edges"),
        (["--k", 9, "--until", "2020-01-01T00:00:09Z"], "Give fewer classes"),
    ],
)
def test_bad_usage_is_refused(cli, edges, arguments, words):
    outcome = cli("classes", "in", *arguments)
    assert (outcome.code, words in outcome.err) == (2, True)


def test_too_many_edges_are_refused_with_a_fix_that_works(cli, edges, monkeypatch):
    monkeypatch.setattr("streampa.library.hidden.MOST_EDGES", 2000)
    Path("l.csv").write_text("earlier")
    outcome = cli("classes", "in", "--out", "l.csv")
    assert (outcome.code, "more than 2,000 edges" in outcome.err) == (2, True)
    assert Path("l.csv").read_text() == "earlier"
    assert cli("classes", "in", "--k", 2, "--until", "2020-01-01T00:30:00Z").code == 0
