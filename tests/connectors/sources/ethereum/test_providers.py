"""A real node behind the limits and faults of providers gives the same edges."""

import itertools
import random
import re
import threading

import pytest

from streampa_connectors.base.errors import InputError, SourceError
from streampa_connectors.sources.node import source
from tests.connectors.sources.ethereum.reading import catch_up, following
from tests.support.anvil import OTHER_TOKEN, TOKEN
from tests.support.provider import KEY, EmptyChain, Provider, Refusal, Status, span_of

LIMITS = [
    Refusal(-32005, "query returned more than 10000 results"),
    Refusal(-32005, "limit exceeded"),
    Refusal(-32602, "Log response size exceeded. This block range should work: [0x0, 0x9]"),
    Refusal(-32603, "query exceeds max results 20000"),
    Refusal(-32000, "exceed maximum block range: 5000"),
    Refusal(35, "ranges over 10000 blocks are not supported on this plan"),
    Status(413),
    Status(400, b'{"jsonrpc":"2.0","id":null,"error":{"code":-32600,"message":"too wide"}}'),
    Status(504, b"<html>Gateway Time-out</html>"),
]


def on_logs(change):
    """A rule that passes each reply of eth_getLogs through `change(logs, params)`."""

    def rule(method, params, ask):
        return change(ask(method, params), params) if method == "eth_getLogs" else ask(method, params)

    return rule


def limited(refusal, blocks=10**9, results=10**9):
    def check(logs, params):
        if span_of(params) > blocks or len(logs) > results:
            raise refusal
        return logs

    return on_logs(check)


def lagging(tip, is_lagging):
    """Where `is_lagging(method)`, a node with blocks up to `tip` answers, and cuts ranges short."""

    def rule(method, params, ask):
        if not is_lagging(method):
            return ask(method, params)
        found = ask(method, params)
        if method == "eth_getLogs":
            by_hash = params[0].get("blockHash")
            if by_hash and int(ask("eth_getBlockByHash", [by_hash, False])["number"], 16) > tip:
                raise Refusal(-32000, "unknown block")
            return [log for log in found if int(log["blockNumber"], 16) <= tip]
        if method == "eth_getBlockByNumber":
            return found if int(found["number"], 16) <= tip else None
        return hex(tip) if method == "eth_blockNumber" else found

    return rule


@pytest.mark.parametrize("limit", [{"blocks": 17}, {"results": 55}], ids=str)
@pytest.mark.parametrize("refusal", LIMITS, ids=range(len(LIMITS)))
def test_limits_on_ranges_and_results(busy_chain, refusal, limit):
    with Provider(busy_chain, limited(refusal, **limit)) as provider:
        assert catch_up(provider.url).edges == busy_chain.edges()


def test_a_block_with_more_logs_than_the_limit_is_read_from_its_receipts(busy_chain):
    with Provider(busy_chain, limited(LIMITS[0], results=8)) as provider:
        assert catch_up(provider.url, end=60).edges == busy_chain.edges(last=60)


def test_a_reply_that_is_cut_off_at_a_round_number_is_not_believed(anvil):
    for count in (700, 700, 1200):
        anvil.trade(TOKEN, count)
        anvil.mine()
    with Provider(anvil, on_logs(lambda logs, _: logs[:1000])) as provider:
        assert catch_up(provider.url).edges == anvil.edges()


@pytest.mark.parametrize(
    "fault",
    [
        Status(429, b"slow down"),
        Status(429, retry_after=0),
        Status(503),
        Status(200, b"<html>Just a moment</html>"),
        Refusal(-32005, "project ID request rate exceeded"),
        Refusal(429, "Your app has exceeded its compute units per second capacity"),
        Refusal(-32603, "internal error"),
    ],
    ids=lambda fault: str(vars(fault))[:40],
)
def test_rate_limits_and_passing_faults(busy_chain, fault):
    requests, here = itertools.count(1), threading.local()

    def gate(_):
        here.fails = next(requests) % 3 == 0

    def rule(method, params, ask):
        if here.fails:
            raise fault
        return ask(method, params)

    with Provider(busy_chain, rule, gate) as provider:
        assert catch_up(provider.url).edges == busy_chain.edges()


@pytest.mark.parametrize("most", [1, 10])
def test_limits_on_batches(busy_chain, most):
    def gate(calls):
        if len(calls) > most:
            raise Status(200, b'{"id":null,"error":{"code":-32600,"message":"batch too large"}}')

    with Provider(busy_chain, gate=gate) as provider:
        assert catch_up(provider.url).edges == busy_chain.edges()


@pytest.mark.parametrize("written", [None, "0x0"])
def test_block_times_are_asked_for_only_where_logs_lack_them(busy_chain, written):
    def untimed(logs, _):
        for log in logs:
            if int(log["blockNumber"], 16) in (38, 45) and log.pop("blockTimestamp") and written:
                log["blockTimestamp"] = written
        return logs

    with Provider(busy_chain, on_logs(untimed)) as provider:
        assert catch_up(provider.url).edges == busy_chain.edges()
    asked = {int(params[0], 16) for params in provider.calls("eth_getBlockByNumber")}
    assert asked & set(range(36, 51)) == {38, 45}


@pytest.mark.parametrize("tip", [190, 120, 20])
def test_a_balancer_that_sends_some_requests_to_a_lagging_node(busy_chain, tip):
    dice, here = random.Random(tip), threading.local()

    def gate(calls):
        here.lags = dice.random() < 0.4

    rule = lagging(tip, lambda _: here.lags)
    with Provider(busy_chain, rule, gate) as provider, following(provider.url) as live:
        live.until_height(200)
    assert live.seen.edges == busy_chain.edges()


@pytest.mark.parametrize("tip", [195, 90, 20])
def test_logs_that_lag_behind_the_headers_are_waited_for(busy_chain, tip):
    behind = {"eth_getLogs"}
    with Provider(busy_chain, lagging(tip, behind.__contains__)) as provider, following(provider.url) as live:
        live.until_detail("lacks block")
        assert live.seen.position["block"]["height"] <= tip
        behind.clear()
        live.until_height(200)
    assert live.seen.edges == busy_chain.edges()


def test_logs_that_lag_far_behind_a_quiet_tip_are_waited_for(anvil):
    anvil.mine_trades(4)
    anvil.mine(400)
    behind = {"eth_getLogs"}
    with Provider(anvil, lagging(2, behind.__contains__)) as provider, following(provider.url) as live:
        live.until(lambda: "lacks block" in live.source.health.detail or live.source.health.lag == 0)
        behind.clear()
        live.until_height(404)
    assert live.seen.edges == anvil.edges()


def test_an_empty_reply_is_asked_for_again(anvil):
    anvil.mine_trades(4)
    anvil.mine(400)
    replies = itertools.count()
    with Provider(anvil, on_logs(lambda logs, _: logs if logs and next(replies) else [])) as provider:
        assert catch_up(provider.url).edges == anvil.edges()


def test_other_tokens_and_replaced_logs_in_a_reply_are_left_out(busy_chain):
    def padded(logs, _):
        return [
            each for log in logs for each in (log, log | {"address": OTHER_TOKEN}, log | {"removed": True})
        ]

    with Provider(busy_chain, on_logs(padded)) as provider:
        found = catch_up(provider.url)
    assert (found.edges, found.skipped) == (busy_chain.edges(), {"other_token": 600, "removed_log": 600})


def test_a_node_with_no_finalized_block_or_block_receipts(busy_chain):
    def old(method, params, ask):
        if method == "eth_getBlockReceipts" or "finalized" in params:
            raise Refusal(-32601 if method == "eth_getBlockReceipts" else -32602, "not supported")
        return ask(method, params)

    with Provider(busy_chain, old) as provider:
        found = catch_up(provider.url, confirmations=None, token=None, start=150)
    assert found.edges == catch_up(busy_chain.url, token=None, start=150, end=188).edges != []


def test_a_receipt_that_a_block_leaves_out_is_asked_for(busy_chain):
    def short(method, params, ask):
        return ask(method, params)[1:] if method == "eth_getBlockReceipts" else ask(method, params)

    with Provider(busy_chain, short) as provider:
        assert len(catch_up(provider.url, token=None, start=199).edges) == 6


def test_pruned_history(busy_chain, caplog):
    def pruned(method, params, ask):
        if method == "eth_getLogs" and int(params[0].get("fromBlock", "0xfff"), 16) < 90:
            raise Refusal(4444, "pruned history unavailable")
        return ask(method, params)

    with Provider(busy_chain, pruned) as provider:
        assert catch_up(provider.url).edges == busy_chain.edges(first=90)
        assert "the earliest block is 90" in caplog.text
        with pytest.raises(SourceError, match=r"(?s)deleted block 40.*--start 90"):
            catch_up(provider.url, start=40)


def test_tls_needs_a_trusted_certificate(busy_chain, tmp_path, monkeypatch):
    with Provider(busy_chain, tls=tmp_path) as provider:
        with pytest.raises(InputError, match=r"certificate is not trusted.*SSL_CERT_FILE"):
            catch_up(provider.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(provider.certificate))
        assert catch_up(provider.url).edges == busy_chain.edges()
    with pytest.raises(InputError, match=r"leave out \+https"):
        catch_up(busy_chain.url.replace(":", "+https:", 1))


def test_a_lasting_refusal_is_told_without_the_key(busy_chain):
    with Provider(busy_chain, limited(Refusal(-32601, f"no logs for /v3/{KEY}"), blocks=0)) as provider:
        with pytest.raises(SourceError, match=r"refused eth_getLogs: no logs for /v3/\*\*\*\. Check"):
            catch_up(provider.url)
        with pytest.raises(InputError, match="Check the key") as error:
            catch_up(provider.url + "0")
    assert KEY not in str(error.value)


def test_requests_overlap(busy_chain):
    together, seen = threading.Barrier(2, timeout=30), itertools.count()

    def meet(logs, params):
        if params[0]["address"] == TOKEN and next(seen) < 2:
            together.wait()
        return logs

    with Provider(busy_chain, on_logs(meet)) as provider:
        assert catch_up(provider.url).edges == busy_chain.edges()
    assert not together.broken


def test_a_million_empty_blocks_take_few_requests_and_show_their_progress(monkeypatch, caplog):
    monkeypatch.setattr(source, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr(source, "_IDLE_SECONDS", 0)
    caplog.set_level("INFO")
    with Provider(EmptyChain(10**6), limited(LIMITS[4], blocks=10_000)) as provider:
        assert catch_up(provider.url).position["block"]["height"] == 10**6
    assert len(provider.requests) < 250
    assert re.search(r"block [\d,]+ of 1,000,000, at [\d,.]+ blocks a second", caplog.text)
