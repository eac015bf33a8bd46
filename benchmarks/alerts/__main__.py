"""How well the detector alerts, as the tables of docs/validation.md. Every stream is seeded.

python -m benchmarks.alerts [stable] [changes] [rivals] [other] [real] [bands]

The real edge lists are looked for under $STREAMPA_TEST_DATA. Exits with 1 if a target is missed.
"""

import argparse
import sys

from . import bands, changes, real, stable
from .tables import Table

PARTS = ("stable", "changes", "rivals", "other", "real", "bands")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them unless some are named")
    parts = set(parser.parse_args().parts or PARTS)
    if unknown := parts - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    missed = []

    def show(table: Table) -> None:
        print(table, flush=True)
        if not table.on_target:
            missed.append(table.title)

    if parts & {"stable", "rivals"}:
        quiet = stable.run()
        show(stable.table(quiet))
    if parts & {"changes", "rivals"}:
        planted = changes.run()
        show(changes.table(planted))
    if "rivals" in parts:
        from . import rivals  # Only this part needs river.

        show(rivals.table(quiet, planted))
    if "other" in parts:
        show(stable.harder_table())
        show(changes.other_table())
    if "real" in parts:
        if real.folder():
            show(real.table())
        else:
            print("Real networks are left out: set STREAMPA_TEST_DATA to their folder.", file=sys.stderr)
    if "bands" in parts:
        show(bands.table())
    for title in missed:
        print(f"Missed a target: {title}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
