"""A real node on regtest: the binary named by STREAMPA_TEST_BITCOIND, or else bitcoind or litecoind."""

import base64
import http.client
import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.support.ports import free_ports


class NodeError(Exception):
    pass


def node_binary():
    binary = os.environ.get("STREAMPA_TEST_BITCOIND") or shutil.which("bitcoind") or shutil.which("litecoind")
    if not binary:
        pytest.skip("install litecoind, or set STREAMPA_TEST_BITCOIND to a Bitcoin Core binary")
    return binary


def wait_for(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return result


class NodeProcess:
    """A chain's node, which a subclass can `start` and ask for its `height`."""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def stop(self):
        """It saves its chain, for the next start."""
        self._process.terminate()
        self._process.wait(60)

    @contextmanager
    def _starting(self, command):
        """The block runs once the node answers. If either fails, the node is killed."""
        self._process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        try:
            wait_for(self._answers, f"{command[0]} to start")
            yield
        except BaseException:
            self.__exit__()
            raise

    def _answers(self):
        assert self._process.poll() is None, f"it stopped: {self._process.args}"
        try:
            self.height()
        except (OSError, ValueError, NodeError):
            return False
        return True


class Node(NodeProcess):
    """It has no peers, and listens on loopback only. Use it as a context manager."""

    def __init__(self, folder, options=("-txindex",), login=None):
        self.folder, self.options, self.login = folder, list(options), login
        self.cookie = folder / "regtest" / ".cookie"
        self.blocks_folder = folder / "regtest" / "blocks"
        (self.port,) = free_ports(1)
        self.url = f"bitcoin://127.0.0.1:{self.port}"

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        offline = [
            "-listen=0",
            "-connect=0",
            "-dnsseed=0",
            "-discover=0",
            "-listenonion=0",
            "-networkactive=0",
        ]
        rpc = ["-server", "-rpcbind=127.0.0.1", "-rpcallowip=127.0.0.1", f"-rpcport={self.port}"]
        if self.login:
            rpc += [f"-rpcuser={self.login[0]}", f"-rpcpassword={self.login[1]}"]
        wallet = ["-fallbackfee=0.0002", "-keypool=5"]
        command = [
            node_binary(),
            "-regtest",
            f"-datadir={self.folder}",
            *offline,
            *rpc,
            *wallet,
            *self.options,
        ]
        with self._starting(command):
            if not self.call("listwallets"):
                self.call("loadwallet" if self.call("listwalletdir")["wallets"] else "createwallet", "test")

    def call(self, method, *params):
        login = ":".join(self.login).encode() if self.login else self.cookie.read_bytes()
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            body = json.dumps({"id": 0, "method": method, "params": params})
            connection.request("POST", "/", body, {"Authorization": b"Basic " + base64.b64encode(login)})
            reply = json.loads(connection.getresponse().read())
        finally:
            connection.close()
        if reply.get("error"):
            raise NodeError(reply["error"])
        return reply["result"]

    def height(self):
        return self.call("getblockcount")

    def mine(self, blocks=1):
        """Each call pays a new address, so a block that is mined again differs from the one it replaces."""
        return self.call("generatetoaddress", blocks, self.call("getnewaddress"))

    def pay(self):
        """One wallet payment to an address of each kind."""
        kinds = ("legacy", "p2sh-segwit", "bech32")
        return self.call("sendmany", "", {self.call("getnewaddress", "", kind): 0.5 for kind in kinds})

    def mine_payments(self, blocks):
        for _ in range(blocks):
            self.pay()
            self.pay()
            self.mine()

    def reorganise(self, depth):
        """Replace the last `depth` blocks with one more than that."""
        self.call("invalidateblock", self.call("getblockhash", self.height() - depth + 1))
        self.mine_payments(depth + 1)

    def edges(self, first, last):
        """(time, sender, receiver) for these heights, by the node's own addresses. It needs -txindex."""
        edges = []
        for height in range(first, last + 1):
            block = self.call("getblock", self.call("getblockhash", height), 2)
            for tx in block["tx"][1:]:
                spent = [self.call("getrawtransaction", i["txid"], 1)["vout"][i["vout"]] for i in tx["vin"]]
                senders, receivers = (dict.fromkeys(map(_address, side)) for side in (spent, tx["vout"]))
                edges += [(block["time"], s, r) for s in senders for r in receivers if s != r]
        return edges


def _address(output):
    script = output["scriptPubKey"]
    return script.get("address") or script["addresses"][0]
