"""`watch` catching up on a real node beside a bare loop, and the requests that empty blocks cost.

python -m benchmarks.ethereum [--transfers 500000] [--rounds 3]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from tests.support.anvil import BINARY, NOT_INSTALLED, TOKEN, TRANSFER, Anvil
from tests.support.provider import EmptyChain, Provider, Refusal, span_of

from .processes import in_turns, measure, print_table, streampa, verdict

IN_A_BLOCK = 200
RANGES = (5, 20, 100)
EMPTY_BLOCKS, MOST_IN_A_RANGE = 10**6, 10_000

BARE_LOOP = """
import http.client, json, sys

port, blocks, span, wanted = map(int, sys.argv[1:5])
connection, count = http.client.HTTPConnection("127.0.0.1", port), 0
for first in range(0, blocks + 1, span):
    last = min(first + span - 1, blocks)
    query = {"address": sys.argv[5], "topics": [sys.argv[6]], "fromBlock": hex(first), "toBlock": hex(last)}
    call = {"jsonrpc": "2.0", "id": 0, "method": "eth_getLogs", "params": [query]}
    connection.request("POST", "/", json.dumps(call), {"Content-Type": "application/json"})
    logs = json.loads(connection.getresponse().read())["result"]
    edges = [(int(log["blockTimestamp"], 16), log["topics"][1][26:], log["topics"][2][26:]) for log in logs]
    count += len(edges)
assert count == wanted
"""


def watch(url, *options):
    whole = ("--start", "earliest", "--confirmations", 0, "--until-end", "--listen", "off")
    return streampa("watch", url, "--token", TOKEN, *whole, *options)


def rate(folder, transfers, rounds):
    blocks, rows = transfers // IN_A_BLOCK, folder / "rows.jsonl"
    count = blocks * IN_A_BLOCK
    with Anvil(folder) as node:
        for _ in range(blocks):
            node.trade(TOKEN, IN_A_BLOCK)
            node.mine()
        bare = [sys.executable, "-c", BARE_LOOP, node.port, blocks]
        commands = {
            f"Bare loop, {span} blocks": [*bare, span, count, TOKEN, f"0x{TRANSFER}"] for span in RANGES
        }
        measure(watch(node.url, "--end", 20))  # Compiles, if that is still to do
        used = in_turns(commands | {"`watch`": watch(node.url, "--out", rows)}, rounds)
    if json.loads(rows.read_bytes().splitlines()[-1])["edges"] != count:
        sys.exit("watch did not count every transfer")
    print_table(
        f"{count:,} transfers in {blocks:,} blocks of Anvil, whole processes, median of {rounds}",
        ["", "Transfers a second", "CPU seconds"],
        ([name, f"{count / each.seconds:,.0f}", f"{each.cpu_seconds:.1f}"] for name, each in used.items()),
    )
    share = min(used[name].seconds for name in commands) / used["`watch`"].seconds
    print(f"\n{share:.0%} of the fastest loop's rate.", verdict("At least 70%", share >= 0.7))


def requests():
    def limit(method, params, ask):
        if method == "eth_getLogs" and span_of(params) > MOST_IN_A_RANGE:
            raise Refusal(-32005, "limit exceeded")
        return ask(method, params)

    with Provider(EmptyChain(EMPTY_BLOCKS), limit) as provider:
        measure(watch(provider.url))
    made, calls = len(provider.requests), sum(map(len, provider.requests))
    print(
        f"{EMPTY_BLOCKS:,} empty blocks of a stand-in, at most {MOST_IN_A_RANGE:,} in a range: "
        f"{made} requests, of {calls} calls.",
        verdict("At most 300 requests", made <= 300),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transfers", type=int, default=500_000)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if not BINARY.exists():
        sys.exit(NOT_INSTALLED)
    with tempfile.TemporaryDirectory() as scratch:
        rate(Path(scratch), arguments.transfers, arguments.rounds)
    requests()


if __name__ == "__main__":
    main()
