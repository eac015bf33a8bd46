"""A real Ethereum node: Anvil, which `.ci/install-anvil` fetches."""

import http.client
import json
import os
import random
from pathlib import Path

import pytest

from tests.support.node import NodeError, NodeProcess
from tests.support.ports import free_ports

_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
BINARY = Path(os.environ.get("STREAMPA_TEST_ANVIL") or _CACHE / "streampa" / "anvil") / "anvil"
NOT_INSTALLED = "install Anvil with .ci/install-anvil"

TRANSFER = "ddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"
TOKEN, OTHER_TOKEN, COLLECTION = ("0x" + pair * 20 for pair in ("a1", "b2", "c3"))
FIRST_TIME, BLOCK_SECONDS = 1_700_000_000, 12

# Each contract logs a Transfer for every three words of its call data: from, to, and the amount or item
_ERC20 = f"8060400135600052 8060200135 8135 7f{TRANSFER} 60206000a3"
_ERC721 = f"8060400135 8160200135 8235 7f{TRANSFER} 60006000a4"


def address(number):
    return f"0x{number:040x}"


def contract(symbol, logging=_ERC20):
    """Byte code. Called with four bytes, it returns `symbol` as an ABI string."""
    returned = _word(32) + _word(len(symbol)) + symbol.hex().ljust(64, "0")
    loop = f"6000 5b {logging} 606001 803611 600957 00".replace(" ", "")
    entry = 7 + len(loop) // 2
    size = len(returned) // 2
    answer = f"5b 60{size:02x} 80 60{entry + 12:02x} 6000 39 6000 f3"
    return f"0x 36600414 60{entry:02x} 57 {loop} {answer} {returned}".replace(" ", "")


def _word(number):
    return f"{number:064x}"


class Anvil(NodeProcess):
    """It mines only when told to, and listens on loopback only. Use it as a context manager."""

    def __init__(self, folder, chain_id=31337, first_time=FIRST_TIME):
        if not BINARY.exists():
            pytest.skip(NOT_INSTALLED)
        (self.port,) = free_ports(1)
        self.url = f"ethereum://127.0.0.1:{self.port}"
        self._command = [
            *(BINARY, "--host", "127.0.0.1", "--port", self.port, "--no-mining", "--order", "fifo"),
            *("--chain-id", chain_id, "--timestamp", first_time, "--gas-limit", 10**9, "--silent"),
            *("--state", folder / f"anvil-{self.port}.json", "--cache-path", folder),
        ]
        self._random = random.Random(1)
        self._ends = [1]
        # (block, time, token, sender, receiver, amount) of each transfer on the best chain
        self.transfers, self._pending = [], []

    def __enter__(self):
        self.start()
        self.account = self.call("eth_accounts")[0]
        self.call("anvil_setCode", TOKEN, contract(b"TKN"))
        self.call("anvil_setCode", OTHER_TOKEN, contract(b"OTH"))
        self.call("anvil_setCode", COLLECTION, contract(b"ART", _ERC721))
        return self

    def start(self):
        with self._starting(self._command):
            self.call("anvil_setBlockTimestampInterval", BLOCK_SECONDS)

    def post(self, request):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request("POST", "/", json.dumps(request), {"Content-Type": "application/json"})
            return json.loads(connection.getresponse().read())
        finally:
            connection.close()

    def call(self, method, *params):
        reply = self.post({"jsonrpc": "2.0", "id": 0, "method": method, "params": params})
        if "error" in reply:
            raise NodeError(reply["error"])
        return reply["result"]

    def height(self):
        return int(self.call("eth_blockNumber"), 16)

    def time_of(self, height):
        return int(self.call("eth_getBlockByNumber", hex(height), False)["timestamp"], 16)

    def transact(self, **fields):
        self.call("eth_sendTransaction", {"from": self.account, "gas": hex(20_000_000), **fields})

    def send(self, token, transfers):
        """One transaction that logs each (sender, receiver, amount), with the ends as numbers."""
        self.transact(to=token, data="0x" + "".join(_word(part) for each in transfers for part in each))
        self._pending += [(token, address(s), address(r), amount) for s, r, amount in transfers]

    def trade(self, token, count):
        """Transfers between ends that are drawn by preferential attachment."""
        self.send(token, [(self._end(), self._end(), self._random.randrange(100)) for _ in range(count)])

    def mine(self, blocks=1):
        height = self.height() + 1
        time = self.time_of(height - 1) + BLOCK_SECONDS
        self.call("evm_setNextBlockTimestamp", time)  # After a restart, its clock is back at the first block
        self.call("anvil_mine", hex(blocks))
        self.transfers += [(height, time, *transfer) for transfer in self._pending]
        self._pending = []

    def mine_trades(self, blocks):
        """Each block has ten transfers of TOKEN, among another's."""
        for _ in range(blocks):
            for token, count in ((TOKEN, 4), (OTHER_TOKEN, 3), (TOKEN, 6)):
                self.trade(token, count)
            self.mine()

    def reorganise(self, depth):
        """Replace the last `depth` blocks with empty ones."""
        self.call("anvil_reorg", depth, [])
        kept = self.height() - depth
        self.transfers = [transfer for transfer in self.transfers if transfer[0] <= kept]

    def edges(self, *tokens, first=0, last=10**9):
        """(time, sender, receiver) of what was sent, which owes nothing to the node's logs."""
        wanted = (each for each in self.transfers if first <= each[0] <= last)
        return [(time, s, r) for _, time, token, s, r, _ in wanted if token in (tokens or [TOKEN])]

    def _end(self):
        is_new = self._random.random() < 0.3
        self._ends.append(len(self._ends) + 1 if is_new else self._random.choice(self._ends))
        return self._ends[-1]
