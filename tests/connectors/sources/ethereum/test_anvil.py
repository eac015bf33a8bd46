"""The source against a real node."""

from datetime import UTC, datetime

import pytest

from streampa_connectors.base.errors import InputError, SourceError
from streampa_connectors.sources.ethereum.tokens import symbol
from tests.connectors.sources.ethereum.reading import catch_up, following, source_of
from tests.support.anvil import COLLECTION, OTHER_TOKEN, TOKEN, Anvil, address


@pytest.mark.parametrize(
    ("given", "tokens"),
    [
        ("0x" + TOKEN[2:].upper(), [TOKEN]),
        (COLLECTION, [COLLECTION]),
        ([TOKEN, COLLECTION], [TOKEN, COLLECTION]),
        ("all", [TOKEN, OTHER_TOKEN, COLLECTION]),
    ],
)
def test_one_token_several_or_all(busy_chain, given, tokens):
    assert catch_up(busy_chain.url, token=given).edges == busy_chain.edges(*tokens) != []


def test_with_no_token_it_gives_the_successful_transactions(anvil):
    anvil.call("anvil_setCode", address(0xBAD), "0x60006000fd")
    for fields in ({"to": address(0x111)}, {"to": address(0xBAD)}, {"data": "0x00"}, {"to": address(0x222)}):
        anvil.transact(**fields)
    anvil.mine(3)
    found = catch_up(anvil.url, token=None)
    assert found.edges == [(anvil.time_of(1), anvil.account, address(to)) for to in (0x111, 0x222)]
    assert found.skipped == {"failed_transaction": 1, "contract_creation": 1}


def test_mints_and_small_amounts_can_be_left_out(anvil):
    anvil.send(TOKEN, [(0, 1, 5), (1, 2, 0), (2, 3, 2**200), (3, 0, 5)])
    anvil.mine()
    found = catch_up(anvil.url, skip_mints=True, min_amount="1")
    assert found.pairs == [(address(2), address(3))]
    assert found.skipped == {"mint_or_burn": 2, "small_amount": 1}


def test_where_it_starts_and_ends(busy_chain):
    def date(height, less=0):
        return datetime.fromtimestamp(busy_chain.time_of(height) - less, UTC).isoformat()

    for options, first, last in [
        ({"start": 40, "end": 90}, 40, 90),
        ({"start": date(41)}, 41, 200),
        ({"start": date(41, less=5)}, 41, 200),
        ({"start": None, "since": date(45), "until": date(95)}, 45, 94),
        ({"start": "tip"}, 200, 200),
        ({"confirmations": 5}, 0, 195),
        ({"confirmations": None}, 0, 200 - 64),  # Anvil's finalized block
    ]:
        found = catch_up(busy_chain.url, **options)
        assert found.edges == busy_chain.edges(first=first, last=last), options
        assert found.position["block"]["height"] == last


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"token": "USDC"}, "not a contract's address"),
        ({"start": "yesterday-ish"}, "Give a block's height, a date"),
        ({"start": 500}, "has blocks only up to 200"),
        ({"start": "2099-01-01"}, "no block as late as"),
        ({"start": 50, "end": 40}, "holds none"),
        ({"end": 199, "confirmations": 5}, "not confirmed yet"),
    ],
)
def test_bad_options_are_refused(busy_chain, options, words):
    with pytest.raises(InputError, match=words):
        catch_up(busy_chain.url, **options)


def test_a_deep_reorganisation_stops_it_unless_the_gap_is_accepted(anvil):
    anvil.mine_trades(10)
    with following(anvil.url, confirmations=2) as live:
        live.until_height(8)
        anvil.reorganise(5)
        with pytest.raises(SourceError, match=r"(?s)deeper than --confirmations 2 .*to 8.*--accept-gap"):
            live.until_height(9)
    anvil.mine_trades(2)
    found = catch_up(anvil.url, {live.source.name: live.seen.position}, accept_gap=True)
    assert (found.edges, found.tallies) == (anvil.edges(first=9), {"gaps": 1})


def test_a_state_refuses_another_chain_and_other_records(busy_chain, tmp_path):
    counted = {"earlier": catch_up(busy_chain.url, token="all", end=50).position}
    with Anvil(tmp_path, chain_id=10) as other, pytest.raises(SourceError, match=r"chain 10, .* chain 31337"):
        catch_up(other.url, counted)
    with pytest.raises(SourceError, match="counted token transfers, and this run would read transactions"):
        catch_up(busy_chain.url, counted, token=None)
    with pytest.raises(SourceError, match="counted blocks of Bitcoin"):
        catch_up(busy_chain.url, {"files": {"chain": "bitcoin", "block": {"height": 3, "hash": "00"}}})


def test_the_symbol_is_the_title_and_a_missing_contract_is_told(busy_chain, caplog):
    for token, title in (([TOKEN, COLLECTION], "TKN + ART"), (address(0x777), "")):
        source = source_of(busy_chain.url, token=token, end=1)
        list(source.batches({}))
        assert source.title == title
    assert caplog.text.count("has no contract at") == 1


@pytest.mark.parametrize(
    ("returned", "shown"),
    [
        (b"MKR".ljust(32, b"\0"), "MKR"),
        ((32).to_bytes(32) + (9).to_bytes(32) + b"a\n\x1b[2J\xff b", "a [2J b"),
        ((32).to_bytes(32) + (2**255).to_bytes(32) + b"x" * 999, "x" * 32),
        (b"\xff" * 96, ""),
        (b"", ""),
    ],
)
def test_a_symbol_is_one_short_line(returned, shown):
    assert symbol(returned) == shown
