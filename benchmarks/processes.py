"""Times whole processes, and prints what they took.

Linux counts a parent's memory in its child's peak, so a benchmark that uses this imports nothing heavy.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[object]

# Only the end of what a process printed is kept, since that may be all of its rows.
_LOG_BYTES = 2**20


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_bytes: float
    log: str


def streampa(*arguments: object) -> Command:
    return [sys.executable, "-m", "streampa", *arguments]


def measure(command: Command, environment: Mapping[str, str] | None = None) -> Usage:
    with tempfile.TemporaryFile() as log:
        began = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, env={**os.environ, **(environment or {})}
        )
        _, status, used = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_BYTES))
        text = log.read().decode(errors="replace")
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} exited with {process.returncode}:\n{text[-2000:]}")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(seconds, used.ru_utime + used.ru_stime, peak, text)


def in_turns(commands: Mapping[str, Command], rounds: int, scratch: Path | None = None) -> dict[str, Usage]:
    """Median times and the highest peak. Taking turns spreads the machine's slow spells over all.

    The folder `scratch` is emptied before each run.
    """

    def afresh(command: Command) -> Usage:
        if scratch:
            shutil.rmtree(scratch)
            scratch.mkdir()
        return measure(command)

    runs = [{name: afresh(command) for name, command in commands.items()} for _ in range(rounds)]
    return {
        name: Usage(
            statistics.median(run[name].seconds for run in runs),
            statistics.median(run[name].cpu_seconds for run in runs),
            max(run[name].peak_bytes for run in runs),
            runs[-1][name].log,
        )
        for name in commands
    }


def megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'MISSED'}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
