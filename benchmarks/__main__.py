"""Run the timed benchmarks one after another, each in a process of its own.

python -m benchmarks [NAME...]
"""

import compileall
import os
import platform
import shutil
import subprocess
import sys
from importlib.util import find_spec

TIMED = (
    "startup",
    "replay",
    "monitor",
    "scaling",
    "checkpoints",
    "refits",
    "kafka",
    "ethereum",
    "bitcoin",
    "folders",
    "backfill",
    "model",
)


def _lacking(name: str) -> str | None:
    if name == "kafka":
        from tests.support.kafka import NOT_INSTALLED, installed

        return None if installed() else NOT_INSTALLED
    if name == "ethereum":
        from tests.support.anvil import BINARY, NOT_INSTALLED

        return None if BINARY.exists() else NOT_INSTALLED
    if name in ("bitcoin", "folders") and not os.environ.get("STREAMPA_TEST_DATA"):
        return "set STREAMPA_TEST_DATA to the folder of public test data"
    return "install Java 17 or 21" if name == "backfill" and not shutil.which("java") else None


def _compile_bytecode() -> None:
    """pip does this for the baselines' libraries, but not for a checkout, and Python may be told not to."""
    for package in ("streampa", "streampa_connectors"):
        for folder in find_spec(package).submodule_search_locations:
            compileall.compile_dir(folder, quiet=1)


def main() -> None:
    _compile_bytecode()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    failed = []
    for name in sys.argv[1:] or TIMED:
        print(f"\n## {name}", flush=True)
        if lacking := _lacking(name):
            print(f"Skipped: {lacking}", flush=True)
        elif subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"\nThese did not run to their end: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
