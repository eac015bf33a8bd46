"""`replay` with all fits and detectors on, beside reading the file and beside other tools.

python -m benchmarks.replay [EDGES]
"""

import re
import sys
import tempfile
from pathlib import Path

from .baselines import baseline
from .datasets import EdgeList
from .processes import Command, Usage, in_turns, measure, megabytes, print_table, streampa, verdict

ROUNDS = 5
EDGES, EDGES_FOR_RIVALS = 20_000_000, 2_000_000
BASE_BYTES, BYTES_A_NODE = 600e6, 48
LARGE_STEP = ("--step", 20_000)
RIVALS = {
    "dict_loop": "A Python loop that counts degrees in a dict",
    "igraph_powerlaw": "igraph, with one powerlaw fit",
    "raphtory_degrees": "Raphtory, degrees in ten windows",
}

# A run, what it is compared with, and the most that their ratio should be. Each is an input and its options.
COMPARISONS = [
    ("sorted", "sorted read_csv", 2.5),
    ("sorted --step 20000", "sorted read_csv", 1.7),
    ("sorted --step 20000 --state", "sorted --step 20000", 1.3),
    ("sorted --window 1000000", "sorted", 1.3),
    ("parquet", "sorted", 1.3),
    ("parquet --step 20000", "sorted --step 20000", 1.3),
    ("zstd", "sorted", 1.3),
    ("zstd --step 20000", "sorted --step 20000", 1.3),
    ("iso", "iso read_csv", 2.5),
]
# Its file and `read_csv`'s frame would push the other files out of memory, so it takes its turns apart.
WIDE_COMPARISONS = [("ethereum", "ethereum read_csv", 2.5)]


def nodes_counted(usage: Usage, edges: int) -> int:
    """Of a replay, which must have counted every edge."""
    found = re.search(rf"In all: {edges:,} edges, ([0-9,]+) nodes", usage.log)
    if not found:
        raise SystemExit(f"replay did not count {edges:,} edges:\n{usage.log[-500:]}")
    return int(found[1].replace(",", ""))


def _command(run: str, edges: int, folder: Path) -> Command:
    kind, *options = run.split()
    path = EdgeList(edges, kind).path
    if options == ["read_csv"]:
        return baseline("read_csv", path)
    return streampa("replay", path, *options, *[folder / "state"] * ("--state" in options))


def _compare(comparisons: list[tuple[str, str, float]], edges: int, folder: Path) -> list[list[str]]:
    runs = dict.fromkeys(run for own, other, _ in comparisons for run in (other, own))
    used, rows = in_turns({run: _command(run, edges, folder) for run in runs}, ROUNDS, folder), []
    for run, other, most in comparisons:
        own, ratio = used[run], used[run].seconds / used[other].seconds
        limit = BASE_BYTES + BYTES_A_NODE * nodes_counted(own, edges)
        rows.append(
            [
                run,
                f"{own.seconds:.1f} s",
                f"{own.cpu_seconds:.1f} s",
                f"{megabytes(own.peak_bytes)} ({verdict(megabytes(limit), own.peak_bytes <= limit)})",
                f"{other}: {used[other].seconds:.1f} s, {megabytes(used[other].peak_bytes)}",
                f"{ratio:.2f} ({verdict(f'at most {most}', ratio <= most)})",
            ]
        )
    return rows


def _rivals() -> None:
    path = EdgeList(EDGES_FOR_RIVALS).path
    used = in_turns({"`replay`": streampa("replay", path)}, ROUNDS)
    used |= {title: measure(baseline(name, path)) for name, title in RIVALS.items()}
    rows = [[title, f"{each.seconds:.1f} s", megabytes(each.peak_bytes)] for title, each in used.items()]
    print_table(f"{EDGES_FOR_RIVALS:,} edges, beside other tools", ["Process", "Time", "Peak memory"], rows)


def main() -> None:
    edges = int(sys.argv[1]) if sys.argv[1:] else EDGES
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for run in ("sorted --state", "parquet"):
            measure(_command(run, EDGES_FOR_RIVALS, folder))  # Compiles
        rows = _compare(COMPARISONS, edges, folder) + _compare(WIDE_COMPARISONS, edges, folder)
    header = ["Input and options", "Time", "CPU", "Peak memory", "Compared with", "Ratio"]
    print_table(f"{edges:,} edges, medians of {ROUNDS} runs in turns", header, rows)
    _rivals()


if __name__ == "__main__":
    main()
