"""Messages as Confluent's serializers write them."""

import base64
import json
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.kafka.framing import Unframer
from tests.connectors.sources.kafka.reading import Reading, edge_message, read_to_end, topic_of
from tests.support.handover import EDGES, LIVE, counted, whole
from tests.support.schema_registry import SchemaRegistry, avro, framed, record

MOMENT = datetime(2020, 9, 13, 12, 0, 0, 250_000, UTC)


EDGE = record("Edge", time="long", sender="string", receiver=["null", "string"])


def avro_edge(sender, number=1):
    return avro(number, EDGE, {"time": 1_600_000_000, "sender": sender, "receiver": "hub"})


@pytest.fixture
def registry():
    with SchemaRegistry() as server:
        server.add(1, EDGE)
        yield server


def test_framed_json_needs_no_registry(kafka_broker):
    # The ids' last bytes are a line break and a brace.
    messages = [framed(10, edge_message(1, "a")), edge_message(2, "b"), framed(123, edge_message(3, "c"))]
    reading = read_to_end(topic_of(kafka_broker, messages))
    assert (reading.senders, reading.counts) == (["a", "b", "c"], {})


def test_avro_stops_the_run_until_the_registry_is_given(kafka_broker, registry, cli):
    rows = EDGES.with_columns(pl.col("sender", "receiver").cast(str)).to_dicts()
    watch = ("watch", topic_of(kafka_broker, [avro(1, EDGE, row) for row in rows]), *LIVE, "--state", "state")
    stopped = cli(*watch)
    assert stopped.code == 2 and "give --schema-registry" in stopped.err
    assert not Path("state/dead-letters.jsonl").exists()
    assert cli(*watch, "--schema-registry", registry.url).code == 0
    assert counted("state") == whole(cli)
    assert registry.asked == ["/schemas/ids/1"]


def test_schemas_may_change_and_refer_to_others(kafka_broker, registry):
    address = {"type": "fixed", "name": "Address", "size": 2}
    amount = {"type": "bytes", "logicalType": "decimal", "precision": 30, "scale": 2}
    moment = {"type": "long", "logicalType": "timestamp-micros"}
    fields = {"time": moment, "sender": "Address", "receiver": "Address", "amount": amount}
    registry.add(2, address, "address")
    uses = [{"name": "Address", "subject": "address", "version": 1}]
    registry.add(3, record("Edge", **fields), references=uses)
    registry.add(4, {"type": "object"}, schemaType="JSON")
    schema = record("Edge", **{**fields, "sender": address})
    later = MOMENT + timedelta(days=1)
    value = {"time": later, "sender": b"\xab\x01", "receiver": b"\0\0", "amount": Decimal("1.50")}
    url = topic_of(kafka_broker, [avro_edge("a"), framed(4, edge_message(1, "b")), avro(3, schema, value)])
    reading = read_to_end(url, schema_registry=registry.url)
    assert (reading.senders, reading.counts) == (["a", "b", "0xab01"], {})
    assert pl.concat(batch.edges for batch in reading.batches)["time"][-1] == later


def test_what_fits_no_schema_is_a_dead_letter_with_its_bytes(kafka_broker, registry):
    registry.add(2, "syntax", schemaType="PROTOBUF")
    registry.add(3, {"type": "nonsense"})
    bad = {
        avro_edge("cut")[:-2]: "does not fit",
        avro_edge("long") + b"\0": "does not fit",
        avro_edge("x", 2): "Protobuf is not read",
        avro_edge("x", 3): "cannot be used",
        avro_edge("x", 9): "is not in the schema registry",
    }
    reading = read_to_end(topic_of(kafka_broker, [*bad, avro_edge("a")]), schema_registry=registry.url)
    assert (reading.senders, reading.counts) == (["a"], {"bad_schema": len(bad)})
    assert [letter.record for letter in reading.dead_letters] == list(bad)
    assert all(bad[letter.record] in letter.cause for letter in reading.dead_letters)


def test_messages_wait_while_the_registry_is_down(kafka_broker, registry):
    registry.status = 503
    url = topic_of(kafka_broker, [avro_edge("a"), edge_message(1, "b")])
    with Reading(url, options=ReadOptions(on_bad_record="skip"), schema_registry=registry.url) as reading:
        reading.until(lambda: "schema registry" in (reading.source.health.detail or ""))
        assert not reading.source.health.up
        registry.status = None
        reading.until(lambda: len(reading.senders) == 2 and reading.source.health.up)
    assert (reading.senders, reading.counts) == (["a", "b"], {})


def test_a_login_is_sent_and_never_shown(registry):
    registry.login = f"Basic {base64.b64encode(b'key:se/cret').decode()}"
    texts, _ = Unframer(registry.url.replace("//", "//key:se%2Fcret@")).texts([avro_edge("a")])
    assert json.loads(texts[0])["sender"] == "a"
    for login, cause in [("key:wrongcret", "refuses the login"), ("key:se/cret", "%2F")]:
        with pytest.raises(InputError, match=cause) as raised:
            Unframer(registry.url.replace("//", f"//{login}@")).texts([avro_edge("a")])
        assert "cret" not in str(raised.value).replace("secret", "")


def test_an_address_that_is_no_registry_is_refused(registry):
    with pytest.raises(InputError, match="base address"):
        Unframer(f"{registry.url}/ui").texts([avro_edge("a")])


def test_a_missing_extra_is_named(registry, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastavro", None)
    monkeypatch.delitem(sys.modules, "streampa_connectors.sources.kafka.avro", raising=False)
    with pytest.raises(InputError, match=r"streampa\[avro\]"):
        Unframer(registry.url).texts([avro_edge("a")])


@pytest.mark.parametrize(
    ("schema", "body"),
    [
        (record("Chain", next=["null", "Chain"]), b"\2" * 500_000 + b"\0"),
        (record("Many", items={"type": "array", "items": "null"}), b"\xfe" + b"\xff" * 7 + b"\1\0"),
        (record("Text", text="string"), b"\xfe" + b"\xff" * 7 + b"\1"),
    ],
    ids=["deep", "countless", "long"],
)
def test_a_small_message_takes_neither_the_stack_nor_the_memory(registry, schema, body):
    registry.add(2, schema)
    texts, problems = Unframer(registry.url).texts([framed(2, body), avro_edge("a")])
    assert list(problems) == [0] and json.loads(texts[1])["sender"] == "a"
