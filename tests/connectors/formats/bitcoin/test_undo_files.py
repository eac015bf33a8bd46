import json
from datetime import UTC, datetime

import polars as pl
import pytest

from streampa_connectors.base.errors import InputError, SourceError
from streampa_connectors.formats.bitcoin.raw import double_hash, time_of
from streampa_connectors.formats.bitcoin.readers import block_files, block_folder
from tests.connectors.formats.bitcoin.folders import put_together, taken_apart
from tests.connectors.formats.bitcoin.reading import dump_of, gather, read
from tests.connectors.sources.bitcoin.following import catch_up
from tests.support.node import Node


@pytest.fixture
def files(samples):
    """Heights 141 to 190, in the files 7 and 8."""
    return taken_apart(samples / "regtest-pruned")


@pytest.fixture(scope="module")
def edges(samples):
    return read(samples / "regtest-pruned").edges


@pytest.fixture
def no_store(monkeypatch):
    monkeypatch.delattr(block_files, "Unspent")


def before(edges, block):
    return [edge for edge in edges if edge[0] < time_of(block[8:])]


def flipped(record, place):
    return record[:place] + bytes([record[place] ^ 1]) + record[place + 1 :]


@pytest.mark.parametrize(("name", "heights"), [("regtest-pruned", (141, 190)), ("core-pruned", (177, 568))])
def test_a_pruned_folder_gives_its_counts_and_heights(cli, samples, name, heights):
    outcome, expected = cli("fit", "--json", samples / name), (samples / f"{name}.json").read_text()
    for count in ("edges", "nodes"):
        assert json.loads(outcome.out)[count] == json.loads(expected)[count]
    assert "heights {} to {}".format(*heights) in outcome.err


def test_a_full_folder_needs_no_store_of_outputs(samples, early_edges, no_store):
    assert read(samples / "core-0-10000").edges == early_edges


def test_blocks_that_state_no_height_give_the_tail_and_their_heights(tmp_path, samples, early_edges):
    files = taken_apart(samples / "core-0-10000")
    del files["blk00000.dat"][:5000]
    dump = dump_of(put_together(tmp_path, files))
    tail = gather(dump.batches()).edges
    assert tail == early_edges[len(before(early_edges, files["blk00000.dat"][0])) :] != []
    assert "heights 5,000 to 10,000" in dump.description
    assert dump.last_block["height"] == 10_000


def test_the_order_of_records_and_the_size_of_tasks_change_nothing(tmp_path, files, edges, monkeypatch):
    monkeypatch.setattr(block_files, "_TASK_BLOCKS", 3)
    assert read(put_together(tmp_path, {name: each[::-1] for name, each in files.items()})).edges == edges


@pytest.mark.slow
def test_a_real_nodes_stale_twins_lend_no_record(tmp_path, no_store):
    """Siblings that each spend one coin have records of one shape, and either's checksum fits both."""
    with Node(tmp_path) as node:
        for _ in range(8):
            node.mine()
        node.mine(100)
        coins = [{"txid": coin["txid"], "vout": coin["vout"]} for coin in node.call("listunspent")[:4]]
        node.call("lockunspent", False, coins)  # Or the wallet's own payments may spend one first.

        def mine_spending():
            coin, payee = coins.pop(), node.call("getnewaddress")
            unsigned = node.call("createrawtransaction", [coin], {payee: 49.999})
            signed = node.call("signrawtransactionwithwallet", unsigned)["hex"]
            return node.call("generateblock", node.call("getnewaddress"), [signed])["hash"]

        for keeps_first in (False, True):
            first = mine_spending()
            node.call("invalidateblock", first)
            second = mine_spending()
            if keeps_first:
                node.call("invalidateblock", second)
                node.call("reconsiderblock", first)
            node.mine_payments(1)
        node.reorganise(1)
        by_rpc = catch_up(node.url, start="0", confirmations=0, rpc_cookie=node.cookie).edges
        found = read(node.blocks_folder)
        assert found.edges == by_rpc == node.edges(0, node.height())
        assert found.skipped["stale_block"] == 3
    # Here only the keys in the inputs can tell the twins apart
    files = taken_apart(node.blocks_folder)
    files["rev00000.dat"].reverse()
    assert read(put_together(tmp_path / "reversed", files)).edges == by_rpc


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda records: records.pop(4), "block 165 is missing or damaged"),
        (lambda records: records.insert(4, flipped(records.pop(4), 30)), "block 165 is missing or damaged"),
        (lambda records: records.insert(4, flipped(records.pop(4), 5)), "block 165 is missing or damaged"),
        (lambda records: records.append(flipped(records.pop(), 30)), "block 190 is missing or damaged"),
        (lambda records: records.append(flipped(records.pop(), 0)), "block 190 is missing or damaged"),
        (lambda records: records.append(records.pop()[:-50]), r"cut short .* byte \d+, and lacks block 190"),
    ],
)
def test_a_bad_record_is_named_and_costs_only_its_block(tmp_path, files, edges, harm, cause):
    harm(files["rev00008.dat"])
    with pytest.raises(InputError, match=f"(?s)rev00008.dat: .*{cause}.*Copy the node's rev"):
        read(put_together(tmp_path, files))
    found = read(tmp_path, on_bad_record="skip")
    (lost,) = {time for time, _, _ in set(edges) - set(found.edges)}
    assert found.edges == [edge for edge in edges if edge[0] != lost]
    assert found.skipped["missing_undo"] == 1
    assert found.tallies["unresolved_inputs"] > 0


def test_a_missing_undo_file_is_named(tmp_path, samples, caplog):
    whole = read(samples / "core-pruned").edges
    for number in (1, 2, 3):
        files = taken_apart(samples / "core-pruned")
        del files[f"rev0000{number}.dat"]
        put_together(tmp_path, files)
        if number == 2:
            with pytest.raises(InputError, match=r"rev00002.dat: the file is missing"):
                read(tmp_path)
        else:
            part = read(tmp_path).edges
            assert part == (whole[-len(part) :] if number == 1 else whole[: len(part)]) != whole
            assert f"rev0000{number}.dat" in caplog.text
    with pytest.raises(InputError, match=r"put its rev\*.dat files beside them"):
        read(put_together(tmp_path, {"blk00001.dat": files["blk00001.dat"]}))


def test_a_full_folder_outlives_a_bad_record(tmp_path, samples, early_edges, caplog):
    files = {name: records[:600] for name, records in taken_apart(samples / "core-0-10000").items()}
    whole = read(put_together(tmp_path, files))
    files["rev00000.dat"][247] = flipped(files["rev00000.dat"][247], 20)
    assert read(put_together(tmp_path, files)) == whole
    assert whole.edges == early_edges[:24]
    assert "block 248 is missing or damaged" in caplog.text


@pytest.mark.parametrize("written", [0, 100])
def test_blocks_that_the_node_has_yet_to_connect_are_left_to_it(tmp_path, files, edges, written, caplog):
    files["rev00008.dat"][-2:] = [files["rev00008.dat"][-2][:written], bytes(5000)]
    dump = dump_of(put_together(tmp_path, files))
    found = gather(dump.batches())
    assert found.edges == before(edges, files["blk00008.dat"][-2])
    assert (dump.last_block["height"], found.skipped["unconnected_block"]) == (188, 2)
    assert "rev00008.dat has no record for the last 2 stored blocks" in caplog.text


def test_a_longer_branch_that_was_never_connected_loses(tmp_path, files, edges):
    blocks = files["blk00008.dat"]
    parent = blocks[-3]
    for like in blocks[:4]:
        parent = like[:12] + double_hash(parent[8:88]) + like[44:]
        blocks.append(parent)
    assert read(put_together(tmp_path, files)).edges == edges


def test_old_blocks_that_pruning_has_cut_off_are_counted(tmp_path, files, edges):
    blocks = files["blk00007.dat"]
    del blocks[3:5]
    found = read(put_together(tmp_path, files))
    assert found.edges == edges[len(before(edges, blocks[3])) :]
    assert found.skipped["unconnected_block"] == 3


def test_files_may_be_pruned_and_written_during_the_run(tmp_path, files, edges, monkeypatch):
    monkeypatch.setattr(block_files, "_TASK_BLOCKS", 1)
    last = {name: files[name].pop() for name in ("blk00008.dat", "rev00008.dat")}
    dump = dump_of(put_together(tmp_path, files))
    batches = dump.batches()
    first = next(batches)
    for name, record in last.items():
        (tmp_path / name.replace("8", "7")).unlink()
        with (tmp_path / name).open("ab") as file:
            file.write(record)
    expected = before(edges, last["blk00008.dat"])
    assert gather([first, *batches]).edges == gather(dump.batches()).edges == expected


def test_a_file_that_is_pruned_before_its_turn_stops_the_run(tmp_path, files, monkeypatch):
    monkeypatch.setattr(block_folder, "_HELD_FILES", 0)
    monkeypatch.setattr(block_folder, "_RECENT_FILES", 1)
    dump = dump_of(put_together(tmp_path, files))
    gather(dump.batches())
    (tmp_path / "blk00007.dat").unlink()
    with pytest.raises(SourceError, match=r"blk00007.dat was deleted"):
        gather(dump.batches())


def test_a_state_goes_on_in_a_folder_that_has_moved_on(cli, tmp_path, samples):
    files = taken_apart(samples / "core-pruned")

    def replay(numbers, state="state"):
        put_together(tmp_path / "blocks", {name: files[name] for name in files if name[7] in numbers})
        return cli("replay", "blocks", "--step", 50, "--state", state, "--out", f"{state}.parquet")

    assert replay("123", "whole").code == replay("1").code == 0
    gap = replay("3")
    assert gap.code == 1 and "counted up to block 305, and the block files have heights 510" in gap.err
    assert [replay(numbers).code for numbers in ("2", "23", "23", "1")] == [0] * 4
    assert pl.read_parquet("state.parquet").equals(pl.read_parquet("whole.parquet"))


def test_a_state_from_another_chain_is_refused(cli, samples):
    assert cli("replay", samples / "regtest-pruned", "--state", "state").code == 0
    outcome = cli("replay", samples / "core-pruned", "--state", "state")
    assert outcome.code == 1 and "another block there" in outcome.err


def test_watch_takes_over_from_a_pruned_folder(cli, node, tmp_path):
    files, first = taken_apart(node.blocks_folder), 80
    del files["blk00000.dat"][:first]
    assert cli("replay", put_together(tmp_path / "blocks", files), "--state", "state").code == 0
    node.mine_payments(2)
    live = ("--rpc-cookie", node.cookie, "--confirmations", 0, "--until-end", "--listen", "off")
    assert cli("watch", node.url, *live, "--state", "state").code == 0
    # What the node gave is not counted again from its files
    node.mine_payments(1)
    assert cli("replay", node.blocks_folder, "--state", "state").code == 0
    state, edges = json.loads(cli("state", "state", "--json").out), node.edges(first, node.height())
    assert (state["edges"], state["nodes"]) == (len(edges), len({end for edge in edges for end in edge[1:]}))


@pytest.mark.parametrize("name", ["core-0-10000", "blk-0-10000", "blocks-0-10000.getblock2.jsonl.gz"])
def test_since_and_until_keep_the_edges_of_their_span(samples, early_edges, name):
    since, until = early_edges[100][0], early_edges[400][0]
    found = read(samples / name, since=datetime.fromtimestamp(since, UTC).isoformat(), until=str(until))
    assert found.edges == [edge for edge in early_edges if since <= edge[0] < until]
    assert found.skipped["before_since"] + found.skipped["after_until"] + found.skipped["coinbase"] > 10_001


def test_a_custom_signet_is_read(tmp_path, files, edges, caplog):
    files = {name: [b"\x54\xd2\x6f\xbd" + each[4:] for each in records] for name, records in files.items()}
    found = read(put_together(tmp_path / "signet", files))
    assert len(found.edges) == len(edges)
    assert any(sender.startswith("tb1") for sender, _ in found.pairs)
    assert "custom signet" in caplog.text


def test_a_block_that_until_passes_over_for_good_is_pointed_out(cli, samples, early_blocks):
    times = [block["time"] for block in early_blocks]
    height = next(height for height in range(1, len(times)) if times[height] < times[height - 1])
    outcome = cli("replay", samples / "core-0-10000", "--until", times[height - 1], "--state", "state")
    assert f"leaves out a block before block {height:,}" in outcome.err


def test_another_kind_of_dump_is_not_dropped_beside_block_files(samples):
    with pytest.raises(InputError, match=r"enriched.jsonl is bitcoin-etl, and cannot be read along"):
        read(samples / "core-pruned", samples / "etl" / "enriched.jsonl")
