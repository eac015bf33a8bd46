"""Against recorded replies of a current Core, and the states that a regtest node does not get into."""

import json
import socket
import threading

import pytest

from streampa_connectors.base.errors import InputError, SourceError
from streampa_connectors.sources.node import follower
from tests.connectors.formats.bitcoin.reading import read
from tests.connectors.sources.bitcoin.following import Following, catch_up
from tests.connectors.sources.bitcoin.replay_server import Fault, ReplayServer


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.02)


@pytest.fixture
def server(early_blocks):
    with ReplayServer(early_blocks[:21]) as server:
        yield server


def fail(code, message):
    def raise_fault(*_):
        raise Fault(code, message)

    return raise_fault


def test_verbosity_3_needs_no_index(samples):
    path = samples / "single-blocks" / "361582.getblock3.json"
    block = json.loads(path.read_text())
    with ReplayServer([block]) as server:
        server.info["blocks"] += 6
        found = catch_up(server.url, start="361582")
    assert len(found.edges) == 951
    assert found.edges == read(path).edges
    assert ("getblock", block["hash"], 3) in server.calls
    assert not any(method == "getrawtransaction" for method, *_ in server.calls)


def test_waits_for_a_node_that_is_starting_and_then_syncing(server):
    server.faults["getblockchaininfo"] = fail(-28, "Loading block index…")
    server.info |= {"initialblockdownload": True, "blocks": 10}
    with Following(server.url, start="0", until_end=True) as live:
        live.until_detail("Loading block index")
        assert not live.source.health.up
        server.faults.clear()
        live.until_height(4)
        assert "syncing: 10 of 20" in live.source.health.detail
        assert live.source.health.lag == 10
        server.info["blocks"] = 20
        live.until_height(14)
        assert live.seen.skipped == {"coinbase": 15}


def test_the_tip_is_not_chosen_while_the_node_syncs(server):
    server.info |= {"initialblockdownload": True, "blocks": 10}
    with Following(server.url) as live:
        live.until_detail("syncing")
        server.info["blocks"] = 20
        live.until_height(14)
        assert live.seen.skipped == {"coinbase": 1}


def test_waits_for_an_index_that_is_being_built(early_blocks, early_edges):
    with ReplayServer(early_blocks[170:171]) as server, Following(server.url, confirmations=0) as live:
        server.faults["getrawtransaction"] = fail(
            -5, "Transactions are still in the process of being indexed."
        )
        server.getrawtransaction = lambda *_: early_blocks[9]["tx"][0]
        live.until_detail("being indexed")
        server.faults.clear()
        live.until_height(170)
        assert live.seen.edges == early_edges[:1]


def test_a_node_that_is_pruned_past_the_start_is_refused(server):
    def refuse_old(block_hash, _):
        if block_hash in [server.getblockhash(height) for height in range(9)]:
            raise Fault(-1, "Block not available (pruned data)")

    server.info |= {"pruned": True, "pruneheight": 9}
    server.faults["getblock"] = refuse_old
    with pytest.raises(SourceError, match=r"(?s)pruned: it has deleted block 2.*--start 9"):
        catch_up(server.url, start="2")
    found = catch_up(server.url, start="2", accept_gap=True)
    assert (found.skipped, found.tallies) == ({"coinbase": 6}, {"gaps": 1})


@pytest.mark.parametrize("words", ["Block not available (pruned data)", "Block not found on disk"])
def test_earliest_on_a_pruned_node_is_its_oldest_block(server, words, caplog):
    def refuse_old(block_hash, _):
        if block_hash in [server.getblockhash(height) for height in range(9)]:
            raise Fault(-1, words)

    server.info |= {"pruned": True, "pruneheight": 9}
    server.faults["getblock"] = refuse_old
    found = catch_up(server.url, start="earliest")
    assert (found.skipped, found.tallies) == ({"coinbase": 6}, {})
    assert "pruned, so the earliest block is 9" in caplog.text
    counted = {server.url: {"chain": "bitcoin", "block": {"height": 3, "hash": server.getblockhash(3)}}}
    with pytest.raises(SourceError, match="it has deleted block 4"):
        catch_up(server.url, counted, start="earliest")


@pytest.mark.parametrize(
    "words", [None, "Block not available (not fully downloaded)", "Block not found on disk"]
)
def test_waits_for_a_node_that_validates_the_history_below_a_snapshot(samples, words):
    block = json.loads((samples / "single-blocks" / "361582.getblock3.json").read_text())
    bare = json.loads(json.dumps(block), object_hook=lambda at: {k: at[k] for k in at if k != "prevout"})
    with ReplayServer([bare]) as server, Following(server.url, confirmations=0) as live:
        server.chainstates = [{"blocks": 1234, "validated": True}, {"blocks": 361582, "validated": False}]
        server.faults = {"getblock": fail(-1, words)} if words else {}
        live.until_detail("loaded from a snapshot, and has validated only 1234 blocks")
        server.blocks, server.faults = {361582: block}, {}
        live.until_height(361582)
        assert len(live.seen.edges) == 951


def test_a_cookie_that_cannot_be_read_is_waited_for_once_the_node_has_answered(server, tmp_path):
    cookie = tmp_path / ".cookie"
    cookie.mkdir()  # Unlike a lack of rights, this stops root too
    with pytest.raises(InputError, match="Cannot read the cookie"):
        catch_up(server.url, rpc_cookie=cookie)
    cookie.rmdir()
    server.info["blocks"] = 10
    with Following(server.url, start="0", rpc_cookie=cookie) as live:
        live.until_height(4)
        cookie.mkdir()
        live.until_detail("cannot read the cookie")
        cookie.rmdir()
        server.info["blocks"] = 20
        live.until_height(14)
        assert live.seen.skipped == {"coinbase": 15}


def test_a_block_with_the_wrong_parent_is_never_counted(server):
    server.blocks[5] = {**server.blocks[5], "previousblockhash": "ab" * 32}
    with Following(server.url, start="0") as live, pytest.raises(SourceError, match="parent of block 5"):
        live.until_height(5)
    assert live.seen.position["block"]["height"] == 4


def test_blocks_are_fetched_ahead_while_one_is_slow(server):
    released, slow = threading.Event(), server.getblockhash(3)
    server.faults["getblock"] = lambda block_hash, _: block_hash == slow and released.wait(60)
    with Following(server.url, start="0") as live:
        live.until(lambda: ("getblock", server.getblockhash(7), 3) in server.calls)
        live.until_height(2)
        assert live.seen.position["block"]["height"] == 2
        released.set()
        live.until_height(14)
        assert live.seen.skipped == {"coinbase": 15}


def test_a_fork_that_refuses_verbosity_3_is_asked_for_2(server):
    server.faults["getblock"] = lambda _, verbosity: verbosity == 3 and fail(-8, "Verbosity must be 0 to 2")()
    assert catch_up(server.url, start="0").skipped == {"coinbase": 15}


def test_a_later_replay_overrules_the_nodes_own_position(server):
    def at(height):
        return {"chain": "bitcoin", "block": {"height": height, "hash": server.getblockhash(height)}}

    assert catch_up(server.url, {server.url: at(3), "files": at(10)}).skipped == {"coinbase": 4}
    assert catch_up(server.url, {server.url: at(12), "files": at(10)}).skipped == {"coinbase": 2}


def test_until_end_gives_up_on_a_node_that_never_answers(monkeypatch):
    monkeypatch.setattr(follower, "FIRST_CONTACT_SECONDS", 0.1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(SourceError, match="cannot be reached: connection refused"):
            catch_up(f"bitcoin://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize(
    "stream", [{"start": "2024-01-01"}, {"start": "-1"}, {"confirmations": -1}, {"rpc_user": "a"}]
)
def test_bad_options_are_refused(server, stream):
    with pytest.raises(InputError):
        catch_up(server.url, **stream)
    assert server.calls == []
