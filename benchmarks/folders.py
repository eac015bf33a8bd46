"""A folder of full modern blocks, end to end: python -m benchmarks.folders [BLOCKS]

STREAMPA_TEST_DATA is the folder of public test data. It exits with 1 if the target is missed.
"""

import filecmp
import os
import sys
import tempfile
from pathlib import Path

from .processes import in_turns, measure, megabytes, print_table, streampa, verdict

TRANSACTIONS_A_BLOCK = 4864
LEAST_SPEEDUP = 2


def main() -> None:
    blocks = int(sys.argv[1]) if sys.argv[1:] else 200
    if not (data := os.environ.get("STREAMPA_TEST_DATA")):
        sys.exit("Set STREAMPA_TEST_DATA to the folder of public test data.")
    samples = Path(data, "data", "bitcoin")
    with tempfile.TemporaryDirectory() as scratch:
        whole, bare = Path(scratch, "with-undo"), Path(scratch, "without")
        whole.mkdir()
        bare.mkdir()
        measure([sys.executable, "-m", "benchmarks.modern_chain", samples / "single-blocks", whole, blocks])
        for path in [*whole.glob("blk*"), whole / "xor.dat"]:
            (bare / path.name).hardlink_to(path)
        size = sum(path.stat().st_size for path in whole.iterdir())

        def commands(undo: Path, no_undo: Path) -> dict[str, object]:
            replay = ("replay", "--step", "1h", "--out")
            return {
                "`replay`, with undo files": streampa(*replay, whole.with_suffix(".csv"), undo),
                "`replay`, without": streampa(*replay, bare.with_suffix(".csv"), no_undo),
                "`cluster`, with undo files": streampa("cluster", undo, "--out", Path(scratch, "e.parquet")),
            }

        in_turns(commands(samples / "regtest-pruned", samples / "blk-0-599"), 1)  # Compiles
        used = in_turns(commands(whole, bare), 1)
        if not filecmp.cmp(whole.with_suffix(".csv"), bare.with_suffix(".csv"), shallow=False):
            sys.exit("The rows differ between the two ways of reading.")
    count, (fast, slow, _) = blocks * TRANSACTIONS_A_BLOCK, used.values()
    print_table(
        f"{blocks} blocks, {count:,} transactions, {megabytes(size)}.",
        ("Command", "Transactions a second", "A CPU second", "Peak memory"),
        (
            (
                name,
                f"{count / one.seconds:,.0f}",
                f"{count / one.cpu_seconds:,.0f}",
                megabytes(one.peak_bytes),
            )
            for name, one in used.items()
        ),
    )
    ratio, by_cpu = slow.seconds / fast.seconds, slow.cpu_seconds / fast.cpu_seconds
    print(f"\nUndo files are {ratio:.1f} times as fast, and {by_cpu:.1f} times by CPU time.")
    print(verdict(f"At least {LEAST_SPEEDUP} times", ratio >= LEAST_SPEEDUP))
    sys.exit(ratio < LEAST_SPEEDUP)


if __name__ == "__main__":
    main()
