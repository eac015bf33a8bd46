import json
import tracemalloc
from contextlib import closing

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.clusters import clustering
from streampa_connectors.formats.bitcoin.clusters.union_find import UnionFind
from streampa_connectors.formats.bitcoin.linking import to_frame
from streampa_connectors.formats.bitcoin.transaction import Transaction
from tests.connectors.formats.bitcoin import rewrite

PAYMENTS = [
    rewrite.payment(["B", "A"], ["X"], 1),
    rewrite.payment(["C", "D"], ["Y"], 2),
    rewrite.payment(["A", "C", "E"], ["P", "Q", "R", "S"], 3, amounts=[7, 7, 7, 2]),
    # A faucet pays many alike, and has one owner
    rewrite.payment(["F", "G", "H"], list("1234567"), 4, amounts=[7] * 7),
    rewrite.payment(["Z", "Z"], ["Y"], 5),
]


def entities_of(path):
    return dict(pl.read_parquet(path).iter_rows())


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.lists(st.integers(0, 60), max_size=4), max_size=12), max_size=5))
def test_entities_are_the_connected_components_named_by_their_first(blocks):
    with pytest.MonkeyPatch.context() as patch, closing(clustering.Clustering(ReadOptions(), False)) as sets:
        patch.setattr(clustering, "_PART_BYTES", 20)
        for block in blocks:
            sets.add(to_frame([Transaction(None, 0, False, [f"é{n}" for n in tx], ["x"]) for tx in block]))
        found, largest = pl.concat(sets.rows()).rows(), sets.largest(1)
    spent = [tx for block in blocks for tx in block if len(set(tx)) > 1]
    ends = np.array([(tx[0], other) for tx in spent for other in tx], int).reshape(-1, 2).T
    _, labels = connected_components(coo_array((np.ones(ends.shape[1]), ends), (61, 61)), directed=False)
    seen, first = dict.fromkeys(ends[1].tolist()), {}
    assert found == [(f"é{n}", f"é{first.setdefault(labels[n], n)}") for n in seen]
    assert sets.entities == len(first)
    assert [size for _, size in largest] == [np.bincount(labels).max()] * bool(seen)


def test_the_sets_take_at_most_40_bytes_an_address():
    sets, pairs = UnionFind(), pl.Series([2] * 1000)
    sets.unite(pl.Series(["a", "b"]), pairs[:1])
    tracemalloc.start()
    try:
        for start in range(0, 300_000, 2000):
            sets.unite(pl.int_range(start, start + 2000, eager=True).cast(pl.String), pairs)
            assert tracemalloc.get_traced_memory()[1] < 40 * sets.count + 100_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "write",
    [rewrite.etl, rewrite.aws_parquet, rewrite.blockchair, rewrite.elte_txin_txout, rewrite.elte_2018],
)
def test_coinjoins_are_left_out_of_every_kind_of_dump(cli, tmp_path, write):
    (tmp_path / "dump").mkdir()
    write(tmp_path / "dump", PAYMENTS)
    outcome = cli("cluster", "dump", "--out", "apart.parquet")
    assert entities_of("apart.parquet") == dict(zip("BACDFGH", "BBCCFFF", strict=True))
    assert "7 addresses form 3 entities" in outcome.out and "1 coinjoin" in outcome.out
    assert outcome.out.splitlines()[-3].split() == ["F", "3", "43%"]
    assert cli("cluster", "dump", "--out", "kept.parquet", "--keep-coinjoins").code == 0
    assert entities_of("kept.parquet") == dict(zip("BACDEFGH", "BBBBBFFF", strict=True))


def test_a_dump_with_no_amounts_says_so(cli, tmp_path):
    rewrite.elte_txedge(tmp_path, PAYMENTS)
    outcome = cli("cluster", "txedge.txt", "--out", "-", "--until", "2030")
    assert "CoinJoins cannot be told" in outcome.err
    assert outcome.out.splitlines()[:3] == ["address,entity", "B,B", "A,B"]


def test_the_order_of_the_files_changes_nothing(cli, samples):
    """These are pages of one block, and state no place in it."""
    files = sorted((samples / "esplora").iterdir())
    for name, order in (("one", files), ("other", rewrite.shuffled(files))):
        assert cli("cluster", *order, "--out", f"{name}.parquet").code == 0
    assert pl.read_parquet("one.parquet").rows() == pl.read_parquet("other.parquet").rows() != []


def test_a_pruned_folder_gives_its_counts_by_entity(cli, samples):
    folder = samples / "regtest-pruned"
    assert cli("cluster", folder, "--out", "entities.parquet", "--keep-coinjoins").code == 0
    fit = json.loads(cli("fit", folder, "--entities", "entities.parquet", "--json").out)
    expected = json.loads((samples / "regtest-pruned.json").read_text())["clustered"]
    assert {name: fit[name] for name in expected} == expected


def test_early_blocks_give_the_same_entities_in_every_form(cli, samples):
    found = []
    for name in ("core-0-10000", "blk-0-10000", "blocks-0-10000.getblock2.jsonl.gz"):
        assert cli("cluster", samples / name, "--out", "entities.parquet").code == 0
        found.append(entities_of("entities.parquet"))
    assert found[0] == found[1] == found[2] != {}


def test_a_collapse_is_pointed_out(cli, tmp_path):
    rewrite.etl(tmp_path, [rewrite.payment([f"A{n}", f"A{n + 1}"], ["X"], n) for n in range(1, 120)])
    assert "A1 has 100% of these addresses" in cli("cluster", "transactions.json", "--out", "e.csv").err


@pytest.mark.parametrize("name", ["entities.csv", "entities.parquet"])
def test_an_edge_list_is_refused_and_the_old_file_kept(cli, write, name):
    old = write("address,entity\n", name)
    outcome = cli("cluster", write("sender,receiver,time\na,b,1\n"), "--out", name)
    assert outcome.code == 2 and "holds no Bitcoin transactions" in outcome.err
    assert old.read_text() == "address,entity\n"


def test_a_node_gives_the_entities_of_its_folder(cli, node):
    node.call("sendtoaddress", node.call("getnewaddress"), 120)  # More than one address holds
    node.mine()
    login = ("--rpc-cookie", node.cookie, "--confirmations", 0)
    assert cli("cluster", node.url, *login, "--out", "node.parquet").code == 0
    assert cli("cluster", node.blocks_folder, "--out", "folder.parquet").code == 0
    assert entities_of("node.parquet") == entities_of("folder.parquet") != {}
