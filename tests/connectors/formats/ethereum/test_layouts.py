import csv
import json

import pytest

from streampa_connectors.base.errors import InputError
from tests.connectors.gathering import Gathered, T, read

TRANSFERS = (
    "token_address,from_address,to_address,value,transaction_hash,log_index,block_number\n"
    f"0xAA,0x1,0x2,{T},0xf1,3,101\n0xbb,0x3,0x4,{10**30},0xf2,5,100\n"
)
BLOCKS = f"number,hash,parent_hash,timestamp\n100,0xb0,0xa9,{T}\n101,0xb1,0xb0,{T + 12}\n"


def save(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_transactions_go_by_block_and_position_and_creations_are_counted(tmp_path):
    text = (
        "hash,block_number,transaction_index,from_address,to_address,block_timestamp\n"
        f"0xf,10,0,0xC,0xD,{T - 1}\n0xf,9,10,0xB,0xC,{T}\n0xf,9,2,0xA,0xB,{T}\n0xf,9,3,0xA,,{T}\n"
    )
    found = read(save(tmp_path, "transactions.csv", text))
    assert found.edges == [(T, "0xa", "0xb"), (T, "0xb", "0xc"), (T - 1, "0xc", "0xd")]
    assert found.skipped == {"contract_creation": 1}
    with pytest.raises(InputError, match="line 6: the time is missing"):
        read(save(tmp_path, "cut.csv", text + "0xf,9,4,0xA"))


def test_token_transfers_take_their_times_from_the_blocks(tmp_path):
    path = save(tmp_path, "token_transfers.csv", TRANSFERS)
    with pytest.raises(InputError, match=r"blocks\.csv of the same export is needed"):
        read(path)
    blocks = save(tmp_path, "blocks.csv", BLOCKS)
    save(
        tmp_path,
        "logs.csv",
        "log_index,transaction_hash,block_number,address,data,topics\n1,0xf,100,0xa,0x,0x\n",
    )
    expected = [(T, "0x3", "0x4"), (T + 12, "0x1", "0x2")]
    assert read(path).edges == read(blocks, path).edges == read(tmp_path).edges == expected
    with pytest.raises(InputError, match="holds no transfers"):
        read(blocks)
    save(tmp_path, "blocks.csv", BLOCKS.replace("101,", "99,"))
    with pytest.raises(InputError, match="line 2: block 101 is not in the blocks file"):
        read(path)


def test_json_exports_take_their_times_from_the_blocks_too(tmp_path):
    for name, text in (("blocks.json", BLOCKS), ("token_transfers.json", TRANSFERS)):
        save(tmp_path, name, "".join(json.dumps(row) + "\n" for row in csv.DictReader(text.splitlines())))
    assert read(tmp_path).edges == [(T, "0x3", "0x4"), (T + 12, "0x1", "0x2")]


def test_the_token_filter_ignores_letter_case(tmp_path):
    save(tmp_path, "blocks.csv", BLOCKS)
    found = read(save(tmp_path, "token_transfers.csv", TRANSFERS), token="0xaA")
    assert (found.edges, found.skipped) == ([(T + 12, "0x1", "0x2")], {"other_token": 1})


def test_a_stream_may_mix_types_and_repeat_items(tmp_path):
    place = {"block_number": 1, "block_timestamp": T, "transaction_index": 0, "from_address": "0xA"}
    items = [
        {"type": "block", "number": 1, "timestamp": T, "parent_hash": "0x0", "item_id": "b"},
        {"type": "transaction", **place, "to_address": "0xB", "item_id": "t1"},
        {"type": "log", "topics": [], "block_number": 1, "item_id": "l"},
        {"type": "transaction", **place, "to_address": None, "item_id": "t2"},
        {"type": "transaction", **place, "item_id": "t3"},
        {"type": "trace", **place, "from_address": None, "to_address": "0xC", "trace_type": "reward"},
        {"type": "transaction", **place, "to_address": "0xB", "item_id": "t1"},
    ]
    path = save(tmp_path, "stream.jsonl", "".join(json.dumps(item) + "\n" for item in items))
    for found in (read(path), Gathered().watch(path)):
        assert found.edges == [(T, "0xa", "0xb")]
        assert found.skipped == {"not_a_transfer": 2, "contract_creation": 2, "reward": 1, "duplicate": 1}


@pytest.mark.parametrize("hash_name", ["Txhash", "Transaction Hash"])
def test_etherscan_exports_leave_out_failed_rows(tmp_path, hash_name):
    header = (
        f'"{hash_name}","Blockno","UnixTimestamp","DateTime (UTC)","From","To","Value_IN(ETH)","Status"\n'
    )
    rows = [("0xB", ""), ("0xC", "Error(0)"), ("0xD", "Error(1)"), ("", "")]
    text = "".join(
        f'"0xf","1","{T}","7/1/2017 2:40","0xA","{to}","1,000","{status}"\n' for to, status in rows
    )
    found = read(save(tmp_path, "export.csv", header + text))
    assert found.edges == [(T, "0xa", "0xb")]
    assert found.skipped == {"failed_transaction": 2, "contract_creation": 1}


@pytest.mark.parametrize("extra", ["", "a note"])
def test_etherscans_internal_export_has_a_field_more_than_its_header(tmp_path, extra):
    header = '"Txhash","Blockno","UnixTimestamp","ParentTxFrom","ParentTxTo","From","TxTo","Status","Type"\n'
    text = "".join(
        f'"0xf","1","{T}","0x1","0x2","0xA","0xB","{status}","call","{extra}"\n'
        for status in ("0", "Error(1)")
    )
    found = read(save(tmp_path, "internal.csv", header + text))
    assert (found.edges, found.skipped) == ([(T, "0xa", "0xb")], {"failed_transaction": 1})


def test_etherscans_api_reply(tmp_path):
    row = {"blockNumber": "1", "timeStamp": str(T), "from": "0xa", "to": "0xb", "isError": "0"}
    reply = {"status": "1", "message": "OK", "result": [row, {**row, "isError": "1"}]}
    found = read(save(tmp_path, "reply.json", json.dumps(reply)))
    assert (found.edges, found.skipped) == ([(T, "0xa", "0xb")], {"failed_transaction": 1})


@pytest.mark.parametrize("name", ["etl-stream-transactions.jsonl", "etl-stream-token-transfers.jsonl"])
def test_real_streams_agree_with_a_plain_reading(real_data, name):
    path = real_data / "data/ethereum" / name
    items = [json.loads(line) for line in path.read_text().splitlines()]
    expected = [(i["block_timestamp"], i["from_address"], i["to_address"]) for i in items if i["to_address"]]
    assert read(path).edges == Gathered().watch(path).edges == expected


def test_real_stablecoin_transfers_can_be_filtered_by_contract(real_data):
    path = real_data / "data/ethereum/stablecoin-transfers.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    token = rows[0]["contract_address"]
    rows.sort(key=lambda row: (int(row["block_number"]), int(row["transaction_index"])))
    expected = [
        (int(r["time_stamp"]), r["from_address"], r["to_address"])
        for r in rows
        if r["contract_address"] == token
    ]
    assert 0 < len(expected) < len(rows)
    assert read(path, token=token).edges == expected


def test_real_transfers_without_times_ask_for_the_blocks(real_data):
    with pytest.raises(InputError, match=r"blocks\.csv"):
        read(real_data / "data/ethereum/etl-token-transfers-no-time.csv")
