"""The executors' readers give what FileSource gives: edges, order, bad records, counts and position."""

import gzip
import json
import shutil

import polars as pl
import pytest

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.spark.source import SparkSource
from tests.backfill.comparing import read_alone, read_on_spark, url_of
from tests.connectors.formats.bitcoin import rewrite
from tests.connectors.network import cells, lines
from tests.support.streams import START, frame_of


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in, [1]").mkdir()
    return tmp_path / "in, [1]"


@pytest.fixture
def agree(session, folder, tmp_path):
    def compare(partitions, **options):
        expected = read_alone([folder], tmp_path / "work", **options)
        assert expected["edges"]
        assert read_on_spark(session, [folder], partitions, **options) == expected
        return expected

    return compare


@pytest.fixture(scope="module")
def transactions(real_data):
    with gzip.open(real_data / "data" / "bitcoin" / "blocks-0-10000.getblock2.jsonl.gz") as file:
        return rewrite.plain_transactions([json.loads(line) for line in file][:4000])


def counts(met):
    return met["position"]["replays"][0]["skipped"]


def write_awkward_csv(path):
    """Most lines are inside quoted cells, and look like records. Record 1,400 is bad, on line 4,702."""
    note = '"' + f"x,y,{START},z\n" * 5 + '"'
    rows = [f"a{n % 97},b{n % 89},{START + n % 500},{note if n % 900 < 330 else ''}\r\n" for n in range(3000)]
    rows[1400] = "a,b,soon,\r\n"
    path.write_text("sender,receiver,time,note\r\n" + "".join(rows))


def test_cuts_keep_quoted_lines_together_and_lines_numbered(agree, folder):
    write_awkward_csv(folder / "part-10.csv")
    frame_of([(n, n // 2) for n in range(300)]).write_parquet(folder / "part-2.parquet")
    (folder / "empty.csv").touch()
    met = agree(4, on_bad_record="skip")
    assert [letter.place.rpartition("/")[2] for letter in met["letters"]] == ["part-10.csv, line 4702"]


def test_a_bad_record_stops_the_run_as_it_stops_replay(session, cli, folder):
    write_awkward_csv(folder / "edges.csv")
    (folder.parent / "rows.csv").write_text("earlier")
    outcome = cli("backfill", folder, "--partitions", 3, "--out", "rows.csv")
    assert outcome.code == 2
    assert outcome.err.splitlines()[-2:] == cli("replay", folder).err.splitlines()[-2:]
    assert "line 4702" in outcome.err
    assert (folder.parent / "rows.csv").read_text() == "earlier"


def test_a_hub_and_one_time_still_give_even_pieces(session, folder):
    frame_of([(0, n) for n in range(9000)], [START] * 9000).write_ndjson(folder / "edges.jsonl")
    source = SparkSource([str(folder)], ReadOptions(), with_position=False)
    assert source.read(session, None, 3000).sizes == pytest.approx([3000] * 3, rel=0.1)


def test_ethereum_by_block_with_repeats_across_files(agree, folder, real_data):
    lines = (real_data / "data" / "ethereum" / "etl-stream-transactions.jsonl").read_text().splitlines()
    records = [json.loads(line) for line in lines]
    records[150]["block_number"] = None
    for number, part in enumerate((records[150:], records[:120], records[100:160])):
        rewrite.write_lines(folder / f"{number}.jsonl", part)
    assert counts(agree(2))["duplicate"] == 30


@pytest.mark.parametrize("write", [rewrite.etl_unenriched, rewrite.bigquery, rewrite.aws_parquet])
def test_bitcoin_shapes(agree, folder, transactions, write):
    write(folder, transactions)
    assert agree(3)["position"]["block"]["height"] == 3999


def test_bitcoin_repeats_and_bad_records(agree, folder, transactions):
    records = [rewrite.etl_record(tx) for tx in transactions[:600]]
    orphan = rewrite.etl_record(rewrite.payment(["a"], ["b"], height=590), enriched=False)
    del orphan["block_hash"]
    rewrite.write_lines(folder / "1.json", [*records, orphan])
    rewrite.write_lines(folder / "2.json", records[150:300])
    rewrite.write_lines(folder / "blocks.json", [{"merkle_root": "", "number": 1, "bits": ""}])
    met = agree(2, on_bad_record="skip")
    assert {"duplicate": 150, "unresolved_input": 1, "not_a_transaction": 1}.items() <= counts(met).items()


def test_urls_of_token_transfers_with_their_blocks(session, folder, tmp_path):
    transfers = pl.DataFrame(
        {
            "token_address": "0xt",
            "from_address": [f"0xA{n % 7}" for n in range(60)],
            "to_address": [f"0xB{n % 11}" for n in range(60)],
            "log_index": range(60),
            "block_number": [n % 5 for n in range(60)],
        }
    )
    transfers[:20].write_parquet(folder / "transfers-2.parquet")
    (folder / "transfers-10.csv.gz").write_bytes(gzip.compress(transfers[20:].write_csv().encode()))
    blocks = {"number": range(5), "parent_hash": "0x", "timestamp": range(START, START + 5)}
    pl.DataFrame(blocks).write_csv(folder / "blocks.csv")
    (folder / "_SUCCESS").touch()
    expected = read_alone([folder], tmp_path / "work")["edges"]
    assert len(expected) == 60
    assert read_on_spark(session, [url_of(folder)], 2)["edges"] == expected


def test_url_pattern_of_bitcoin_files(session, real_data, tmp_path):
    path = shutil.copy(real_data / "data" / "bitcoin" / "etl" / "enriched.jsonl", tmp_path)
    expected, found = (
        read_alone([path], tmp_path / "work"),
        read_on_spark(session, [url_of(tmp_path / "*.jsonl")], 1),
    )
    assert found["edges"] == expected["edges"] != []
    assert found["position"]["block"] == expected["position"]["block"]


@pytest.mark.parametrize(
    ("url", "code", "fix"),
    [
        ("nostore://user:secret@bucket/edges", 1, "Hadoop connector"),
        (url_of("/no/such/*.csv"), 2, "no data files"),
    ],
)
def test_a_url_that_leads_nowhere(session, cli, url, code, fix):
    outcome = cli("backfill", url)
    assert outcome.code == code
    assert fix in outcome.err
    assert "secret" not in outcome.err


def test_overlaps_and_replaced_blocks_across_pieces(agree, folder):
    top = "hash,block_number,transaction_index,from_address,to_address,block_timestamp\n"
    row = "{h},{b},{i},{s},{r},15000{b}0"
    (folder / "1.csv").write_text(top + lines(row, rows=slice(30)) + top + lines(row, rows=slice(28, 33)))
    (folder / "2.csv").write_text(top + lines(row, rows=slice(25, None)))
    later = [{**each, "b": each["b"] + 20} for each in list(cells())[5:40:4]]
    (folder / "3.csv").write_text(top + "".join(row.format(**each) + "\n" for each in later))
    skipped = counts(agree(4))
    assert (skipped["duplicate"] + skipped["replaced_block"], skipped["replaced_block"] >= 9) == (19, True)


def test_a_delta_table_behind_a_url_is_refused(session, tmp_path):
    (tmp_path / "_delta_log").mkdir()
    (tmp_path / "_delta_log" / "0.json").touch()
    with pytest.raises(ValueError, match="Delta table"):
        read_on_spark(session, [url_of(tmp_path)], 1)
