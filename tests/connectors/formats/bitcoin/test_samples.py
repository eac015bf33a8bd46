"""Real mainnet data, as it was published and as other exporters would write it."""

import json

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.formats.bitcoin.readers import frames, records, unspent
from streampa_connectors.reading import files, sorting
from tests.connectors.formats.bitcoin import rewrite
from tests.connectors.formats.bitcoin.reading import dump_of, gather, read

LAST = {"height": 10_000, "hash": "0000000099c744455f58e6c6e98b671e1bf7f37346bfd4cf5d0274ad8ee660cb"}


def test_counts_match(real_data):
    expected = json.loads((real_data / "expected" / "bitcoin-counts.json").read_text())
    found = {}
    for name in expected:
        pairs = read(real_data / "data" / name).pairs
        found[name] = {"edges": len(pairs), "nodes": len({node for pair in pairs for node in pair})}
    assert found == expected


@pytest.mark.parametrize("name", ["blocks-0-10000.getblock2.jsonl.gz", "blk-0-10000"])
def test_early_blocks_give_every_edge_in_order(samples, early_edges, name):
    dump = dump_of(samples / name)
    found = gather(dump.batches())
    assert found.edges == early_edges
    assert found.skipped == {"coinbase": 10_001, "self_loop": 4}
    assert (dump.last_block, dump.progress) == (LAST, 1.0)
    assert gather(dump.batches()) == found


@pytest.mark.parametrize("write", rewrite.WRITERS)
def test_rewritten_early_blocks_give_the_same_edges(
    tmp_path, monkeypatch, early_transactions, early_edges, write
):
    # Small limits send every reader through its paths for dumps that do not fit in memory
    monkeypatch.setattr(sorting, "RUN_BYTES", 2**18)
    monkeypatch.setattr(sorting, "BLOCK_BYTES", 2**16)
    monkeypatch.setattr(frames, "_FRAME_ROWS", 1500)
    monkeypatch.setattr(records, "_MOST_WANTED", 100)
    monkeypatch.setattr(files, "CHUNK_BYTES", 2**16)
    monkeypatch.setattr(unspent, "HELD_OUTPUTS", 10)
    write(tmp_path, early_transactions)
    found = read(tmp_path)
    assert found.edges == early_edges
    assert found.tallies["unresolved_inputs"] == 0


def test_a_block_of_blockchain_info_agrees_with_its_stated_addresses(samples):
    path = samples / "blockchain-info" / "rawblock-603966-first-10.json"
    expected = []
    for tx in json.loads(path.read_text())["tx"][1:]:
        senders = dict.fromkeys(entry["prev_out"]["addr"] for entry in tx["inputs"])
        receivers = dict.fromkeys(output["addr"] for output in tx["out"] if "addr" in output)
        expected += [(1573858343, s, r) for s in senders for r in receivers if s != r]
    assert read(path).edges == expected


def test_an_enriched_export_works(samples):
    found = read(samples / "etl" / "enriched.jsonl")
    assert [sender[:5] for sender, _ in found.pairs] == ["1DoQe", "1PZMg", "18dxb"]
    assert found.skipped == {"coinbase": 2}


@pytest.mark.parametrize(
    ("name", "cause", "fix"),
    [
        ("etl/unenriched.jsonl", "line 2: an input has no address", "enrich"),
        ("single-blocks/50001.getblock2.oldcore.json", "an input has no address", "verbosity 3"),
        ("single-blocks/361582.raw", "raw block does not say who pays", "verbosity 3"),
        ("single-blocks/866342.raw", "raw block does not say who pays", "blocks folder"),
        ("single-blocks/866342.spent_utxos.json", "spent outputs only", "getblock HASH 3"),
        ("blk-damaged", "lack earlier blocks", "blk00000.dat"),
        ("blockchair", "days do not join", "outputs file for 2009-01-12"),
        ("blockchair/blockchair_bitcoin_inputs_20090112.tsv.gz", "no outputs table", "same days"),
        ("blockchair/blockchair_bitcoin_outputs_20090109.tsv.gz", "no inputs table", "same days"),
    ],
)
def test_a_sample_that_lacks_something_is_refused_with_cause_and_fix(samples, name, cause, fix):
    with pytest.raises(InputError) as refusal:
        read(samples / name)
    message = str(refusal.value)
    assert name.split("/")[-1] in message
    assert cause in message
    assert fix in message
    assert message.count("\n") <= 1


def test_skipping_unresolved_inputs_counts_and_keeps_them(samples):
    found = read(samples / "etl" / "unenriched.jsonl", on_bad_record="skip")
    assert found.skipped == {"coinbase": 2, "unresolved_input": 2}
    assert found.tallies == {"inputs": 3, "unresolved_inputs": 3}
    assert [json.loads(letter.record)["txid"][:6] for letter in found.letters] == ["7940cd", "f84761"]


def test_a_damaged_file_works_beside_the_one_before_it(samples):
    found = read(samples / "blk-0-599" / "blk00000.dat", samples / "blk-damaged" / "blk00001.dat")
    assert found.edges == read(samples / "blk-0-599").edges
    assert found.skipped["duplicate"] == 1


def test_other_data_is_not_claimed(real_data):
    folders = [real_data / "data" / "edges", real_data / "data" / "ethereum"]
    others = [*folders, *(path for folder in folders for path in folder.iterdir())]
    assert len(others) > 4
    assert [path for path in others if dump_of(path) is not None] == []
