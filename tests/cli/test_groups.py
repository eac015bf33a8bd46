import json

import polars as pl
import pytest

import streampa

TOKENS = {"0x" + "ab" * 20: (6000, 0.5), "0x" + "cd" * 20: (3000, 3), "0x" + "ef" * 20: (2, 1)}
WRITERS = {
    "csv": pl.DataFrame.write_csv,
    "jsonl": pl.DataFrame.write_ndjson,
    "parquet": pl.DataFrame.write_parquet,
}


@pytest.fixture
def table():
    """Unsorted, with ids and times that the tokens share."""
    parts = (
        streampa.simulate(edges, a=a, repeat=0.3, seed=edges)
        .drop("label")
        .with_columns(token_address=pl.lit(token))
        for token, (edges, a) in TOKENS.items()
    )
    return (
        pl.concat(parts)
        .with_columns(pl.col("time").dt.epoch("s") // 3)
        .sample(fraction=1, shuffle=True, seed=0)
    )


def fits(cli, *arguments):
    outcome = cli("fit", "--json", *arguments)
    assert outcome.code == 0, outcome.err
    return [json.loads(line) for line in outcome.out.splitlines()]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("csv", ()),
        ("jsonl", ("--mechanisms",)),
        ("parquet", ("--hindsight",)),
        ("csv", ("--first", 1, "--first", 2500, "--exclude-prefix", "17")),
    ],
)
def test_each_line_equals_the_fit_of_that_group_alone(cli, table, kind, options):
    shouted = pl.when(pl.col("time") % 2 == 0).then(
        "0x" + pl.col("token_address").str.slice(2).str.to_uppercase()
    )
    WRITERS[kind](table.with_columns(token_address=shouted.otherwise("token_address")), f"all.{kind}")
    alone = []
    for token in TOKENS:
        WRITERS[kind](table.filter(token_address=token), f"one.{kind}")
        alone += [{"group": token, **row} for row in fits(cli, f"one.{kind}", *options)]
    assert fits(cli, f"all.{kind}", "--by", "token_address", *options) == alone


def test_groups_that_spill_to_disk_keep_their_order(cli, table, monkeypatch):
    table.write_csv("all.csv")
    in_memory = fits(cli, "all.csv", "--by", "4")
    monkeypatch.setattr("streampa_connectors.reading.sorting.RUN_BYTES", 2**15)
    monkeypatch.setattr("streampa_connectors.reading.sorting._BATCH_ROWS", 700)
    assert fits(cli, "all.csv", "--by", "4") == in_memory


@pytest.mark.parametrize("kind", WRITERS)
def test_a_column_keeps_its_other_role(cli, kind):
    rows = [(f"n{n}", f"n{n // 2}", 1_600_000_000 + n % 2, int(n % 5 > 0)) for n in range(100)]
    names = ["from_address", "to_address", "block_timestamp", "status"]
    WRITERS[kind](pl.DataFrame(rows, names, orient="row"), f"t.{kind}")
    for column, expected in (
        ("status", {"1": 80}),
        ("block_timestamp", {"1600000000": 40, "1600000001": 40}),
    ):
        assert {row["group"]: row["edges"] for row in fits(cli, f"t.{kind}", "--by", column)} == expected


def test_the_table_has_a_line_for_each_group_as_plain_text(cli, table):
    names = dict(zip(TOKENS, ["first\x1b[2J", "second", None], strict=True))
    nested = pl.struct(symbol=pl.col("token_address").replace_strict(names))
    table.with_columns(asset=nested).write_ndjson("all.jsonl")
    lines = cli("fit", "all.jsonl", "--by", "asset.symbol", "--mechanisms").out.split("\n\n")[0].splitlines()
    assert [line.split()[1] for line in lines] == ["edges", "6,000", "3,000", "2"]
    assert "\x1b" not in lines[1] and lines[3].startswith("(none)") and "bits gained" in lines[0]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_column_that_is_not_there_is_refused(cli, table, kind):
    WRITERS[kind](table, f"all.{kind}")
    outcome = cli("fit", f"all.{kind}", "--by", "tokn")
    assert (outcome.code, outcome.out) == (2, "") and "--by" in outcome.err


def test_blocks_are_refused(cli, real_data):
    outcome = cli("fit", real_data / "data/bitcoin/blk-0-599", "--by", "height")
    assert outcome.code == 2 and "not blocks" in outcome.err
