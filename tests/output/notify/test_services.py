"""What each service is sent, by Apprise's own plugin for it, as a receiver on loopback sees it."""

import email
import email.policy
import re
import sys
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller

from streampa.output.notify.services import open_services
from streampa.output.notify.target import Notification
from streampa.output.wording.naming import Naming
from tests.support.incidents import incident_of, sweep
from tests.support.ports import free_ports

SECRET = "s3cr3tT0k3n"
URLS = {
    "discord": f"discord://123456789/{SECRET}",
    "teams": f"workflows://teams.invalid/flow/{SECRET}",
    "slack": f"slack://T1JJ3T3L2/A1BRTD4JD/{SECRET}",
    "telegram": f"tgram://123456789:{SECRET}/42",
    "pagerduty": f"pagerduty://{SECRET}@key",
}
# In characters, as Apprise has them from each service
LIMITS = {"discord": 2000, "teams": 1000, "slack": 35_000, "telegram": 4096, "pagerduty": 1024}
PAGE, EXPLORER = "https://page.example/", "https://scan.example/address/"
MARKUP = "@everyone <!channel> <at>all</at> [x](http://bad.example) **b**"


def naming(name="Centra", **node_names):
    return Naming(lambda: name, node_names, EXPLORER + "{id}", PAGE)


def shown(service, body):
    """The text that a person is shown, as it is sent."""
    if service == "teams":
        (attachment,) = body["attachments"]
        assert (body["type"], attachment["content"]["type"]) == ("message", "AdaptiveCard")
        assert "entities" not in attachment["content"]["msteams"]
        return "\n".join(block["text"] for block in attachment["content"]["body"])
    if service == "slack":
        return "{title}\n{text}".format(**body["attachments"][0])
    return body["payload"]["summary"] if service == "pagerduty" else body.get("content") or body["text"]


def sent(service, receiver, notification):
    (target,) = open_services([URLS[service]])
    assert target.send(notification) is None
    (body,) = receiver.bodies
    return shown(service, body)


@pytest.mark.parametrize("service", URLS)
def test_each_service_gets_the_message_in_its_own_form(receiver, service):
    text = sent(service, receiver, Notification.of_alert(sweep(), naming(**{"0xabc": "Big exchange"})))
    assert text.startswith("Centra, warning: sweep into one node since 2018-04-05 00:00 UTC")
    for part in ("412 edges in 3 hours", "Big exchange (0xabc)", f"{EXPLORER}0xabc", f"{PAGE}#incident-0a"):
        assert part in text


@pytest.mark.parametrize("service", URLS)
def test_long_ids_and_names_stay_within_the_limit_and_the_links_whole(receiver, service):
    nodes = [letter * 150 for letter in "abcde"]
    names = dict.fromkeys(nodes, "<😀*" * 50)
    text = sent(service, receiver, Notification.of_alert(sweep(*nodes), naming("<😀*" * 50, **names)))
    body = text.partition("\n")[2] if service == "teams" else text
    assert len(body.encode("utf-16-le")) // 2 <= LIMITS[service]
    assert f"{PAGE}#incident-0a" in text and EXPLORER + nodes[0] in text


@pytest.mark.parametrize("service", URLS)
def test_markup_stays_text(receiver, service):
    text = sent(service, receiver, Notification.of_alert(sweep(MARKUP), naming(MARKUP, **{MARKUP: MARKUP})))
    assert "everyone" in text and "@everyone" not in text and "http://bad" not in text
    if service != "pagerduty":  # It shows plain text.
        assert "<!channel>" not in text and "<at>" not in text
    if service in ("discord", "teams"):
        assert "**" not in text and "[x]" not in text


def test_an_end_resolves_the_page_that_its_alert_opened(receiver):
    (target,) = open_services([URLS["pagerduty"]])
    alert = sweep(severity="critical")
    target.send(Notification.of_alert(alert, naming()))
    target.send(Notification.of_end(incident_of(alert), naming()))
    opened, closed = receiver.bodies
    assert (opened["event_action"], opened["payload"]["severity"]) == ("trigger", "critical")
    assert (closed["event_action"], closed["dedup_key"]) == ("resolve", opened["dedup_key"])


@pytest.mark.parametrize("service", URLS)
def test_retry_after_is_read_and_the_plugin_does_not_try_again_by_itself(receiver, service):
    receiver.answers = [(429, "20")]
    (target,) = open_services([URLS[service]])
    assert target.send(Notification.of_alert(sweep(), naming())) == ("HTTP 429", False, 20)
    assert len(receiver.bodies) == 1


def test_a_recipient_that_fails_brings_the_others_no_repeat(receiver):
    receiver.answers = [200, 500]
    (target,) = open_services([URLS["telegram"] + "/43"])
    notification = Notification.of_alert(sweep(), naming())
    assert [target.send(notification), target.send(notification)] == [("HTTP 500", False, None), None]
    assert [body["chat_id"] for body in receiver.bodies] == [42, 43, 43]


class Mailbox:
    def __init__(self):
        self.mails, self.answer = [], "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return self.answer


@pytest.fixture
def mailbox():
    box, (port,) = Mailbox(), free_ports(1)
    server = Controller(box, "127.0.0.1", port, server_hostname="localhost", ready_timeout=60)
    server.start()
    box.url = f"mailto://127.0.0.1:{port}?from=streampa@example.org&to=oncall@example.org"
    yield box
    server.stop()


def test_a_mail_has_the_title_as_its_subject_and_no_header_or_tag_from_a_name(mailbox):
    name = "Centra\r\nBcc: x@example.org <img src=x>"
    (target,) = open_services([mailbox.url])
    assert target.send(Notification.of_alert(sweep(name), naming(name))) is None
    (mail,) = mailbox.mails
    assert re.fullmatch(r"Centra.*, warning: sweep into one node since 2018-04-05 00:00 UTC", mail["Subject"])
    assert (mail["To"], mail["Bcc"], mail.defects) == ("oncall@example.org", None, [])
    assert mail.get_content_type() == "text/plain" and f"{PAGE}#incident-0a" in mail.get_content()


def test_a_mail_server_that_refuses_is_not_tried_again_soon(mailbox):
    (target,) = open_services([mailbox.url])
    failures = []
    for mailbox.answer in ("451 Later", "554 No"):
        failures.append(target.send(Notification.of_alert(sweep(), naming())))
    assert [failure.refused for failure in failures] == [False, True]


def test_notify_test_sends_a_sample_and_its_end(cli, receiver, mailbox):
    outcome = cli("notify-test", "--notify", URLS["discord"], "--notify", mailbox.url, "--name", "Centra")
    assert (outcome.code, outcome.out.count("delivered")) == (0, 2)
    titles = [body["content"].partition(":")[0] for body in receiver.bodies]
    assert titles == ["TEST of Centra, warning", "TEST of Centra, ended"] and len(mailbox.mails) == 2


def test_names_are_taken_from_the_column_that_is_headed_so(cli, receiver):
    Path("names.csv").write_text("type,name,address\nexchange,Big one,0xabc\n")
    cli("notify-test", "--webhook", receiver.url, "--node-names", "names.csv")
    assert "Big one (0xabc)" in receiver.bodies[0]["text"]


def test_notify_test_tries_the_targets_that_watch_is_configured_with(cli, receiver):
    Path("c.toml").write_text(f'[watch]\nnotify = ["{URLS["discord"]}"]\nname = "Centra"\nstate = "s"\n')
    assert cli("notify-test", "--config", "c.toml").code == 0
    assert receiver.bodies[0]["content"].startswith("TEST of Centra")


@pytest.mark.parametrize("url", [URLS["discord"], f"nosuch://{SECRET}", f"discord://{SECRET}"])
def test_a_failure_never_shows_the_url(cli, receiver, url):
    receiver.answers = [404]
    outcome = cli("notify-test", "--notify", url, "--log-level", "debug")
    assert outcome.code and "URL 1 of --notify" in outcome.out + outcome.err
    assert SECRET not in outcome.out + outcome.err


def test_without_apprise_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert "streampa[notify]" in cli("notify-test", "--notify", URLS["discord"]).err
