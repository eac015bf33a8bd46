import json
import threading
from pathlib import Path

import pytest

from streampa.alerts.alert import Alert
from streampa.output import webhook
from tests.support.receiver import Receiver
from tests.support.streams import json_lines, write_changing_stream

WATCH = ("watch", "e.csv", "--until-end", "--listen", "off", "--out", "r.csv", "--alerts", "a.jsonl")


@pytest.fixture
def receiver(cli, monkeypatch):
    write_changing_stream(Path("e.csv"))
    monkeypatch.setattr(webhook, "_PAUSES_SECONDS", (0.01,) * 5)
    with Receiver() as server:
        yield server


def test_an_alert_is_retried_until_it_is_taken(cli, receiver):
    receiver.answers = [500, 429, 200]
    cli(*WATCH, "--webhook", receiver.url.replace("//", "//user:p%40ss@") + "/hook")
    (alert,) = json_lines(Path("a.jsonl"))
    assert [body["id"] for body in receiver.bodies] == [alert["id"]] * 3
    assert alert.items() <= receiver.bodies[-1].items()
    assert alert["message"] in receiver.bodies[-1]["text"]
    assert receiver.headers[-1]["Authorization"] == "Basic dXNlcjpwQHNz"


@pytest.mark.parametrize(("answer", "tries"), [(503, 6), (302, 1), (404, 1)])
def test_retries_are_bounded_and_the_next_start_delivers(cli, receiver, answer, tries):
    receiver.answers = [answer] * 100
    failed = cli(*WATCH, "--state", "s", "--webhook", f"{receiver.url}/secret")
    assert (failed.code, len(receiver.bodies)) == (0, tries)
    assert f"HTTP {answer}" in failed.err
    assert "secret" not in failed.err
    receiver.answers = []
    cli(*WATCH, "--state", "s")
    assert json.loads(cli("state", "s", "--json").out)["undelivered_alerts"] == 1
    for _ in range(2):
        cli(*WATCH, "--state", "s", "--webhook", receiver.url)
    assert [body["id"] for body in receiver.bodies] == [json_lines(Path("a.jsonl"))[0]["id"]] * (tries + 1)


def test_a_receiver_that_hangs_does_not_hold_up_ingestion(cli, receiver, monkeypatch):
    monkeypatch.setattr(webhook, "_DRAIN_SECONDS", 0.3)
    monkeypatch.setattr(webhook, "_TIMEOUT_SECONDS", 600)
    receiver.gate = threading.Event()
    outcome = cli(*WATCH, "--webhook", receiver.url)
    receiver.gate.set()
    assert "60,000 edges" in outcome.err
    assert "have not reached the webhook" in outcome.err


def test_markup_in_a_message_stays_text(receiver):
    hook = webhook.Webhook(receiver.url)
    when = (1, 1000, "2020-01-01T00:00:00Z")
    alert = Alert("1", *when, *when, "a", "up", 1, 2, 5, None, None, [], "<!channel> & co")
    hook.open(None, [alert.to_dict()])
    hook.drain()
    assert receiver.bodies[0]["text"] == "streampa: &lt;!channel&gt; &amp; co"
