"""Delivery by a whole `watch`."""

import json
import threading
from datetime import datetime
from pathlib import Path

import polars as pl
import pytest

from streampa.output.notify import outbox, webhook
from tests.support.streams import json_lines, write_changing_stream

WATCH = ("watch", "e.csv", "--until-end", "--listen", "off", "--out", "r.csv", "--alerts", "a.jsonl")


@pytest.fixture(autouse=True)
def _stream(cli):
    write_changing_stream(Path("e.csv"))


def test_an_alert_is_retried_until_it_is_taken_and_has_all_its_fields(cli, receiver):
    receiver.answers = [500, 429, *[503] * 8]
    cli(*WATCH, "--webhook", receiver.url.replace("//", "//user:p%40ss@") + "/hook")
    (alert,) = json_lines(Path("a.jsonl"))
    body = receiver.bodies[-1]
    assert [body["id"] for body in receiver.bodies] == [alert["id"]] * 11
    assert body == {**alert, "name": "e", "text": body["text"], "mrkdwn": False}
    assert body["text"].startswith(f"e, {alert['severity']}: ") and alert["message"] in body["text"]
    assert receiver.headers[-1]["Authorization"] == "Basic dXNlcjpwQHNz"
    assert receiver.headers[-1]["Idempotency-Key"] == alert["id"]


@pytest.mark.parametrize("answer", [302, 404, (429, "600")])
def test_what_a_run_could_not_deliver_the_next_does(cli, receiver, answer):
    receiver.answers = [answer]
    failed = cli(*WATCH, "--state", "s", "--webhook", f"{receiver.url}/secret")
    assert (failed.code, len(receiver.bodies)) == (0, 1)
    assert "(HTTP " in failed.err and "secret" not in failed.err
    assert not any(b"secret" in file.read_bytes() for file in Path("s").iterdir())
    cli(*WATCH, "--state", "s")
    assert json.loads(cli("state", "s", "--json").out)["undelivered_alerts"] == 1
    for _ in range(2):
        cli(*WATCH, "--state", "s", "--webhook", receiver.url)
    assert receiver.bodies == [receiver.bodies[0]] * 2


def test_a_receiver_that_hangs_does_not_hold_up_ingestion(cli, receiver, monkeypatch):
    monkeypatch.setattr(outbox, "_DRAIN_SECONDS", 0.3)
    monkeypatch.setattr(webhook, "_TIMEOUT_SECONDS", 600)
    receiver.gate = threading.Event()
    outcome = cli(*WATCH, "--webhook", receiver.url)
    assert "60,000 edges" in outcome.err
    assert "have not reached the webhook" in outcome.err


def test_old_alerts_are_recorded_but_not_sent(cli, receiver):
    outcome = cli(*WATCH, "--webhook", receiver.url, "--max-age", "6h")
    assert (outcome.code, len(json_lines(Path("a.jsonl"))), receiver.bodies) == (0, 1, [])
    assert "older than --max-age" in outcome.err


def test_a_sweep_planted_in_a_real_stream_is_one_post_with_its_links(cli, receiver, real_data):
    lines = (real_data / "data/edges/soc-sign-bitcoinotc.csv").read_text().splitlines()
    rows = [line.split(",") for line in lines]
    edges = [(sender, receiver, float(time)) for sender, receiver, _, time in rows]
    start = datetime.fromisoformat("2014-09-10T12:00Z").timestamp()
    payers = sorted({sender for sender, _, time in edges if time < start})[:100]
    edges += [(payer, "0x/sweeper", start + 30 * i) for i, payer in enumerate(payers)]
    frame = pl.DataFrame(edges, ["sender", "receiver", "time"], orient="row")
    frame.sort("time", maintain_order=True).write_csv("e.csv")
    links = ("--explorer", "https://scan.example/{id}", "--public-url", "https://page.example/")
    cli(*WATCH, "--webhook", receiver.url, "--name", "OTC", *links)
    posts = [body for body in receiver.bodies if "2014-09-09" < body["time"] < "2014-09-20"]
    (post,) = [body for body in posts if body["kind"] != "drift"]
    assert len(posts) <= 2 and post["name"] == "OTC"
    assert post["text"].startswith(f"OTC, {post['severity']}: sweep into one node since 2014-09-10 12:00 UTC")
    for link in ("https://scan.example/0x%2Fsweeper", f"https://page.example/#incident-{post['incident']}"):
        assert link in post["text"]
