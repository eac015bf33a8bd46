import socket
from urllib.parse import urlsplit

import pytest
import requests

from streampa.output.notify import courier
from tests.support.receiver import Receiver


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    """No test here can look up, and so reach, any other host."""
    look_up, others = socket.getaddrinfo, []

    def guarded(host, *arguments, **options):
        if host != "127.0.0.1":
            others.append(host)
            raise socket.gaierror(f"{host} is not loopback")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr(socket, "getfqdn", lambda name="": "localhost")
    monkeypatch.setenv("no_proxy", "*")
    yield
    assert others == []


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(courier, "_PAUSES_SECONDS", (0.01, 0.02))


@pytest.fixture
def receiver(monkeypatch):
    """It also stands in for each service whose address is fixed in Apprise."""
    send = requests.adapters.HTTPAdapter.send
    with Receiver() as server:
        server.reply = b"ok"

        def to_loopback(adapter, request, **options):
            request.url = urlsplit(request.url)._replace(scheme="http", netloc=server.url[7:]).geturl()
            return send(adapter, request, **options)

        monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", to_loopback)
        yield server
        if server.gate:
            server.gate.set()
