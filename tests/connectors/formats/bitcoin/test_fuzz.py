"""Seeded damage gives a result or a clear refusal, within a cap on time and memory."""

import copy
import gzip
import json
import os
import random
import time
import tracemalloc
from contextlib import contextmanager

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.messages import decode_bitcoin, is_bitcoin_record
from streampa_connectors.formats.bitcoin.raw import parse_block
from streampa_connectors.formats.bitcoin.transaction import BadRecord
from streampa_connectors.formats.bitcoin.wire.undo import parse_undo
from tests.connectors.formats.bitcoin import folders, rewrite
from tests.connectors.formats.bitcoin.reading import dump_of, gather

ROUNDS = int(os.environ.get("STREAMPA_TEST_FUZZ_ROUNDS", "1"))
HUGE_LENGTHS = [b"\xff" * 9, b"\xff" + bytes(7) + b"\x7f", b"\xfe\xff\xff\xff\xff", b"\xfd\xff\xff"]
ODD_VALUES = [
    None,
    True,
    -1,
    2**70,
    1e300,
    float("nan"),
    "",
    "x",
    "\0",
    "\ud800",
    "9" * 5000,
    "²",
    [],
    {},
    [None],
    [{}],
]


@contextmanager
def capped(megabytes, seconds):
    """The caps lie far above honest work. They catch loops and allocations that a length field drives."""
    tracemalloc.start()
    began = time.process_time()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 2**20
        assert time.process_time() - began < seconds
    finally:
        tracemalloc.stop()


def damaged(data, rng):
    place = rng.randrange(len(data))
    splice = rng.choice(
        [*HUGE_LENGTHS, rng.randbytes(1), rng.randbytes(20), b"", b"\n", b"\t", b'"', b"[", b"-"]
    )
    rest = rng.choice([place, place + 1, place + len(splice), place + 200, len(data)])
    return data[:place] + splice + data[rest:]


@pytest.fixture(scope="module", autouse=True)
def compiled_first(samples):
    """Compiling would count against the caps."""
    gather(dump_of(samples / "regtest-pruned").batches())


@pytest.fixture(scope="module")
def small_blocks(samples):
    """A block of the old format, and a short one with witnesses whose merkle root no longer fits."""
    old = (samples / "blk-0-599" / "blk00000.dat").read_bytes()[8:293]
    modern = (samples / "single-blocks" / "866342.raw").read_bytes()
    return [old, modern[:80] + b"\x03" + modern[83:1500]]


def test_a_damaged_block_is_refused_or_keeps_its_transactions(small_blocks):
    rng, original, refused = random.Random(0), parse_block(small_blocks[0]).transactions, 0
    with capped(megabytes=2, seconds=20 * ROUNDS):
        for _ in range(4000 * ROUNDS):
            try:
                assert parse_block(damaged(rng.choice(small_blocks), rng)).transactions == original
            except BadRecord:
                refused += 1
    assert refused > 3000


def test_a_huge_length_at_any_place_allocates_nothing(small_blocks):
    with capped(megabytes=2, seconds=20):
        for block in small_blocks:
            for place in range(80, len(block)):
                for length in HUGE_LENGTHS:
                    with pytest.raises(BadRecord):
                        parse_block(block[:place] + length + block[place + 1 :])


def test_damaged_undo_data_is_refused_or_stays_in_bounds(samples):
    records = [each[8:-32] for each in folders.records_of(samples / "regtest-pruned" / "rev00007.dat")]
    rng, refused = random.Random(0), 0
    with capped(megabytes=2, seconds=20 * ROUNDS):
        for _ in range(2000 * ROUNDS):
            try:
                spent = parse_undo(damaged(rng.choice(records), rng))
                assert spent.counts.sum() == len(spent.outputs)
                assert (spent.outputs[:, :2] <= len(spent.scripts)).all()
            except BadRecord:
                refused += 1
    assert refused > 1000


def test_a_damaged_undo_file_never_gives_a_wrong_edge(tmp_path, samples):
    files, rng = folders.taken_apart(samples / "regtest-pruned"), random.Random(0)
    right = gather(dump_of(samples / "regtest-pruned").batches()).edges
    for _ in range(24 * ROUNDS):
        name = rng.choice(["rev00007.dat", "rev00008.dat"])
        folders.put_together(tmp_path, {**files, name: [damaged(b"".join(files[name]), rng)]})
        found = gather(dump_of(tmp_path, on_bad_record="skip").batches())
        times = {time for time, _, _ in found.edges}
        assert found.edges == [edge for edge in right if edge[0] in times]
        assert len(times) + found.skipped["missing_undo"] + found.skipped["unconnected_block"] == 50


def test_a_file_of_false_starts_is_refused_in_bounded_time(tmp_path):
    (tmp_path / "blk00000.dat").write_bytes(
        (bytes.fromhex("f9beb4d9") + (40_001).to_bytes(4, "little")) * 10_000
    )
    dump = dump_of(tmp_path)
    with capped(megabytes=8, seconds=20), pytest.raises(InputError, match="no whole block"):
        gather(dump.batches())


def real(name, size=None):
    def write(folder, samples):
        data = (samples / name).read_bytes()
        (folder / name.split("/")[-1]).write_bytes(data[:size])

    write.__name__ = name
    return write


def made(write):
    def write_payments(folder, _):
        write(folder, [rewrite.payment(["A", "B"], ["C", "D"], height) for height in (1, 2, 3)])

    write_payments.__name__ = write.__name__
    return write_payments


@pytest.mark.parametrize(
    "write",
    [
        real("blk-0-599/blk00000.dat", 2000),
        real("single-blocks/361582.raw", 3000),
        real("single-blocks/50001.getblock2.oldcore.json"),
        real("etl/enriched.jsonl"),
        *map(made, (rewrite.aws_parquet, rewrite.blockchair, rewrite.elte_txedge, rewrite.elte_2018)),
    ],
)
def test_damaged_files_are_read_or_clearly_refused(tmp_path, samples, write):
    write(tmp_path, samples)
    dump_of(tmp_path)
    files = {path: path.read_bytes() for path in sorted(tmp_path.rglob("*.*")) if path.is_file()}
    rng, refused = random.Random(0), 0
    with capped(megabytes=64, seconds=30 * ROUNDS):
        for _ in range(24 * ROUNDS):
            path = rng.choice(list(files))
            unpack = path.suffix == ".gz" and rng.random() < 0.8
            path.write_bytes(damaged(gzip.decompress(files[path]) if unpack else files[path], rng))
            try:
                dump = dump_of(tmp_path, on_bad_record=rng.choice(["fail", "skip"]))
                gather(dump.batches() if dump else [])
            except InputError as refusal:
                assert str(refusal).count("\n") <= 1
                refused += 1
            path.write_bytes(files[path])
    assert refused


def places(value):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, item in children:
        yield value, key
        yield from places(item)


def test_no_value_in_any_field_makes_the_decoder_raise(samples):
    def load(name):
        return json.loads((samples / name).read_text())

    core, info = (
        load("single-blocks/361582.getblock3.json"),
        load("blockchain-info/rawblock-603966-first-10.json"),
    )
    seeds = [
        {**core, "tx": core["tx"][:2]},
        {**info, "tx": info["tx"][:2]},
        {"op": "utx", "x": info["tx"][1]},
        load("single-blocks/50001.getblock2.oldcore.json"),
        load("esplora/txs_0025.json")[0],
        json.loads((samples / "etl" / "enriched.jsonl").read_text().splitlines()[1]),
        rewrite.etl_record(rewrite.payment(["A"], ["B"]), rewrite.hashed_name),
    ]
    for record in copy.deepcopy(seeds):
        variants = []
        for holder, key in list(places(record)):
            original = holder[key]
            for holder[key] in ODD_VALUES:
                variants.append(json.loads(json.dumps(record)))
            holder[key] = original
        assert any(list(map(is_bitcoin_record, variants)))
        outcomes = decode_bitcoin(variants, ReadOptions()).records
        assert outcomes.height == len(variants)
        assert 0 < outcomes["problem"].count() < len(variants)
