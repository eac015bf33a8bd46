import json
import subprocess
import sys

import pytest

from streampa_connectors.base.decoded import RECORD_EDGE_SCHEMA, RECORD_SCHEMA
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.messages import decode_bitcoin, is_bitcoin_record
from tests.connectors.formats.bitcoin.reading import read, rows
from tests.connectors.formats.bitcoin.rewrite import address_of, etl_record, hashed_name, payment, script_of

UTX = {
    "op": "utx",
    "x": {"time": 1_500_000_000, "inputs": [{"prev_out": {"addr": "A"}}], "out": [{"addr": "B"}]},
}


def decode(*records):
    decoded = decode_bitcoin(records, ReadOptions())
    assert decoded.edges.schema == RECORD_EDGE_SCHEMA
    assert decoded.records.select(RECORD_SCHEMA.names()).schema == RECORD_SCHEMA
    assert decoded.records.height == len(records)
    return decoded


@pytest.mark.parametrize(
    "name",
    [
        "esplora/txs_0000.json",
        "single-blocks/361582.getblock3.json",
        "blockchain-info/rawblock-603966-first-10.json",
    ],
)
def test_messages_give_the_edges_of_their_file(samples, name):
    content = json.loads((samples / name).read_text())
    records = content if isinstance(content, list) else [content]
    assert all(map(is_bitcoin_record, records))
    decoded, from_file = decode(*records), read(samples / name)
    assert rows(decoded.edges) == from_file.edges
    assert decoded.records["inputs"].sum() == from_file.tallies["inputs"]
    assert decoded.records["id"].n_unique() == len(records)


def test_each_record_is_used_or_counted():
    good = etl_record(payment(["C"], ["D"]))
    nulldata = {**good, "outputs": [{"script_hex": "6a0100", "addresses": ["nonstandard12"]}]}
    decoded = decode(
        UTX,
        {"type": "block", "merkle_root": "00", "number": 1, "bits": "1d00ffff"},
        etl_record(payment([], ["A"])),
        etl_record(payment(["A"], ["B"]), enriched=False),
        {**good, "block_timestamp": "soon"},
        {"txid": "ab", "vin": [], "vout": [], "status": {"confirmed": False}},
        nulldata,
        good,
    )
    reasons = "not_a_transaction coinbase unresolved_input bad_record unconfirmed no_receiver"
    assert decoded.records["skipped"].to_list() == [None, *reasons.split(), None]
    unresolved, bad = decoded.records["problem"].drop_nulls()
    assert "enrich" in unresolved
    assert "`block_timestamp` is 'soon'" in bad
    assert decoded.records["unresolved_inputs"].sum() == 1
    assert decoded.edges.select("record", "sender", "receiver").rows() == [(0, "A", "B"), (7, "C", "D")]


def test_no_records_give_empty_frames():
    assert decode().edges.is_empty()


def test_a_hashed_input_is_named_by_the_key_that_it_reveals(samples):
    block = json.loads((samples / "single-blocks" / "361582.getblock3.json").read_text())
    kinds = {entry["prevout"]["scriptPubKey"]["type"]: entry for tx in block["tx"][1:] for entry in tx["vin"]}
    for kind in ("pubkeyhash", "scripthash"):
        spent, tx = kinds[kind]["prevout"]["scriptPubKey"], payment(["A"], ["B"])
        record = etl_record(tx._replace(inputs=[tx.inputs[0]._replace(script=spent["hex"])]), hashed_name)
        assert decode(record).records["unresolved_inputs"].to_list() == [1]
        record["inputs"][0]["script_hex"] = kinds[kind]["scriptSig"]["hex"]
        assert rows(decode(record).edges) == [(tx.time, spent["address"], address_of(script_of("B")))]


def test_the_keys_of_a_bare_multisig_are_not_senders():
    record = etl_record(payment(["A"], ["B"]))
    record["inputs"][0] |= {"type": "multisig", "addresses": ["KeyOne", "KeyTwo"]}
    (sender,) = decode(record).edges["sender"]
    assert sender.startswith("nonstandard")


def test_other_records_are_not_claimed(real_data):
    lines = (real_data / "data" / "ethereum" / "etl-stream-transactions.jsonl").read_text().splitlines()
    others = [
        *map(json.loads, lines),
        {"tx": "0x1", "from": "a", "to": "b", "time": 1},
        {"op": "c"},
        {"tx": []},
    ]
    assert not any(map(is_bitcoin_record, others))


def test_asking_about_an_edge_list_loads_nothing_heavy(tmp_path):
    (tmp_path / "edges.csv").write_text("sender,receiver,time\na,b,1500000000\n")
    script = """
import sys, pathlib
from streampa_connectors.formats.bitcoin import dumps, messages
from streampa_connectors.base.options import ReadOptions
assert dumps.find_dump([pathlib.Path(sys.argv[1])], ReadOptions(), None) is None
assert not messages.is_bitcoin_record({"sender": "a"})
assert not {"polars", "numpy", "sqlite3"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
