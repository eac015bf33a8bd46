"""Write transactions as other dumps do. Addresses come from embit, not from the code under test."""

import gzip
import hashlib
import json
import random
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import polars as pl
from embit import base58, hashes
from embit.script import Script


class Output(NamedTuple):
    txid: str
    number: int
    script: str
    address: str
    value: int = 50


class Tx(NamedTuple):
    txid: str
    height: int
    position: int
    time: int
    block: str
    inputs: list[Output]
    outputs: list[Output]


@cache
def address_of(script_hex):
    script = bytes.fromhex(script_hex)
    if len(script) in (35, 67) and script[-1] == 0xAC:
        return base58.encode_check(b"\0" + hashes.hash160(script[1:-1]))
    return Script(script).address()


def plain_transactions(blocks):
    outputs, transactions = {}, []
    for block in blocks:
        for position, tx in enumerate(block["tx"]):
            scripts = [output["scriptPubKey"]["hex"] for output in tx["vout"]]
            made = [Output(tx["txid"], n, script, address_of(script)) for n, script in enumerate(scripts)]
            outputs[tx["txid"]] = made
            spent = [outputs[entry["txid"]][entry["vout"]] for entry in tx["vin"] if "txid" in entry]
            place = block["height"], position, block["time"], block["hash"]
            transactions.append(Tx(tx["txid"], *place, spent, made))
    return transactions


def script_of(name):
    """A pay-to-pubkey-hash script that stands for a short name."""
    return "76a914" + hashlib.sha1(name.encode()).hexdigest() + "88ac"


def payment(senders, receivers, height=1, position=1, time=1_500_000_000, amounts=()):
    """A made-up transaction between short names, which it also states as their addresses."""
    txid = hashlib.sha256(repr((senders, receivers, height, position)).encode()).hexdigest()
    inputs = [Output("f" * 64, n, script_of(name), name) for n, name in enumerate(senders)]
    outputs = [
        Output(txid, n, script_of(name), name, (amounts or range(1, 10**6))[n])
        for n, name in enumerate(receivers)
    ]
    return Tx(txid, height, position, time, f"{height:064x}", inputs, outputs)


def shuffled(items):
    return random.Random(1).sample(items, len(items))


def write_lines(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def write_table(path, table):
    text = "".join("\t".join(map(str, row)) + "\n" for row in table).encode()
    path.write_bytes(gzip.compress(text, 1) if path.suffix == ".gz" else text)


def etl_record(tx, name=lambda output: [output.address], enriched=True):
    return {
        "hash": tx.txid,
        "block_number": tx.height,
        "block_hash": tx.block,
        "block_timestamp": tx.time,
        "index": tx.position,
        "is_coinbase": not tx.inputs,
        "inputs": [
            {
                "index": index,
                "spent_transaction_hash": spent.txid,
                "spent_output_index": spent.number,
                "addresses": name(spent) if enriched else [],
            }
            for index, spent in enumerate(tx.inputs)
        ],
        "outputs": [
            {"index": o.number, "script_hex": o.script, "addresses": name(o), "value": o.value}
            for o in tx.outputs
        ],
    }


def etl(folder, transactions):
    write_lines(folder / "transactions.json", map(etl_record, shuffled(transactions)))


def etl_unenriched(folder, transactions):
    write_lines(
        folder / "transactions.json", (etl_record(tx, enriched=False) for tx in shuffled(transactions))
    )


def hashed_name(output):
    return ["nonstandard" + hashlib.sha256(bytes.fromhex(output.script)).hexdigest()[:40]]


def etl_from_new_core(folder, transactions):
    write_lines(folder / "transactions.json", (etl_record(tx, hashed_name) for tx in transactions))


def bigquery(folder, transactions):
    """Integers are text, times are dates, and nothing gives the place in the block."""
    records = [etl_record(tx) for tx in transactions]
    for record in records:
        del record["index"]
        record["block_number"] = str(record["block_number"])
        record["block_timestamp"] = _date(record["block_timestamp"]) + " UTC"
        for entry in record["inputs"] + record["outputs"]:
            entry["index"] = str(entry["index"])
        record["outputs"].reverse()
    write_lines(folder / "000000000000.json", records)


def aws_parquet(folder, transactions):
    records = [etl_record(tx) for tx in shuffled(transactions)]
    for record in records:
        record["block_timestamp"] = datetime.fromtimestamp(record["block_timestamp"], UTC).replace(
            tzinfo=None
        )
        for entry in record["inputs"] + record["outputs"]:
            entry["address"] = entry.pop("addresses")[0]
        record["inputs"] = record["inputs"] or None
    frame = pl.DataFrame(records, infer_schema_length=None)
    for (month,), part in frame.group_by(pl.col("block_timestamp").dt.strftime("%Y-%m-01")):
        (folder / f"date={month}").mkdir()
        part.write_parquet(folder / f"date={month}" / "part-[0].snappy.parquet")
    (folder / "_SUCCESS").touch()


def blockchair(folder, transactions):
    common = [
        "block_id",
        "transaction_hash",
        "index",
        "time",
        "recipient",
        "script_hex",
        "is_from_coinbase",
        "value",
    ]
    spending = ["spending_block_id", "spending_transaction_hash", "spending_index", "spending_time"]
    tables = {}
    for tx in transactions:
        day, time = _date(tx.time)[:10].replace("-", ""), _date(tx.time)
        tables.setdefault(f"outputs_{day}", [common]).extend(
            (tx.height, tx.txid, o.number, time, o.address, o.script, int(not tx.inputs), o.value)
            for o in tx.outputs
        )
        tables.setdefault(f"inputs_{day}", [common + spending]).extend(
            (
                0,
                o.txid,
                o.number,
                "2009-01-03 18:15:05",
                o.address,
                o.script,
                1,
                50,
                tx.height,
                tx.txid,
                n,
                time,
            )
            for n, o in enumerate(tx.inputs)
        )
    for name, table in tables.items():
        write_table(folder / f"blockchair_bitcoin_{name}.tsv.gz", table)


def _elte_ids(path, transactions):
    addresses = dict.fromkeys(o.address for tx in transactions for o in tx.inputs + tx.outputs)
    ids = {address: number for number, address in enumerate(shuffled(list(addresses)))}
    write_table(path, shuffled([(number, address) for address, number in ids.items()]))
    return ids


def _elte_edges(transactions, ids):
    for number, tx in shuffled(list(enumerate(transactions))):
        senders, receivers = (dict.fromkeys(ids[o.address] for o in side) for side in (tx.inputs, tx.outputs))
        yield from ((number, s, r, tx.time) for s in senders for r in receivers if s != r)


def elte_txedge(folder, transactions):
    ids = _elte_ids(folder / "addresses.txt", transactions)
    write_table(folder / "txedge.txt", (row[:3] for row in _elte_edges(transactions, ids)))
    write_table(
        folder / "txtime.txt", shuffled([(number, tx.time) for number, tx in enumerate(transactions)])
    )


def elte_timed_txedge(folder, transactions):
    write_table(
        folder / "txedge.txt", _elte_edges(transactions, _elte_ids(folder / "addresses.txt", transactions))
    )


def elte_txin_txout(folder, transactions):
    ids = _elte_ids(folder / "addresses.txt", transactions)
    numbered = shuffled(list(enumerate(transactions)))
    write_table(folder / "txin.txt", ((n, ids[o.address], 50) for n, tx in numbered for o in tx.inputs))
    write_table(
        folder / "txout.txt", ((n, ids[o.address], o.value) for n, tx in numbered for o in tx.outputs)
    )
    write_table(folder / "txtime.txt", ((n, tx.time) for n, tx in numbered))


def _elte_2018_blocks(folder, transactions):
    write_table(folder / "tx.dat.gz", ((n, tx.height, 1, 1) for n, tx in enumerate(transactions)))
    write_table(folder / "bh.dat.gz", {(tx.height, tx.block, tx.time, 1): None for tx in transactions})
    return _elte_ids(folder / "addresses.dat", transactions)


def elte_2018(folder, transactions):
    ids = _elte_2018_blocks(folder, transactions)
    numbered = list(enumerate(transactions))
    inputs = [(n, seq, 0, 0, ids[o.address], 50) for n, tx in numbered for seq, o in enumerate(tx.inputs)]
    write_table(folder / "txin.dat", shuffled(inputs))
    outputs = [(n, o.number, ids[o.address], o.value) for n, tx in numbered for o in tx.outputs]
    write_table(folder / "txout.dat", shuffled(outputs))


def elte_2018_txedges(folder, transactions):
    ids = _elte_2018_blocks(folder, transactions)
    write_table(folder / "txedges.dat", ((*row[:3], 1_300_000_000) for row in _elte_edges(transactions, ids)))


def _date(time):
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M:%S")


ELTE = (elte_txedge, elte_timed_txedge, elte_txin_txout, elte_2018, elte_2018_txedges)
WRITERS = (etl, etl_unenriched, etl_from_new_core, bigquery, aws_parquet, blockchair, *ELTE)
