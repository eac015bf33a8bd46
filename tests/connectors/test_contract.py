"""A table gives the same edges however it travels, and one entry or one class adds a format or a source."""

import json

import pandas as pd
import polars as pl
import pytest

import streampa
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.base.source import EDGE_SCHEMA, Batch, Source
from streampa_connectors.formats.layout import Layout, Skip
from streampa_connectors.formats.registry import LAYOUTS
from streampa_connectors.sources.frames import FrameSource
from streampa_connectors.sources.registry import LIVE_SOURCES
from tests.connectors.gathering import Gathered, T, read
from tests.connectors.sources.kafka.reading import read_to_end

BOOKINGS = Layout(
    name="bookings",
    signs=("debitor creditor state",),
    ends=(("debitor", "creditor"),),
    fields={"time": "bookedat", "state": "state"},
    skips=(Skip("cancelled", "state", "^cancelled$"),),
    repeat_id="ref",
)
A, B, C = "0x" + "Ab" * 20, "0x" + "cd" * 20, "0x" + "07" * 20
EDGES = [(T, A.lower(), B), (T + 60, B, C), (T + 120, C, A.lower())]
# For each layout: names, rows that give EDGES, and what else they hold
TABLES = {
    "edge-list": (
        ("Date Time", "Source", "Target"),
        [("2017/07/14 02:40:00", A, B), ("2017/07/14 02:41:00", f" {B} ", C), ("2017/07/14 02:42:00", C, A)],
        {},
    ),
    "ethereum-etl": (
        ("item_id", "block_number", "transaction_index", "block_timestamp", "from_address", "to_address"),
        [
            ("t1", 1, 0, T, A, B),
            ("t2", 2, 0, T + 60, B, C),
            ("t2", 2, 0, T + 60, B, C),
            ("t3", 2, 1, T + 60, B, None),
            ("t4", 3, 0, T + 120, C, A),
        ],
        {"duplicate": 1, "contract_creation": 1},
    ),
    "etherscan": (
        ("Txhash", "Blockno", "UnixTimestamp", "From", "To", "Status"),
        [
            ("0x1", 1, T, A, B, None),
            ("0x2", 2, T + 60, B, C, None),
            ("0x3", 2, T + 60, A, C, "Error(0)"),
            ("0x4", 3, T + 120, C, A, None),
        ],
        {"failed_transaction": 1},
    ),
    "user-item": (("user_id", "item_id", "timestamp"), [(A, B, T), (B, C, T + 60), (C, A, T + 120)], {}),
    "neo4j": (
        ("_id", "_labels", "_start", "_end", "_type", "time"),
        [
            ("0", ":Account", None, None, None, None),
            *((None, None, sender, receiver, "SENT", time) for time, sender, receiver in EDGES),
        ],
        {"not_a_transfer": 1},
    ),
    "bookings": (
        ("ref", "Booked at", "Debitor", "Creditor", "State"),
        [
            ("r1", T, A, B, "done"),
            ("r2", T + 5, A, C, "cancelled"),
            ("r3", T + 60, B, C, "done"),
            ("r3", T + 60, B, C, "done"),
            ("r4", T + 120, C, A, "done"),
        ],
        {"cancelled": 1, "duplicate": 1},
    ),
}


def written(frame, folder, kind):
    getattr(frame, f"write_{kind}")(folder / "table")
    return folder / "table"


def as_frame(table, **options):
    return Gathered().run(FrameSource(table, ReadOptions(**options), needs_time=True))


WAYS = {
    "csv": lambda frame, folder: read(written(frame, folder, "csv")),
    "parquet": lambda frame, folder: read(written(frame, folder, "parquet")),
    "json lines": lambda frame, folder: read(written(frame, folder, "ndjson")),
    "json array": lambda frame, folder: read(written(frame, folder, "json")),
    "polars": lambda frame, folder: as_frame(frame),
    "pandas": lambda frame, folder: as_frame(pd.DataFrame(frame.to_dict(as_series=False))),
    "followed csv": lambda frame, folder: Gathered().watch(written(frame, folder, "csv")),
    "followed json lines": lambda frame, folder: Gathered().watch(written(frame, folder, "ndjson")),
}


@pytest.fixture(params=[*LAYOUTS, BOOKINGS.name])
def table(request, monkeypatch):
    """A layout that is registered without a table above fails here."""
    monkeypatch.setitem(LAYOUTS, BOOKINGS.name, BOOKINGS)
    names, rows, skipped = TABLES[request.param]
    return pl.DataFrame(rows, list(names), orient="row"), skipped


@pytest.mark.parametrize("way", WAYS)
def test_a_table_gives_the_same_edges_in_every_file_and_frame(table, way, tmp_path):
    frame, skipped = table
    found = WAYS[way](frame, tmp_path)
    assert (found.edges, found.skipped) == (EDGES, skipped)


def test_a_table_gives_the_same_edges_as_kafka_messages(table, kafka_broker):
    frame, skipped = table
    topic = kafka_broker.create_topic()
    kafka_broker.send(topic, {0: frame.write_ndjson().encode().splitlines()})
    reading, found = read_to_end(kafka_broker.url(topic)), Gathered()
    for batch in reading.batches:
        found.add(reading.source, batch)
    assert (found.edges, found.skipped) == (EDGES, skipped)


def test_a_frame_takes_the_filters_and_the_block_order_of_a_file(tmp_path):
    names = ["block_number", "log_index", "block_timestamp", "token_address", "from_address", "to_address"]
    rows = [(1, 1, T, A, B, C), (1, 2, T, B, A, C), (1, 0, T, A, C, B)]
    frame = pl.DataFrame(rows, names, orient="row")
    expected = [(T, C, B), (T, B, C)]
    assert as_frame(frame, token=A).edges == read(written(frame, tmp_path, "csv"), token=A).edges == expected


def test_a_frame_with_two_pairs_of_ends_takes_the_likeliest_and_says_so(caplog):
    columns = {"source": ["x", "x"], "target": ["y", "y"], "sender": ["a", "b"], "receiver": ["c", "d"]}
    assert streampa.fit(columns).to_dict()["nodes"] == 4
    assert "reading sender and receiver" in caplog.text


class Counting(Source):
    """Edges from node n to node 0, up to the number in its address."""

    name = kind = "counting"

    def __init__(self, address, options, stream):
        self._last = int(address.removeprefix("count://"))

    def batches(self, positions):
        for n in range(positions.get(self.name, {}).get("n", 0) + 1, self._last + 1):
            edges = pl.DataFrame([((T + n) * 10**9, str(n), "0")], EDGE_SCHEMA, orient="row")
            yield Batch(edges, lambda n=n: {"n": n})


def test_one_class_adds_a_live_source(cli, monkeypatch):
    monkeypatch.setitem(LIVE_SOURCES, "count://LAST", Counting)
    for last in (5, 8):
        assert cli("watch", f"count://{last}", "--state", "s", "--listen", "off").code == 0
    held = json.loads(cli("state", "s", "--json").out)
    assert (held["edges"], held["positions"]) == (8, {"counting": {"n": 8, "kind": "counting"}})
