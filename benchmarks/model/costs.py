"""The time and memory of whole processes, beside the plain command on the same file."""

import tempfile
from pathlib import Path

from ..datasets import EdgeList
from ..processes import Usage, in_turns, measure, megabytes, print_table, streampa, verdict

# With a node for two edges. The table of partners has just grown, which is its worst case.
FIT_EDGES = 7_500_000
CLASS_EDGES = 1_000_000
PLANTED = {"three assortative": ("1,.1,.1;.1,1,.1;.1,.1,1", 3), "the paper's": ("1,.5;.5,1.5", 2)}


def _row(name: str, used: Usage, plain: Usage, most: int) -> list[str]:
    ratio = used.seconds / plain.seconds
    return [
        name,
        f"{used.seconds:.1f} s against {plain.seconds:.1f} s",
        f"{ratio:.1f}",
        f"{used.cpu_seconds / plain.cpu_seconds:.1f}",
        f"{megabytes(used.peak_bytes)} against {megabytes(plain.peak_bytes)}",
        verdict(f"{most} times", ratio <= most),
    ]


def simulated() -> None:
    path = EdgeList(FIT_EDGES).path
    measure(streampa("fit", path, "--mechanisms", "--first", 1000))  # Compiles
    used = in_turns({"plain": streampa("fit", path), "full": streampa("fit", path, "--mechanisms")}, 3)
    rows = [_row(f"`fit --mechanisms` and `fit`, {FIT_EDGES:,} edges", used["full"], used["plain"], 2)]
    more = (used["full"].peak_bytes - used["plain"].peak_bytes) / (FIT_EDGES / 2)
    with tempfile.TemporaryDirectory() as folder:
        edges, out = Path(folder, "edges.csv"), Path(folder, "out.csv")
        for name, (gamma, k) in PLANTED.items():
            measure(
                streampa(
                    "simulate", "--edges", CLASS_EDGES, "--gamma", gamma, "--repeat", 0.8, "--out", edges
                )
            )
            commands = {
                "plain": streampa("replay", edges, "--out", out),
                "full": streampa("classes", edges, "--k", k, "--out", out),
            }
            used = in_turns(commands, 3)
            title = f"`classes --k {k}` and `replay`, {CLASS_EDGES:,} edges, {name}"
            rows.append(_row(title, used["full"], used["plain"], 30))
    print_table(
        "Costs, median of 3", ["Commands", "Time", "Ratio", "Ratio of CPU time", "Peak", "Target"], rows
    )
    print(f"\nThe mechanisms take {more:.1f} more bytes a node; {verdict('at most 24', more <= 24)}.")
