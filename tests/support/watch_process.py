"""`streampa watch` as a whole process, and simulated messages to feed it."""

import subprocess
import sys
import time
from http.client import HTTPConnection

import polars as pl

from tests.support.ports import free_ports

STREAMPA = (sys.executable, "-m", "streampa")


def streampa(*arguments):
    done = subprocess.run([*STREAMPA, *map(str, arguments)], capture_output=True, text=True, timeout=900)
    if done.returncode:
        raise RuntimeError(f"streampa {arguments[0]} exited with {done.returncode}:\n{done.stderr}")
    return done.stdout


def simulated_messages(folder, edges, edges_a_second=1):
    """JSON edges of a network whose `a` changes half way."""
    path = folder / "simulated.csv"
    streampa("simulate", "--edges", edges, "--change", f"{edges // 2}:a=3", "--seed", 1, "--out", path)
    moment = 1_600_000_000 + pl.int_range(pl.len()) // edges_a_second
    frame = pl.read_csv(path, infer_schema=False).select(moment.alias("time"), "sender", "receiver")
    return frame.write_ndjson().encode().splitlines()


class Watch:
    """A running `watch`, killed on leaving the `with` block."""

    def __init__(self, log, *arguments):
        self._log, (self._port,) = log, free_ports(1)
        self.url = f"http://127.0.0.1:{self._port}"
        command = [*STREAMPA, "watch", *map(str, arguments), "--listen", f"127.0.0.1:{self._port}"]
        with log.open("a") as file:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def check_alive(self):
        if self.process.poll() is not None:
            raise RuntimeError(
                f"watch exited with {self.process.returncode}:\n{self._log.read_text()[-2000:]}"
            )

    def scrape(self):
        """The text of /metrics, which is empty until the process listens."""
        connection = HTTPConnection("127.0.0.1", self._port, timeout=30)
        try:
            connection.request("GET", "/metrics")
            return connection.getresponse().read().decode()
        except ConnectionRefusedError:
            return ""
        finally:
            connection.close()

    def count(self, metric):
        """-1 while it starts."""
        _, found, rest = self.scrape().partition(f"\nstreampa_{metric} ")
        return int(float(rest.partition("\n")[0])) if found else -1

    def edges(self):
        return self.count("edges_total")

    def wait_for_checkpoints(self, count):
        while self.count("checkpoint_duration_seconds_count") < count:
            self.check_alive()
            time.sleep(0.02)

    def wait_for(self, edges, seconds=180):
        deadline = time.monotonic() + seconds
        while (counted := self.edges()) < edges:
            self.check_alive()
            if time.monotonic() > deadline:
                raise TimeoutError(f"watch has {counted} of {edges} edges:\n{self._log.read_text()[-2000:]}")
            time.sleep(0.05)
