"""python -m benchmarks.model [costs] [mechanisms] [classes]

The real networks come from STREAMPA_TEST_DATA, and are left out without it.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

# Costs come first, while this process is still small.
PARTS = ("costs", "mechanisms", "classes")


def main() -> None:
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    folder = os.environ.get("STREAMPA_TEST_DATA")
    for part in PARTS:
        if part in (sys.argv[1:] or PARTS):
            module = import_module(f".{part}", __package__)
            module.simulated()
            if folder and hasattr(module, "real"):
                module.real(Path(folder, "data"))


if __name__ == "__main__":
    main()
