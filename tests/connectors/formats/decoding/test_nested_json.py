"""Records in replies and envelopes, and fields in nested objects."""

import json

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.decoding.messages import RecordDecoder
from streampa_connectors.formats.ethereum.replies import TRANSFER_TOPIC
from streampa_connectors.sources.files import inputs
from tests.connectors.gathering import Gathered, T, read
from tests.connectors.network import ADDRESSES, cells, dated

CELLS = list(cells())
ROWS = [{"from": each["s"], "to": each["r"], "timestamp": each["t"]} for each in CELLS]


def log(each, **more):
    topics = [TRANSFER_TOPIC, *("0x" + each[end][2:].zfill(64) for end in "sr")]
    place = {"blockNumber": hex(each["b"]), "logIndex": hex(each["i"]), "blockTimestamp": hex(each["t"])}
    return {"address": "0xaa", "topics": topics, "data": f"0x{each['v']:064x}", **place, **more}


def block(each):
    sent = {"hash": each["h"], "from": each["s"], "to": each["r"], "transactionIndex": "0x0"}
    withdrawals = [{"index": "0x1", "address": "0xab", "amount": "0x1"}]
    return {
        "number": hex(each["b"]),
        "transactions": [sent],
        "withdrawals": withdrawals,
        "timestamp": hex(each["t"]),
    }


def as_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


REPLIES = {
    "deep": {"ok": True, "data": {"viewer": {"page": {"next": None}, "payments": ROWS}}},
    "before other members": {"data": ROWS, "meta": {"pages": [1, 2]}, "included": [{"id": 1}]},
    "pages numbered from and to": {"from": 1, "to": 48, "data": ROWS},
    "GraphQL's edges": {"data": {"sales": {"edges": [{"cursor": "x", "node": row} for row in ROWS]}}},
    "Elasticsearch": {"hits": {"total": 48, "hits": [{"_id": "1", "_source": row} for row in ROWS]}},
    "Cytoscape": {"elements": {"nodes": [{"data": {"id": "a"}}], "edges": [{"data": row} for row in ROWS]}},
    "two like lists": {"data": {"sent": ROWS[::2], "received": ROWS[1::2]}},
    "lists in a list": {"days": [{"day": 1, "moves": ROWS[:9]}, {"day": 2, "moves": ROWS[9:]}]},
    "rows under headings": {"columns": list(ROWS[0]), "data": [list(row.values()) for row in ROWS]},
    "columns": {name: {str(n): row[name] for n, row in enumerate(ROWS)} for name in ROWS[0]},
    "a batch of replies": [{"id": 1, "result": ROWS[:9]}, {"id": 2, "result": []}, {"result": ROWS[9:]}],
    "logs": {"jsonrpc": "2.0", "id": 1, "result": [log(each) for each in CELLS[::-1]]},
    "bare logs": [log(each) for each in CELLS],
    "blocks": [*(block(each) for each in CELLS), {**block(CELLS[0]), "transactions": []}],
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("reply", REPLIES.values(), ids=REPLIES)
def test_the_records_of_a_reply_are_found(write, reply, indent):
    assert read(write(json.dumps(reply, indent=indent))).edges == ADDRESSES


def test_each_line_may_be_a_reply(write):
    empty = {**block(CELLS[0]), "transactions": []}
    replies = [{"jsonrpc": "2.0", "result": each} for each in (empty, *map(block, CELLS))]
    assert read(write(as_lines(replies))).edges == ADDRESSES


def test_a_long_reply_is_read_as_it_streams(write, small_chunks, monkeypatch):
    monkeypatch.setattr(inputs, "_WHOLE_REPLY", 100)
    assert read(write(json.dumps({"status": "1", "result": ROWS * 40}))).edges == sorted(ADDRESSES * 40)


def test_unlike_lists_of_records_are_refused(write):
    with pytest.raises(InputError, match="both 'swaps' and 'loans' hold records"):
        read(write(json.dumps({"swaps": ROWS, "loans": [{**ROWS[0], "rate": 1}]})))


def test_logs_that_are_no_transfers_are_counted_and_amounts_filter(write):
    others = [log(CELLS[0], removed=True), log(CELLS[0], topics=["0x1", "0x2", "0x3"])]
    found = read(write(json.dumps([*others, *map(log, CELLS)])), min_amount="2", token="0xAA")
    assert found.edges == ADDRESSES[1:]
    assert found.skipped == {"removed_log": 1, "not_a_transfer": 1, "small_amount": 1}


def test_logs_with_no_times_go_by_block(write, caplog):
    logs = [log(each, blockTimestamp="0x0") for each in CELLS[::-1]]
    assert read(write(json.dumps({"result": logs}))).edges == dated(lambda each: 0)
    assert "has no times" in caplog.text


def debezium(row, op="c"):
    return {"before": None, "after": row, "source": {"db": "x", "ts_ms": 1}, "op": op, "ts_ms": 2}


MESSAGES = {
    "Connect": lambda row: {"schema": {"fields": [{"field": "from"}]}, "payload": row},
    "Debezium": debezium,
    "Debezium in Connect": lambda row: {"schema": {}, "payload": debezium(row, "r")},
    "Debezium for MongoDB": lambda row: debezium(json.dumps(row)),
    "Maxwell": lambda row: {"database": "d", "table": "t", "type": "insert", "ts": 1, "data": row},
    "kcat": lambda row: {"topic": "t", "offset": 1, "ts": 5, "payload": json.dumps(row)},
    "a key and a value": lambda row: {"key": "k", "timestamp": 5, "value": row},
    "nested ends": lambda row: {
        **row,
        **{end: {"address": row[end], "name": None} for end in ("from", "to")},
    },
    "a nested time": lambda row: {"from": row["from"], "to": row["to"], "block": {"time": row["timestamp"]}},
    "a transfer in its transaction": lambda row: {"Transaction": {"From": "a", "To": "b"}, "Transfer": row},
    "MongoDB": lambda row: {**row, "timestamp": {"$date": {"$numberLong": f"{row['timestamp']}000"}}},
    "Avro's unions": lambda row: {**row, "to": {"string": row["to"]}},
    "Firestore": lambda row: {**row, "timestamp": {"_seconds": row["timestamp"], "_nanoseconds": 0}},
}


@pytest.mark.parametrize("wrap", MESSAGES.values(), ids=MESSAGES)
def test_a_wrapped_row_is_read_alike_in_a_file_and_as_a_message(write, wrap):
    path = write(as_lines(map(wrap, ROWS)))
    decoded = RecordDecoder(ReadOptions()).decode(path.read_bytes().splitlines())
    edges = [(int(time.timestamp()), *ends) for _, time, *ends in decoded.edges.rows()]
    assert edges == read(path).edges == Gathered().watch(path).edges == ADDRESSES


def test_only_new_rows_that_did_not_fail_are_edges(write):
    row = ROWS[0]
    changes = [debezium(row, "u"), {**debezium(None, "d"), "before": row}, {**row, "__op": "u"}]
    failures = [{**row, "success": False}, {**row, "err": {"InstructionError": [0, "x"]}}]
    found = read(write(as_lines([*changes, *failures, debezium(row), {**row, "success": True, "err": None}])))
    assert (found.edges, found.skipped) == (ADDRESSES[:1] * 2, {"not_a_new_row": 3, "failed_transaction": 2})


@pytest.mark.parametrize("start", ["", "after.", "payload.after."])
def test_columns_may_be_paths(start):
    change = {**debezium({"a": {"x": "p", "y": "q"}}), "source": {"ts_ms": T * 1000}}
    columns = {"sender": f"{start}a.x", "receiver": f"{start}a.y", "time": "source.ts_ms"}
    decoded = RecordDecoder(ReadOptions(columns=columns)).decode(
        [json.dumps({"schema": {}, "payload": change}).encode()]
    )
    assert [(time.timestamp(), *ends) for _, time, *ends in decoded.edges.rows()] == [(T, "p", "q")]


@pytest.mark.parametrize(
    "row",
    [
        lambda each: {"v": each["r"], "u": each["s"], "zeit": each["t"]},
        lambda each: {
            "from": each["s"],
            "to": each["r"],
            "date": f"{each['d']:%F}",
            "time": f"{each['d']:%T}",
        },
    ],
)
def test_values_choose_the_fields_of_json_too(write, row):
    path = write(as_lines(map(row, CELLS)))
    assert read(path).edges == Gathered().watch(path).edges == ADDRESSES


def test_unknown_fields_get_advice_from_their_values(write):
    items = [{"nr": each["n"], "von": each["s"], "an": each["r"], "am": each["t"]} for each in CELLS]
    with pytest.raises(InputError, match="--columns sender=von,receiver=an,time=am"):
        read(write(json.dumps({"items": items})))
