"""How fast a full modern block is handled: python -m benchmarks.bitcoin [FOLDER]

FOLDER is the public test data (default: STREAMPA_TEST_DATA). Times are the least CPU time of several runs.
It exits with 1 if a target is missed.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
from bitcoin.core import CBlock, b2lx

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.addresses import script_node
from streampa_connectors.formats.bitcoin.dumps import find_dump
from streampa_connectors.formats.bitcoin.messages import decode_bitcoin
from streampa_connectors.formats.bitcoin.raw import parse_block

HEIGHT = 866_342
MOST_SECONDS = 0.5
LEAST_SPEEDUP = 3


def cpu_seconds(*tasks: Callable[[], object], runs: int = 7) -> list[float]:
    """The tasks take turns, so that a busy moment slows them alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(runs):
        for number, task in enumerate(tasks):
            began = time.process_time()
            task()
            best[number] = min(best[number], time.process_time() - began)
    return best


def verbosity_3(raw: bytes, spent_outputs: list[dict[str, Any]]) -> bytes:
    """The reply that Core would give, rebuilt from the block and the outputs that it spends.

    The fields that streampa passes over are there at about their real size, since parsing them takes time.
    """
    block, spent = CBlock.deserialize(raw), iter(spent_outputs)

    def output(value: int, script: bytes) -> dict[str, Any]:
        address = script_node(script)
        described = {"asm": script.hex(), "desc": f"addr({address})#00000000", "hex": script.hex()}
        named = {"address": address} if address else {}
        return {"value": value / 1e8, "scriptPubKey": {**described, **named, "type": "witness_v1_taproot"}}

    def entry(tx: Any, number: int) -> dict[str, Any]:
        source, unlocking = tx.vin[number], tx.vin[number].scriptSig.hex()
        if tx.is_coinbase():
            return {"coinbase": unlocking, "sequence": source.nSequence}
        before = next(spent)["txout"]
        stack = tx.wit.vtxinwit[number].scriptWitness.stack if tx.wit.vtxinwit else ()
        paid = output(before["value"], bytes.fromhex(before["script_pubkey"]))
        return {
            "txid": b2lx(source.prevout.hash),
            "vout": source.prevout.n,
            "scriptSig": {"asm": unlocking, "hex": unlocking},
            "txinwitness": [item.hex() for item in stack],
            "prevout": {"generated": False, "height": HEIGHT, **paid},
            "sequence": source.nSequence,
        }

    transactions = [
        {
            "txid": b2lx(tx.GetTxid()),
            "hash": b2lx(tx.GetHash()),
            **dict.fromkeys(("version", "size", "vsize", "weight", "locktime", "fee"), 250),
            "vin": [entry(tx, number) for number in range(len(tx.vin))],
            "vout": [
                {"n": n, **output(out.nValue, bytes(out.scriptPubKey))} for n, out in enumerate(tx.vout)
            ],
            "hex": tx.serialize().hex(),
        }
        for tx in block.vtx
    ]
    header = {"hash": b2lx(block.GetHash()), "merkleroot": b2lx(block.hashMerkleRoot), "time": block.nTime}
    return msgspec.json.encode({**header, "height": HEIGHT, "tx": transactions})


def json_is_fast(reply: bytes) -> bool:
    def as_message() -> int:
        return decode_bitcoin([msgspec.json.decode(reply)], ReadOptions()).edges.height

    def as_file() -> int:
        dump = find_dump([path], ReadOptions(), None)
        assert dump is not None
        return sum(batch.edges.height for batch in dump.batches())

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "block.json")
        path.write_bytes(reply)
        edges = as_message()
        assert edges == as_file() > 0
        baseline, message, file = cpu_seconds(lambda: json.loads(reply), as_message, as_file)
    print(f"Verbosity 3, {len(reply) / 1e6:.1f} MB, to {edges:,} edges (target: under {MOST_SECONDS} s)")
    print(f"  json.loads alone     {baseline:.3f} s")
    print(f"  as a reply           {message:.3f} s  {message / baseline:.1f} times json.loads")
    print(f"  as a file, detected  {file:.3f} s  {file / baseline:.1f} times json.loads")
    return max(message, file) < MOST_SECONDS


def parser_is_fast(height: int, raw: bytes) -> bool:
    count = len(parse_block(raw).transactions)
    ours, theirs = cpu_seconds(lambda: parse_block(raw), lambda: CBlock.deserialize(raw))
    print(f"Raw block {height}, {count:,} transactions (target: {LEAST_SPEEDUP} times as fast)")
    print(f"  python-bitcoinlib  {count / theirs:9,.0f} transactions/s")
    print(f"  streampa           {count / ours:9,.0f} transactions/s  {theirs / ours:.1f} times as fast")
    return theirs / ours >= LEAST_SPEEDUP


def main() -> None:
    data = sys.argv[1] if sys.argv[1:] else os.environ.get("STREAMPA_TEST_DATA")
    if not data:
        sys.exit("Give the folder of public test data, or set STREAMPA_TEST_DATA.")
    folder = Path(data, "data", "bitcoin", "single-blocks")
    blocks = {height: (folder / f"{height}.raw").read_bytes() for height in (HEIGHT, 361_582)}
    spent = json.loads((folder / f"{HEIGHT}.spent_utxos.json").read_text())
    met = [json_is_fast(verbosity_3(blocks[HEIGHT], spent))]
    met += [parser_is_fast(height, raw) for height, raw in blocks.items()]
    if not all(met):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
