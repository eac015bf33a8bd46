"""The rule from transactions to edges, which must be the same whatever carries them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.messages import decode_bitcoin
from streampa_connectors.formats.bitcoin.readers import dump
from tests.connectors.formats.bitcoin import rewrite
from tests.connectors.formats.bitcoin.reading import dump_of, read, rows
from tests.connectors.formats.bitcoin.rewrite import etl_record, payment

WRITERS = (rewrite.etl, rewrite.blockchair, *rewrite.ELTE)
names = st.lists(st.sampled_from(["A", "B", "C", "D", "1Dice9"]), min_size=1, max_size=5)


def many(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


@given(
    st.lists(st.tuples(names, names), max_size=6), st.sampled_from(["pairs", "first-input"]), st.booleans()
)
def test_links_follow_the_rule(payments, link, exclude):
    expected = []
    for record, (senders, receivers) in enumerate(payments):
        if not (exclude and "1Dice9" in senders + receivers):
            linked = dict.fromkeys(senders if link == "pairs" else senders[:1])
            expected += [(record, s, r) for s in linked for r in dict.fromkeys(receivers) if s != r]
    options = ReadOptions(link=link, exclude_prefixes=("1Dice", ".*") if exclude else ())
    decoded = decode_bitcoin([etl_record(payment(*sides)) for sides in payments], options)
    assert decoded.edges.select("record", "sender", "receiver").rows() == expected
    with_edges = {record for record, _, _ in expected}
    assert decoded.records["skipped"].is_null().to_list() == [n in with_edges for n in range(len(payments))]


@pytest.mark.parametrize("write", WRITERS)
def test_options_apply_to_whole_transactions_in_every_dump(tmp_path, write):
    sides = [(["A", "B", "A"], ["A", "C"]), (["D", "E"], ["F", "1Dice9"]), (["G", "1Dice8"], ["H"])]
    write(tmp_path, [payment(*pair, position=position) for position, pair in enumerate(sides)])
    found = read(tmp_path, exclude_prefixes=("1Dice",))
    assert found.pairs == [("A", "C"), ("B", "A"), ("B", "C")]
    assert found.skipped == {"excluded_prefix": 2}
    assert read(tmp_path, link="first-input").pairs == [("A", "C"), ("D", "F"), ("D", "1Dice9"), ("G", "H")]


@pytest.mark.parametrize("write", [rewrite.etl, rewrite.elte_txedge])
def test_only_the_first_input_of_a_wide_transaction_is_linked(tmp_path, write):
    at_limit = payment(many("a", 100) * 2, many("b", 100), position=1)
    write(tmp_path, [at_limit, payment(many("c", 101), many("d", 100), position=2)])
    found = read(tmp_path)
    assert len(found.pairs) == 10_100
    assert found.pairs[10_000:] == [("c0", receiver) for receiver in many("d", 100)]
    assert found.tallies["wide_transactions"] == 1


@pytest.mark.parametrize("write", [rewrite.etl, rewrite.aws_parquet, rewrite.blockchair, rewrite.elte_2018])
def test_blocks_keep_their_order_when_time_runs_backwards(tmp_path, write):
    write(
        tmp_path, [payment(["A"], ["B"], 1, time=1_500_000_900), payment(["C"], ["D"], 2, time=1_500_000_000)]
    )
    assert read(tmp_path).edges == [(1_500_000_900, "A", "B"), (1_500_000_000, "C", "D")]


def test_the_last_block_is_always_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(dump, "_EDGES_PER_BATCH", 4)
    blocks = [payment(["A"], ["B"], h, p, 1_500_000_000 + h) for h in range(1, 6) for p in range(3)]
    rewrite.etl(tmp_path, blocks)
    source, seen, heights = dump_of(tmp_path), [], []
    for batch in source.batches():
        seen += rows(batch.edges)
        heights.append(source.last_block["height"])
        assert len(seen) == 3 * heights[-1]
    assert len(heights) > 2
