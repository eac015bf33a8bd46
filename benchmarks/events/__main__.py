"""How well the event detector alerts, as Markdown tables. Everything is seeded.

python -m benchmarks.events [dated] [knob] [steps] [planted] [chain] [cost]

The real networks are looked for under $STREAMPA_TEST_DATA. Exits with 1 if a target is missed.
"""

import argparse
import os
import sys
from pathlib import Path

from . import chain, cost, dated, planted

_REAL = {"dated": dated.table, "knob": dated.knob_table, "steps": dated.steps_table, "planted": planted.table}
_SIMULATED = {"chain": chain.table, "cost": cost.table}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them unless some are named")
    known, folder = [*_REAL, *_SIMULATED], os.environ.get("STREAMPA_TEST_DATA")
    parts = parser.parse_args().parts or known
    if unknown := set(parts) - set(known):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(known)}")
    missed = False
    for part in parts:
        if part in _REAL and not folder:
            print(f"The part {part} is left out: set STREAMPA_TEST_DATA.", file=sys.stderr)
            continue
        table = _REAL[part](Path(folder)) if part in _REAL else _SIMULATED[part]()
        print(table, flush=True)
        if not table.on_target:
            missed = True
            print(f"Missed a target: {table.title}", file=sys.stderr)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
