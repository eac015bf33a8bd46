"""How `replay`'s time and memory grow with edges and nodes.

python -m benchmarks.scaling
"""

from .datasets import EdgeList
from .processes import in_turns, measure, megabytes, print_table, streampa, verdict
from .replay import BASE_BYTES, BYTES_A_NODE, LARGE_STEP, nodes_counted

# 25.4 million edges bring just enough nodes to double the table, which is the worst case for memory.
SORTED_EDGES = (3_000_000, 25_400_000, 30_000_000)


def main() -> None:
    inputs = [*map(EdgeList, SORTED_EDGES), EdgeList(30_000_000, "shuffled")]
    replays = {data: streampa("replay", data.path, *LARGE_STEP) for data in inputs}
    measure(replays[inputs[0]])  # Compiles
    used = {data: in_turns({"replay": command}, 3)["replay"] for data, command in replays.items()}
    nodes = {data: nodes_counted(usage, data.edges) for data, usage in used.items()}
    rows = []
    for data, usage in used.items():
        limit = 2e9 if data.kind == "shuffled" else BASE_BYTES + BYTES_A_NODE * nodes[data]
        rows.append(
            [
                f"{data.edges:,} {data.kind}",
                f"{nodes[data]:,}",
                f"{usage.seconds:.2f} s",
                f"{usage.seconds / data.edges * 1e9:.0f} ns",
                megabytes(usage.peak_bytes),
                verdict(megabytes(limit), usage.peak_bytes <= limit),
            ]
        )
    print_table("Scaling", ["Edges", "Nodes", "Time", "Per edge", "Peak memory", "Memory limit"], rows)

    small, _, large, _ = inputs
    slowing = (used[large].seconds / large.edges) / (used[small].seconds / small.edges)
    print(
        f"\nTime per edge, 30 over 3 million edges: {slowing:.2f} ({verdict('at most 1.5', slowing <= 1.5)})"
    )


if __name__ == "__main__":
    main()
