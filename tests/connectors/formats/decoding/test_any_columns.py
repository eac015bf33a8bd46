"""Real edge lists with shuffled, renamed and added columns are read rightly, or refused with right advice."""

import csv
import gzip
import os
import random
import re
from collections import Counter
from datetime import UTC, datetime

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from tests.connectors.gathering import read

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("STREAMPA_TEST_FUZZ_ROUNDS", 300))
ENDS = [
    *(("sender", "receiver"), ("From", "To"), ("src_id", "dst_id"), ("sourceNode", "targetNode")),
    *(("t.from_address", "t.to_address"), (":START_ID", ":END_ID"), ("payer", "payee"), ("node1", "node2")),
    *(("Seller Wallet", "Buyer Wallet"), ("nameOrig", "nameDest"), ("u", "v"), ("FROM_ACCT", "TO_ACCT")),
]
UNKNOWN_ENDS = [("absender", "empfaenger"), ("asker", "helper")]
TIMES = ["time", "Timestamp", "created_at", "blockTime", "event_ts", "Date (UTC)", "when", "zeitpunkt"]
SPELLINGS = [
    str,
    lambda time: f"{time}000",
    lambda time: f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S}",
]
# Names, and the cell of row n
PADDING = [
    (("", "row", "id", "index"), lambda rng, n: n),
    (("No", "line", "seq"), lambda rng, n: 5001 + n),
    (("hash", "tx_hash", "txid"), lambda rng, n: f"0x{rng.getrandbits(256):064x}"),
    (("amount", "value", "betrag"), lambda rng, n: f"{rng.lognormvariate(3, 2):.2f}"),
    (("wei", "quantity"), lambda rng, n: rng.randrange(10 ** rng.randint(15, 24))),
    (("cents", "units"), lambda rng, n: int(rng.lognormvariate(5, 2))),
    (("flag", "is_fraud"), lambda rng, n: int(rng.random() < 0.1)),
    (("rating", "stars"), lambda rng, n: rng.randint(1, 5)),
    (("kind", "channel"), lambda rng, n: rng.choice(["web", "app", "pos"])),
]


@pytest.fixture(scope="module")
def networks(real_data):
    found = []
    for path in sorted((real_data / "data" / "edges").iterdir()):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
            rows = [re.split("[ ,\t]", line.strip()) for _, line in zip(range(20_000), file, strict=False)]
        found.append(
            [
                (int(float(row[3 if path.suffix == ".csv" else 2])), *row[:2])
                for row in rows
                if row[0].isalnum()
            ]
        )
    with gzip.open(real_data / "data" / "ethereum" / "etl-transactions-2017.csv.gz", "rt") as file:
        rows = [row for row in csv.DictReader(file) if row["to_address"]]
    return [*found, [(int(row["block_timestamp"]), row["from_address"], row["to_address"]) for row in rows]]


def numbered_in_turn(edges):
    ids = {}
    return [(time, *(str(ids.setdefault(end, len(ids))) for end in ends)) for time, *ends in edges]


def disguised(rng, edges):
    """The text of a table of these edges. Without a header, its ends keep their order."""
    has_header, spelt = rng.random() < 0.5, rng.choice(SPELLINGS)
    ends = rng.choice(UNKNOWN_ENDS if rng.random() < 0.06 else ENDS)
    sender, receiver = ([name, *(edge[at] for edge in edges)] for at, name in enumerate(ends, 1))
    columns = [sender, receiver, [rng.choice(TIMES), *(spelt(edge[0]) for edge in edges)]]
    for names, cell in rng.sample(PADDING, rng.randint(0, 4)):
        columns.append([rng.choice(names), *(cell(rng, n) for n in range(len(edges)))])
    rng.shuffle(columns)
    first, second = sorted((columns.index(sender), columns.index(receiver)))
    if not has_header or ends in UNKNOWN_ENDS:
        columns[first], columns[second] = sender, receiver
    separator, rows = rng.choice(",;\t|"), list(zip(*columns, strict=True))
    return "".join(separator.join(map(str, row)) + "\n" for row in rows[not has_header :])


def test_every_table_is_read_rightly_or_refused_with_right_advice(networks, write):
    outcomes, wrong = Counter(), []
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        network, size = rng.choice(networks), rng.choice([40, 100, 300, 1200])
        start = rng.choice([0, rng.randrange(len(network) - size)])
        edges = network[start : start + size]
        if seed % 3 == 0:
            edges = numbered_in_turn(edges)
        path, expected = write(disguised(rng, edges)), sorted(edges, key=lambda edge: edge[0])
        try:
            outcome, found = "read", [read(path).edges]
        except InputError as error:
            advice = [
                each for each in re.findall(r"--columns (\w+=[\w=,.]*\w)", str(error)) if "=N" not in each
            ]
            outcome = "advised" if advice else "refused"
            found = [
                read(path, columns=ReadOptions.given({"columns": each}).columns).edges for each in advice
            ]
        outcomes[outcome] += 1
        if any(each != expected for each in found):
            wrong.append((seed, outcome, size, path.read_text().split("\n")[:3]))
    print(dict(outcomes))
    assert wrong == []
    assert outcomes["read"] >= 0.9 * ROUNDS
