"""A real Prometheus and Alertmanager on loopback."""

import json
import shutil
import subprocess
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest

from tests.support.ports import free_ports


def program(*names):
    """The first of these that is installed, or a skip."""
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"{names[0]} is not installed")


def check(*command, **settings):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def get(address, path, **parameters):
    """The status and body of a reply, or status 0 if nothing listens."""
    connection = HTTPConnection(address, timeout=60)
    try:
        connection.request("GET", f"{path}?{urlencode(parameters)}")
        reply = connection.getresponse()
        return reply.status, reply.read().decode()
    except ConnectionError:
        return 0, ""
    finally:
        connection.close()


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.1)
    return found


def free_address():
    return f"127.0.0.1:{free_ports(1)[0]}"


@contextmanager
def serving(log, address, ready_path, *command):
    """A process that is answering at `address`, and is killed at the end."""
    with log.open("a") as file:
        process = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )

    def ready():
        assert process.poll() is None, log.read_text()[-2000:]
        return get(address, ready_path)[0] == 200

    try:
        wait_until(ready, f"{command[0]} to start")
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def prometheus(folder, config):
    """Its address. Its data are in `folder / "data"`."""
    address = free_address()
    options = [f"--config.file={config}", f"--web.listen-address={address}"]
    options += [f"--storage.tsdb.path={folder / 'data'}", "--storage.tsdb.retention.time=100y"]
    with serving(folder / "prometheus.log", address, "/-/ready", program("prometheus"), *options):
        yield address


@contextmanager
def alertmanager(folder, config):
    address, executable = free_address(), program("prometheus-alertmanager", "alertmanager")
    options = [f"--config.file={config}", f"--web.listen-address={address}"]
    options += [f"--storage.path={folder / 'alerts'}", "--cluster.listen-address="]
    with serving(folder / "alertmanager.log", address, "/-/ready", executable, *options):
        yield address


def query(address, expression, **parameters):
    status, body = get(address, "/api/v1/query", query=expression, **parameters)
    assert status == 200, f"{expression}: {body}"
    return json.loads(body)["data"]["result"]
