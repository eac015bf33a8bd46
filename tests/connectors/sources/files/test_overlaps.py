import json

import pytest

from streampa_connectors.sources.files import inputs
from tests.connectors.gathering import Gathered, T, read
from tests.connectors.network import ADDRESSES, cells, digest, lines

ETL = "hash,block_hash,block_number,transaction_index,from_address,to_address,block_timestamp\n"
EXPORTS = {
    "an explorer": ("Txhash,Blockno,UnixTimestamp,From,To,isError\n", "{h},{b},{t},{s},{r},0"),
    "ethereum-etl": (ETL, "{h},0xb{b},{b},{i},{s},{r},{t}"),
    "a ledger": ("id,time,payer,payee\n", "{n},{t},{s},{r}"),
    "logs with no hash": ("block_number,log_index,block_time,from,to\n", "{b},{i},{t},{s},{r}"),
}


@pytest.fixture(params=["whole", "in chunks"])
def any_chunks(request):
    if request.param == "in chunks":
        request.getfixturevalue("small_chunks")


@pytest.mark.parametrize(("top", "row"), EXPORTS.values(), ids=EXPORTS)
def test_rows_that_overlapping_files_share_count_once(write, any_chunks, top, row):
    spans = slice(20), slice(19, 40), slice(30, None)
    found = read(*(write(top + lines(row, rows=span), f"{n}.csv") for n, span in enumerate(spans)))
    assert (found.edges, found.skipped) == (ADDRESSES, {"duplicate": 11})


def test_like_transfers_of_one_transaction_all_count_though_pages_overlap(write):
    top, row = EXPORTS["an explorer"]
    first = top + lines(row, rows=slice(3)) + lines(row, rows=slice(2, 3))
    second = top + lines(row, rows=slice(2, 3)) + lines(row, rows=slice(2, None))
    expected = ADDRESSES[:3] + ADDRESSES[2:]
    assert read(write(first, "1.csv"), write(second, "2.csv")).edges == expected
    assert read(write(first + second)).edges == expected


def test_replies_in_one_file_are_pages(write, monkeypatch):
    monkeypatch.setattr(inputs, "_RECORDS_IN_A_PIECE", 7)
    rows = [
        {"hash": c["h"], "blockNumber": c["b"], "timeStamp": c["t"], "from": c["s"], "to": c["r"]}
        for c in cells()
    ]
    pages = (json.dumps({"result": page}) + "\n" for page in (rows[:30], rows[25:]))
    assert read(write("".join(pages))).edges == ADDRESSES


def test_a_log_that_comes_again_in_one_file_counts_once(write):
    top, row = EXPORTS["logs with no hash"]
    assert read(write(top + lines(row) + lines(row, rows=slice(5)))).edges == ADDRESSES


def test_rows_with_no_id_are_never_repeats(write):
    text = "time,from,to\n" + lines("{t},{s},{r}", rows=slice(2))
    assert len(read(write(text, "1.csv"), write(text + f"{T},a,b\n", "2.csv")).edges) == 5


@pytest.mark.parametrize("height", [1, 3])
def test_a_replaced_block_gives_no_edges(write, any_chunks, height):
    """Its transaction 1 is taken into a block at `height`, and its transaction 2 never."""
    rows = [
        (1, "old", 1, 0),
        (2, "old", 1, 1),
        (3, "new", 1, 0),
        (1, f"new{height}"[: 2 + height], height, 5),
    ]
    text = "".join(f"{digest(n)},{block},{b},{i},a,r{n},{T + 12 * b}\n" for n, block, b, i in rows)
    found = read(write(ETL + text))
    assert found.edges == [(T + 12, "a", "r3"), (T + 12 * height, "a", "r1")]
    assert found.skipped == {"replaced_block": 2}


def test_a_state_goes_on_with_a_file_that_overlaps_the_last(write):
    top, row = EXPORTS["ethereum-etl"]
    first, second = (
        write(top + lines(row, rows=s), f"{n}.csv") for n, s in enumerate([slice(30), slice(20, None)])
    )
    found = Gathered().replay(first).replay(first, second)
    assert (found.edges, found.skipped) == (ADDRESSES, {"duplicate": 10})
    assert found.positions["files"]["block"]["height"] == 1141
