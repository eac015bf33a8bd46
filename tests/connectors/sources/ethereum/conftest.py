import pytest

from streampa_connectors.sources.ethereum import rpc
from streampa_connectors.sources.node import follower
from tests.support.anvil import COLLECTION, Anvil


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(rpc, "FIRST_PAUSE_SECONDS", 0.01)


@pytest.fixture
def anvil(tmp_path):
    with Anvil(tmp_path) as node:
        yield node


@pytest.fixture(scope="package")
def busy_chain(tmp_path_factory):
    """600 transfers of one token in bursts, up to the last of 200 blocks. No test changes it."""
    with Anvil(tmp_path_factory.mktemp("anvil")) as node:
        for _ in range(4):
            node.trade(COLLECTION, 5)
            node.mine(35)
            node.mine_trades(15)
        yield node
