"""Against a real node on regtest."""

import logging

import pytest

from streampa_connectors.base.errors import InputError, SourceError
from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.sources.bitcoin.source import NodeSource
from streampa_connectors.sources.node import follower
from tests.connectors.formats.bitcoin.reading import dump_of, gather
from tests.connectors.sources.bitcoin.following import Following, catch_up
from tests.support.node import Node

PASSWORD = "s3cret/p@ss"


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.05)


@pytest.fixture(scope="module")
def bare_node(tmp_path_factory):
    """It has no transaction index, and takes a password."""
    with Node(tmp_path_factory.mktemp("bare"), options=(), login=("watcher", PASSWORD)) as node:
        node.mine(101)
        node.mine_payments(1)
        yield node


def test_catches_up_to_the_confirmed_height(node, monkeypatch):
    # Nothing listens there, so a client that honoured it would fail
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:1")
    last = node.height() - 6
    found = catch_up(node.url, start="earliest", rpc_cookie=node.cookie)
    assert len(found.edges) > 10
    assert found.edges == node.edges(0, last)
    assert found.position == {
        "chain": "bitcoin",
        "block": {"height": last, "hash": node.call("getblockhash", last)},
    }
    assert found.skipped["coinbase"] == last + 1


@pytest.mark.parametrize("start", [None, "tip"])
def test_starts_at_the_newest_confirmed_block(node, start):
    last = node.height() - 2
    assert catch_up(node.url, start=start, confirmations=2, rpc_cookie=node.cookie).edges == node.edges(
        last, last
    )


def test_rides_out_a_shallow_reorganisation_and_a_restart(node):
    first = node.height() - 4
    with Following(node.url, start=str(first), confirmations=2, rpc_cookie=node.cookie) as live:
        live.until_height(node.height() - 2)
        node.reorganise(2)
        live.until_height(node.height() - 2)
        old_cookie = node.cookie.read_text()
        node.stop()
        try:
            live.until(lambda: not live.source.health.up)
        finally:
            node.start()
        assert node.cookie.read_text() != old_cookie
        node.mine_payments(3)
        live.until_height(node.height() - 2)
        assert live.seen.edges == node.edges(first, node.height() - 2)
        assert (live.source.health.up, live.source.health.lag, live.source.health.lag_unit) == (
            True,
            0,
            "blocks",
        )


def test_a_deep_reorganisation_stops_the_run_until_it_is_accepted(node):
    counted, stream = node.height() - 1, {"confirmations": 1, "rpc_cookie": node.cookie}
    message = f"(?s)deeper than --confirmations 1 replaced blocks {counted - 1} to {counted}.*Restore"
    with Following(node.url, **stream) as live:
        live.until_height(counted)
        node.reorganise(3)
        with pytest.raises(SourceError, match=message):
            live.until_height(counted + 1)
    positions = {node.url: live.seen.position}
    with pytest.raises(SourceError, match=message):
        catch_up(node.url, positions, **stream)
    accepted = catch_up(node.url, positions, accept_gap=True, **stream)
    assert (accepted.edges, accepted.tallies["gaps"]) == (node.edges(counted + 1, counted + 1), 1)


def test_a_start_that_is_not_yet_confirmed_survives_a_shallow_reorganisation(node):
    first = node.height() + 1
    with Following(node.url, start=str(first), confirmations=2, rpc_cookie=node.cookie) as live:
        live.until_detail("to be confirmed")
        node.reorganise(1)
        node.mine(2)
        live.until_height(first)
        assert live.seen.edges == node.edges(first, first)


def test_takes_over_from_the_nodes_own_block_files(node):
    node.stop()
    dump = dump_of(node.blocks_folder)
    history = gather(dump.batches())
    node.start()
    node.mine_payments(2)
    positions = {
        "older": {"chain": "bitcoin", "block": {"height": 3, "hash": "00"}},
        "files": {"chain": "bitcoin", "block": dump.last_block},
        "kafka": {},
    }
    live = catch_up(node.url, positions, start="5", confirmations=0, rpc_cookie=node.cookie)
    assert history.edges and live.edges
    assert history.edges + live.edges == node.edges(0, node.height())


def test_a_state_from_another_chain_is_refused(node):
    with pytest.raises(SourceError, match="another network"):
        catch_up(
            node.url,
            {"files": {"chain": "bitcoin", "block": {"height": 5, "hash": "ab" * 32}}},
            rpc_cookie=node.cookie,
        )


def test_a_start_past_the_tip_is_refused(node):
    with pytest.raises(InputError, match="--start is 9000"):
        catch_up(node.url, start="9000", rpc_cookie=node.cookie)


def test_a_missing_or_wrong_cookie_is_named(node, tmp_path):
    with pytest.raises(InputError, match=r"no cookie at .*--rpc-cookie"):
        catch_up(node.url)
    (tmp_path / "old").write_text("__cookie__:wrong")
    with pytest.raises(InputError, match=r"refuses the cookie .*old"):
        catch_up(node.url, rpc_cookie=tmp_path / "old")


def test_a_password_works_and_is_never_shown(bare_node, caplog):
    caplog.set_level(logging.DEBUG)
    in_url = bare_node.url.replace("//", "//watcher:s3cret%2Fp%40ss@")
    assert NodeSource(in_url, ReadOptions(), StreamOptions()).name == bare_node.url
    assert catch_up(in_url).position["block"]["height"] == 96
    assert (
        catch_up(bare_node.url, rpc_user="watcher", rpc_password=PASSWORD).position["block"]["height"] == 96
    )
    for url in (in_url.replace("watcher", "other"), in_url + "x", in_url.replace("127.0.0.1", "[")):
        with pytest.raises(InputError) as refusal:
            catch_up(url)
        assert "s3cret" not in str(refusal.value)
    assert "s3cret" not in caplog.text


def test_a_node_with_no_index_works_only_if_it_has_verbosity_3(bare_node):
    stream = {"confirmations": 0, "rpc_user": "watcher", "rpc_password": PASSWORD}
    tip = bare_node.call("getblock", bare_node.call("getbestblockhash"), 3)
    if "prevout" in tip["tx"][1]["vin"][0]:
        assert len(catch_up(bare_node.url, **stream).edges) >= 8
    else:
        with pytest.raises(SourceError, match=r"(?s)neither .*verbosity 3 nor a transaction index.*-txindex"):
            catch_up(bare_node.url, **stream)


def test_a_block_of_another_kind_of_chain_is_not_taken_for_its_own(node):
    other = {"kind": "files", "chain": "other", "block": {"height": 5, "hash": "ab" * 32}}
    stream = {"start": "100", "rpc_cookie": node.cookie}
    assert catch_up(node.url, {"files": other}, **stream).edges == catch_up(node.url, **stream).edges != []
