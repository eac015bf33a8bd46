"""Rows inside what Kafka Connect and Debezium send, and fields inside objects."""

import json

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from tests.connectors.sources.kafka.reading import read_to_end, topic_of
from tests.support.schema_registry import SchemaRegistry, avro, framed, record

ROWS = [{"time": 1_600_000_000_000_000 + n, "sender": f"s{n}", "receiver": "hub"} for n in range(2)]
ROW = record("Value", time="long", sender="string", receiver="string")
CHANGE = record(
    "Envelope",
    before=["null", ROW],
    after=["null", "Value"],
    source=record("Source", ts_ms="long"),
    op="string",
)


def change(op, before, after):
    return {"before": before, "after": after, "source": {"ts_ms": 1_700_000_000_000}, "op": op}


def plain(value):
    return json.dumps(value).encode()


def connect(value):
    return plain({"schema": {"type": "struct", "fields": [], "optional": False}, "payload": value})


def test_connect(kafka_broker):
    reading = read_to_end(topic_of(kafka_broker, list(map(connect, ROWS))))
    assert (reading.senders, reading.counts) == (["s0", "s1"], {})


@pytest.mark.parametrize(
    "write",
    [plain, connect, lambda value: framed(2, plain(value)), lambda value: avro(1, CHANGE, value)],
    ids=["plain", "connect", "framed", "avro"],
)
def test_only_debeziums_new_rows_are_edges(kafka_broker, write):
    first, second = ROWS
    changes = [("r", None, first), ("u", first, first), ("d", first, None), ("c", None, second)]
    url = topic_of(kafka_broker, [write(change(*each)) for each in changes])
    with kafka_broker.producer() as producer:
        producer.send(url.rpartition("/")[2], None, key=b"deleted")
    with SchemaRegistry() as registry:
        registry.add(1, CHANGE)
        registry.add(2, {"type": "object"}, schemaType="JSON")
        reading = read_to_end(url, schema_registry=registry.url)
    assert (reading.senders, reading.counts) == (["s0", "s1"], {"not_a_new_row": 2, "tombstone": 1})
    times = [time for batch in reading.batches for time in batch.edges["time"].dt.epoch("us")]
    assert times == [row["time"] for row in ROWS]


def test_an_update_does_not_hide_that_no_row_can_be_read(kafka_broker):
    odd = {"aa": "s0", "bb": "hub"}
    url = topic_of(kafka_broker, [plain(change("u", odd, odd)), plain(change("c", None, odd))])
    with pytest.raises(InputError, match=r"None of the first messages.*offset 1.*--columns"):
        read_to_end(url)
    columns = {"sender": "after.aa", "receiver": "after.bb", "time": "source.ts_ms"}
    assert read_to_end(url, options=ReadOptions(columns=columns)).senders == ["s0"]


def test_columns_name_nested_fields(kafka_broker):
    nested = [
        {"tx": {"aa": {"id": row["sender"]}, "bb": {"id": "hub"}}, "m": {"cc": row["time"]}} for row in ROWS
    ]
    columns = {"sender": "tx.aa.id", "receiver": "tx.bb.id", "time": "m.cc"}
    reading = read_to_end(
        topic_of(kafka_broker, list(map(plain, nested))), options=ReadOptions(columns=columns)
    )
    assert (reading.senders, reading.counts) == (["s0", "s1"], {})
