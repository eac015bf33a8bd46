import struct

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.dumps import find_dump
from streampa_connectors.formats.bitcoin.raw import double_hash, shown
from tests.connectors.formats.bitcoin import folders
from tests.connectors.formats.bitcoin.reading import dump_of, gather, read
from tests.connectors.formats.bitcoin.rewrite import shuffled

MAGIC = bytes.fromhex("f9beb4d9")
KEY = bytes.fromhex("1f8b08a1c3d2e4f5")


@pytest.fixture(scope="module")
def blocks(samples):
    return [record[8:] for record in folders.records_of(samples / "blk-0-10000" / "blk00000.dat")]


def framed(blocks):
    return b"".join(MAGIC + struct.pack("<I", len(block)) + block for block in blocks)


def xored(data):
    return folders.xored(data, KEY)


def child(parent, like, bits=None):
    """The transactions of the block `like` in a new block on top of `parent`."""
    return like[:4] + double_hash(parent[:80]) + like[36:72] + (bits or like[72:76]) + b"fork" + like[80:]


def folder_of(folder, *contents):
    for number, content in enumerate(contents):
        (folder / f"blk{number:05}.dat").write_bytes(content)
    return folder


def test_xored_shuffled_files_with_a_stale_block_give_the_same_edges(tmp_path, blocks, early_edges):
    mixed = shuffled([*blocks, child(blocks[169], blocks[170])])
    parts = [framed(mixed[start::3]) for start in range(3)]
    # Core reserves room in plain zeros, and a crash can cut the last block
    folder_of(
        tmp_path, xored(parts[0]) + bytes(5000), xored(parts[1] + framed(blocks[:1])[:150]), xored(parts[2])
    )
    (tmp_path / "xor.dat").write_bytes(KEY)
    (tmp_path / "rev00000.dat").write_bytes(xored(framed(blocks[:1])))
    (tmp_path / "blk00003.dat").write_bytes(bytes(1000))
    found = read(tmp_path)
    assert found.edges == early_edges
    assert found.skipped == {"coinbase": 10_001, "self_loop": 4, "stale_block": 1, "damaged_block": 1}


def test_the_most_work_wins_over_the_most_blocks(tmp_path, blocks, early_edges):
    heavy = child(blocks[170], blocks[171], bits=bytes.fromhex("ffff001c"))
    dump = dump_of(folder_of(tmp_path, framed([*blocks[:200], heavy])))
    found = gather(dump.batches())
    assert (found.edges, found.skipped["stale_block"]) == (early_edges[:1], 29)
    assert dump.last_block == {"height": 171, "hash": shown(double_hash(heavy[:80]))}


def test_of_two_equal_tips_the_first_stored_wins(tmp_path, blocks):
    rival = child(blocks[169], blocks[171])
    assert len(read(folder_of(tmp_path, framed([*blocks[:171], rival]))).edges) == 1
    assert len(read(folder_of(tmp_path, framed([rival, *blocks[:171]]))).edges) == 0


def test_a_half_written_block_is_passed_over_for_its_second_copy(tmp_path, blocks, early_edges):
    half = framed([blocks[170]])[:300]
    found = read(
        folder_of(tmp_path, framed(blocks[:170]) + half + framed(blocks[170:175]) + half + bytes(999))
    )
    assert (found.edges, found.skipped["damaged_block"]) == (early_edges[:1], 2)


def test_a_flipped_bit_is_never_read_as_another_address(tmp_path, blocks):
    damaged = bytearray(blocks[170])
    damaged[-30] ^= 1
    folder_of(tmp_path, framed([*blocks[:170], bytes(damaged), *blocks[171:175]]))
    with pytest.raises(InputError, match=r"blk00000.dat, block at byte \d+: .*merkle root"):
        read(tmp_path)
    assert read(tmp_path, on_bad_record="skip").skipped == {"coinbase": 174, "damaged_block": 1}


def test_a_missing_file_is_refused(tmp_path, blocks):
    with pytest.raises(InputError, match="after 100 blocks; 2,000 others do not connect"):
        read(folder_of(tmp_path, framed(blocks[:100]), framed(blocks[200:2200])))


def test_blocks_that_a_syncing_node_fetched_ahead_are_counted(tmp_path, blocks, caplog):
    found = read(folder_of(tmp_path, framed(blocks[:100] + blocks[105:110])))
    assert found.skipped == {"coinbase": 100, "unconnected_block": 5}
    assert "5 others do not connect" in caplog.text


@pytest.mark.parametrize(
    ("key", "cause"), [(None, "no key"), (KEY[::-1], "not its key"), (KEY[:5], "8 bytes")]
)
def test_xored_files_need_their_key(tmp_path, blocks, key, cause):
    folder_of(tmp_path, xored(framed(blocks[:10])))
    if key:
        (tmp_path / "xor.dat").write_bytes(key)
    with pytest.raises(InputError, match=cause):
        read(tmp_path)


def test_a_data_folder_is_read_without_its_test_networks(tmp_path, blocks):
    for folder in ("blocks", "regtest/blocks"):
        (tmp_path / folder).mkdir(parents=True)
    folder_of(tmp_path / "blocks", framed(blocks[:171]))
    folder_of(tmp_path / "regtest" / "blocks", bytes.fromhex("fabfb5da") + framed(blocks[:1])[4:])
    assert len(read(tmp_path).edges) == 1
    with pytest.raises(InputError, match="another network"):
        read(tmp_path, tmp_path / "regtest")


def test_raw_blocks_in_hex_resolve_each_other(tmp_path, blocks, early_edges):
    (tmp_path / "blocks.hex").write_text("".join(block.hex() + "\n" for block in blocks[:171]))
    assert read(tmp_path).edges == early_edges[:1]


def test_the_store_of_outputs_leaves_nothing_in_the_work_folder(tmp_path, samples):
    dump = find_dump([samples / "blk-0-599"], ReadOptions(), tmp_path / "work")
    for _ in dump.batches():
        assert list((tmp_path / "work").iterdir()) == []
    assert dump.last_block["height"] == 599
