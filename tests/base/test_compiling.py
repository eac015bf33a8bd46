import os
import subprocess

from streampa.base.compiling import compiled
from tests.support.streams import write_changing_stream
from tests.support.watch_process import STREAMPA


def test_the_first_run_says_that_it_compiles_and_gives_the_same_digits(tmp_path):
    write_changing_stream(tmp_path / "e.csv")
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [*STREAMPA, "replay", tmp_path / "e.csv"]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in range(2)
    )
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert first.stdout == second.stdout != ""


def test_a_function_compiles_where_no_cache_can_be_kept():
    """As in a read-only install with no home folder, numba finds no place for this one's cache."""
    names = {"__name__": "nowhere"}
    exec(compile("def double(x): return 2 * x", "/nowhere/module.py", "exec"), names)
    assert compiled(names["double"])(21) == 42
