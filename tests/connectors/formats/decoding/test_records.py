import json
import random

import polars as pl
import pytest

from streampa_connectors.base import limits
from streampa_connectors.base.decoded import RECORD_EDGE_SCHEMA, RECORD_SCHEMA
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.decoding.messages import RecordDecoder
from tests.connectors.gathering import T


def message(**fields):
    return json.dumps({"time": T, "sender": "a", "receiver": "b", **fields}).encode()


VERDICTS = [
    (b"garbage", "bad_json"),
    (message(), None),
    (message(time="2017-07-14T02:40:00.000000000Z"), None),
    (message(time=T * 1000, sender=" 0xAB "), None),
    (message(time=T + 0.25, sender=7, receiver=10**30), None),
    (message(amount=10**40, extra={"a": [1]}), None),
    (b'{"src": 1, "dst": 2.0, "ts": "14 July 2017"}', None),
    (message(receiver="a"), "self_loop"),
    (message(sender=None), "missing_id"),
    (message(sender=True), "bad_json"),
    (message(sender=1.23e17), "ruined_id"),
    (message(sender="x" * 1025), "long_id"),
    (message(time="01/02/2017"), "bad_time"),
    (message(time=10**30), "bad_time"),
    (message(time="2200-01-01"), "future_time"),
    (message() + message(), "bad_json"),
    (message()[:-1] + b', "x": ' + b"[" * 100_000 + b"]" * 100_000 + b"}", "over_limit"),
    (message(note="[" * 100 + '\\"'), None),
    (message().replace(b'"a"', b'"\xff"'), "bad_json"),
    (message(sender="\ud800"), "bad_json"),
    (b'{"type": "block", "parent_hash": "0x1", "item_id": "block_1"}', "not_a_transfer"),
    (b'{"hello": 1}', "unknown_shape"),
    (b"[]", "bad_json"),
    (b"", "blank"),
]


def decoder():
    return RecordDecoder(ReadOptions(skip_self_loops=True))


def results(decoded):
    assert decoded.records.schema == RECORD_SCHEMA
    assert decoded.edges.schema == RECORD_EDGE_SCHEMA
    edges = {record: edge for record, *edge in decoded.edges.rows()}
    return [(row, edges.get(number)) for number, row in enumerate(decoded.records.rows())]


def test_each_record_gets_its_verdict():
    decoded = decoder().decode([record for record, _ in VERDICTS])
    assert decoded.records["skipped"].to_list() == [reason for _, reason in VERDICTS]
    assert decoded.edges.with_columns(pl.col("time").dt.epoch("ms")).rows()[2:4] == [
        (3, T * 1000, "0xab", "b"),
        (4, T * 1000 + 250, "7", str(10**30)),
    ]


def test_a_result_does_not_depend_on_the_batch_or_on_earlier_records():
    alone = {record: results(decoder().decode([record]))[0] for record, _ in VERDICTS}
    rng, shared = random.Random(0), decoder()
    for _ in range(80):
        batch = rng.choices(list(alone), k=rng.randint(0, 4))
        assert results(shared.decode(batch)) == [alone[record] for record in batch]


@pytest.mark.parametrize(("field", "expected"), [(None, "x"), ("tx", "12")])
def test_the_id_comes_from_the_chosen_field_or_item_id(field, expected):
    decoded = RecordDecoder(ReadOptions(), field).decode([message(item_id="x", tx=12), message()])
    assert decoded.records["id"].to_list() == [expected, None]


def test_a_record_over_the_size_limit_is_refused_unread(monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORD_BYTES", 100)
    decoded = decoder().decode([message(note=""), message(note="x" * 100)])
    assert decoded.records["skipped"].to_list() == [None, "over_limit"]


def test_delimited_messages_are_read_by_position():
    options = ReadOptions(format="csv", columns={"time": "1", "sender": "2", "receiver": "3"})
    messages = [b"%d,a,b,9\n" % T, b"", b'%d,"a,b' % T, b"%d,a,b\n%d,c,d" % (T, T), b"%d,c,d" % T]
    decoded = RecordDecoder(options).decode(messages)
    assert decoded.edges.drop("time").rows() == [(0, "a", "b"), (4, "c", "d")]
    assert decoded.records["problem"].is_not_null().to_list() == [False, False, True, True, False]
