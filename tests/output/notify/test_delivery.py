"""Who hears of what, and how tries go on, with the clock shortened."""

import json
import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from streampa.engine.rows import Findings
from streampa.output.notify import webhook
from streampa.output.notify.announcer import Announcer
from streampa.output.notify.outbox import Outbox
from streampa.output.notify.services import open_services
from streampa.output.notify.target import Failure
from streampa.output.notify.webhook import Webhook
from streampa.output.sink import Past
from streampa.output.wording.naming import Naming
from tests.support.incidents import HOUR, START, incident_of, sweep
from tests.support.ports import free_ports
from tests.support.prometheus import wait_until
from tests.support.receiver import Receiver

DISCORD = "discord://123456789/token"


@contextmanager
def announcing(*targets, remembered=(None, None), **filters):
    """An open announcer. `remembered` is that of the outbox and of the announcer."""
    announcer = Announcer(Outbox(targets, Naming()), Naming(), **filters)
    sinks = announcer.outbox, announcer
    for sink, kept in zip(sinks, remembered, strict=True):
        sink.open(Past(), kept)
    try:
        yield announcer
    finally:
        announcer.outbox.close()


def settle(announcer):
    wait_until(lambda: not announcer.outbox.undelivered, "delivery", 60)


def titles(receiver):
    return [body["content"].partition(":")[0].removeprefix("streampa, ") for body in receiver.bodies]


@pytest.mark.parametrize("service", ["webhook", "discord"])
def test_retry_after_is_waited_out(receiver, service):
    receiver.answers = [(429, "0.6")]
    with announcing(
        Webhook(receiver.url) if service == "webhook" else open_services([DISCORD])[0]
    ) as announcer:
        announcer.write(Findings((), [sweep(key="1"), sweep(key="2")]))
        settle(announcer)
    assert len(receiver.times) == 3 and receiver.times[1] - receiver.times[0] >= 0.6


@pytest.mark.parametrize(("header", "seconds"), [("soon", None), ("nan", None), ("-3", 0), ("1e9", 3600)])
def test_a_wrong_retry_after_does_no_harm(header, seconds):
    assert Failure.of_reply(429, header) == ("HTTP 429", False, seconds)


def test_retry_after_may_be_a_date():
    assert 600 < Failure.of_reply(503, formatdate(time.time() + 900, usegmt=True)).retry_after <= 900


def test_an_outage_ends_in_delivery_in_order_with_no_new_alert(monkeypatch):
    (port,) = free_ports(1)
    target, tries = Webhook(f"http://127.0.0.1:{port}"), []
    monkeypatch.setattr(target, "send", lambda one: tries.append(one) or Webhook.send(target, one))
    with announcing(target) as announcer:
        announcer.write(Findings((), [sweep(key=key) for key in "123"]))
        wait_until(lambda: len(tries) > 20, "many tries")
        with Receiver(port) as receiver:
            settle(announcer)
    assert [body["id"] for body in receiver.bodies] == ["1", "2", "3"]


def test_a_message_that_always_fails_does_not_block_the_next(receiver, monkeypatch):
    target = Webhook(receiver.url)
    monkeypatch.setattr(
        target, "send", lambda one: Failure("HTTP 500") if one.id == "1" else Webhook.send(target, one)
    )
    with announcing(target) as announcer:
        announcer.write(Findings((), [sweep(key="1"), sweep(key="2")]))
        assert wait_until(lambda: receiver.bodies, "the second alert")[0]["id"] == "2"


def test_a_target_that_hangs_does_not_hold_up_another(receiver, monkeypatch):
    monkeypatch.setattr(webhook, "_TIMEOUT_SECONDS", 600)
    with Receiver() as hung, announcing(Webhook(hung.url), *open_services([DISCORD])) as announcer:
        hung.gate = threading.Event()
        announcer.write(Findings((), [sweep(key="1"), sweep(key="2")]))
        wait_until(lambda: announcer.outbox.undelivered == 2 and hung.bodies, "the other target")
        assert (len(receiver.bodies), len(hung.bodies)) == (2, 1)
        hung.gate.set()


def test_services_hear_the_end_of_what_they_were_told_even_after_a_restart(receiver):
    minor, major = sweep(key="1", severity="info"), sweep(key="2", severity="critical")
    with Receiver() as hook:
        targets = Webhook(hook.url), *open_services([DISCORD])
        with announcing(*targets, least="warning") as first:
            first.write(Findings((), [minor, major]))
            settle(first)
        remembered = json.loads(json.dumps([first.outbox.remember(), first.remember()]))
        with announcing(*targets, remembered=remembered, least="warning") as second:
            second.write(Findings((), ended=[incident_of(minor), incident_of(major)]))
            settle(second)
    assert titles(receiver) == ["critical", "ended"] and [body["id"] for body in hook.bodies] == ["2"]
    assert "lasted 6 hours, then went back to normal" in receiver.bodies[1]["content"]


def test_a_silence_is_told_once(receiver):
    with announcing(Webhook(receiver.url)) as announcer:
        for findings in (Findings((), notices=[sweep()]), Findings((), [sweep()])):
            announcer.write(findings)
            settle(announcer)
    assert len(receiver.bodies) == 1


@pytest.mark.parametrize("is_borne_out", [False, True])
def test_a_silence_that_was_only_late_edges_is_withdrawn_even_after_a_restart(receiver, is_borne_out):
    notice, targets = sweep(), open_services([DISCORD])
    with announcing(*targets) as first:
        first.status = SimpleNamespace(incidents=[], clock=START * 10**9)
        first.write(Findings((), notices=[notice]))
        settle(first)
    with announcing(*targets, remembered=(None, json.loads(json.dumps(first.remember())))) as second:
        second.status = SimpleNamespace(incidents=[], clock=(START + 4 * HOUR) * 10**9)
        for findings in (Findings((), [notice] * is_borne_out), Findings(())):
            second.write(findings)
            settle(second)
    assert titles(receiver) == (["warning"] if is_borne_out else ["warning", "withdrawn"])


def test_a_catch_up_tells_only_of_what_is_recent_or_still_open(receiver):
    now = int(time.time())
    over, lasting, new = (
        sweep(key=key, at=now - age * HOUR) for key, age in (("1", 90), ("2", 50), ("3", 4))
    )
    incidents = [incident_of(over), incident_of(lasting, "open")]
    with announcing(Webhook(receiver.url), max_age=6 * HOUR) as announcer:
        announcer.status = SimpleNamespace(incidents=incidents, clock=(now - 40 * HOUR) * 10**9)
        announcer.write(Findings((), [over, lasting], incidents[:1]))
        settle(announcer)
        assert receiver.bodies == []
        announcer.status.clock = now * 10**9
        announcer.write(Findings((), [new]))
        settle(announcer)
    assert sorted(body["id"] for body in receiver.bodies) == ["2", "3"]


def test_markup_in_the_webhooks_text_stays_text_and_its_fields_stay_exact(receiver):
    with announcing(Webhook(receiver.url)) as announcer:
        announcer.write(Findings((), [sweep("<!channel> & @everyone")]))
        settle(announcer)
    (body,) = receiver.bodies
    assert "&lt;!channel&gt; &amp; @\u200beveryone" in body["text"]
    assert body["facts"]["actors"][0]["node"] == "<!channel> & @everyone"
