import gzip
import json
import os
import random

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.decoding.messages import RecordDecoder
from tests.connectors.formats.decoding.test_edge_lists import SAME_EDGES
from tests.connectors.gathering import Gathered, T, csv, jsonl, numbered, read
from tests.connectors.sources.files.test_containers import parquet, zipped

ROUNDS = int(os.environ.get("STREAMPA_TEST_FUZZ_ROUNDS", "150"))
TOKENS = [bytes([mark]) for mark in b'\0\xff\n\r\t ,;|"\\#%{}[]:-+.e0'] + [
    b"9" * 30,
    b"[" * 2000,
    b"null",
    b"time",
    b"from",
    b"block_number",
    b"\xef\xbb\xbf",
    b"PAR1",
    "\u0663\u00b2".encode(),
]
SEEDS = [
    *(content.encode() if isinstance(content, str) else content for content in SAME_EDGES.values()),
    json.dumps([{"from": "a", "to": "b", "time": T}] * 3, indent=1).encode(),
    f"block_number,log_index,from_address,to_address,block_timestamp\n1,2,0xa,,{T}\n1,3,0xa,0xB,{T}\n".encode(),
    gzip.compress(csv(numbered(0, 9)).encode(), mtime=0),
    zipped(csv(numbered(0, 9))),
    parquet(sender=["a"], receiver=["b"], time=[T]),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 5)):
        at = rng.randint(0, len(data))
        start = rng.randint(0, len(data))
        patch = rng.choice(
            [b"", rng.choice(TOKENS), rng.choice(TOKENS), rng.randbytes(2), data[start : start + 20]]
        )
        data = data[:at] + patch + data[at + rng.choice([0, 0, 1, 3, 40]) :]
    return data


@pytest.mark.parametrize("how", ["replay", "watch"])
def test_damaged_files_give_edges_or_a_clear_refusal(write, how):
    rng, outcomes = random.Random(how), set()
    for _ in range(ROUNDS):
        path = write(damaged(rng.choice(SEEDS), rng))
        try:
            found = read(path, on_bad_record="skip") if how == "replay" else Gathered().watch(path)
        except InputError as error:
            assert path.name in str(error)
            assert str(error).count("\n") <= 1
            outcomes.add("refused")
        else:
            assert all(sender and receiver for _, sender, receiver in found.edges)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_every_damaged_message_is_an_edge_or_has_a_reason(format):
    rng = random.Random(format)
    seed = f'a,"b",{T}'.encode() if format == "csv" else jsonl(numbered(0, 1)).encode()
    messages = [damaged(seed, rng) for _ in range(ROUNDS * 10)]
    decoded = RecordDecoder(ReadOptions(format=format)).decode(messages)
    assert decoded.records.height == len(messages)
    assert decoded.edges["record"].to_list() == decoded.records["skipped"].is_null().arg_true().to_list()
