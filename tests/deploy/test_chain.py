"""Kafka, streampa, Prometheus, Alertmanager and a webhook, from the shipped files and command lines."""

import json
import sys
from contextlib import ExitStack, chdir
from types import SimpleNamespace

import polars as pl
import pytest
import yaml

from streampa.cli.main import run
from tests.deploy import shipped
from tests.support.prometheus import (
    alertmanager,
    check,
    free_address,
    get,
    program,
    prometheus,
    query,
    serving,
    wait_until,
)
from tests.support.receiver import Receiver

# The compose file's feed plants its first change at BEFORE.
BEFORE, AFTER = 45_000, 25_000


def alertmanager_config(folder, url):
    config = shipped.load("prometheus/alertmanager.yml")
    config["route"]["group_wait"] = "0s"
    config["receivers"][0]["webhook_configs"] = [{"url": url}]
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    return folder / "alertmanager.yml"


def prometheus_config(folder, watch, manager):
    text = (shipped.DEPLOY / "prometheus/prometheus.yml").read_text()
    changes = {"streampa:9777": watch, "alertmanager:9093": manager, "15s": "500ms"}
    for old, new in {**changes, "rules.yml": shipped.DEPLOY / "prometheus/rules.yml"}.items():
        assert old in text
        text = text.replace(old, str(new))
    (folder / "prometheus.yml").write_text(text)
    return folder / "prometheus.yml"


def alerts_on_a(webhook):
    alerts = (alert for body in webhook.bodies for alert in body["alerts"])
    return [alert for alert in alerts if alert["labels"].get("parameter") == "a"]


@pytest.fixture(scope="module")
def chain(kafka_broker, tmp_path_factory):
    """The stack once the planted change has reached the webhook."""
    folder, address, topic = tmp_path_factory.mktemp("chain"), free_address(), kafka_broker.create_topic()
    local = {
        "kafka://kafka:19092/edges": kafka_broker.url(topic),
        "--listen=0.0.0.0:9777": f"--listen={address}",
    }

    def line(service):
        return [local.get(word, word) for word in shipped.command_lines()[f"compose {service}"]]

    def publish(edges, total):
        edges.write_parquet("demo.parquet")
        assert run([*line("feed"), "--rate", "1e6"]) == 0
        wait_until(lambda: query(server, f"streampa_edges_total == {total}"), f"{total} edges")

    with ExitStack() as stack:
        stack.enter_context(chdir(folder))
        webhook = stack.enter_context(Receiver())
        manager = stack.enter_context(alertmanager(folder, alertmanager_config(folder, webhook.url)))
        server = stack.enter_context(prometheus(folder, prometheus_config(folder, address, manager)))
        assert run(line("simulate")) == 0
        edges = pl.read_parquet("demo.parquet", n_rows=BEFORE + AFTER)
        # Spread over weeks, so that the event detector warms up
        edges = edges.with_columns(
            time=pl.col("time").first() + (pl.col("time") - pl.col("time").first()) * 30
        )
        command = [sys.executable, "-m", "streampa", *line("streampa")]
        assert f"--listen={address}" in command and kafka_broker.url(topic) in command
        stack.enter_context(serving(folder / "watch.log", address, "/readyz", *command))
        # A rate needs a scrape from before the edges, and Prometheus takes seconds to make its first.
        wait_until(lambda: query(server, "streampa_edges_total == 0"), "the first scrape")
        kafka_broker.send(topic, {0: [b"not a record"]})
        publish(edges[:BEFORE], BEFORE)
        evaluated = "streampa:records_skipped:share15m and timestamp(streampa:records_skipped:share15m) > {}"
        seen_at = query(server, "streampa_edges_total")[0]["value"][0]
        wait_until(lambda: query(server, evaluated.format(seen_at)), "the rules to see the stable stream")
        before = query(server, 'ALERTS{alertstate="firing"}')
        publish(edges[BEFORE:], BEFORE + AFTER)
        # Other alerts on the same change may come first, in a message of their own.
        received = wait_until(lambda: alerts_on_a(webhook), "the webhook")
        yield SimpleNamespace(watch=address, prometheus=server, firing_before=before, received=received)


def test_a_planted_change_arrives_as_a_firing_alert(chain):
    assert chain.firing_before == []
    alert = chain.received[0]
    assert (alert["status"], alert["labels"]["alertname"]) == ("firing", "StreampaStructuralChange")
    assert alert["annotations"]["summary"] == f"The network's structure changed: a moved on {chain.watch}."
    assert json.loads(get(chain.watch, "/api/alerts")[1])[0]["change_edge"] == BEFORE


def test_each_dashboard_query_returns_data(chain):
    queries = shipped.dashboard_queries()
    assert len(queries) > 20
    for expression in queries:
        wait_until(lambda: query(chain.prometheus, expression), expression, seconds=10)  # noqa: B023
    status, body = get(
        chain.prometheus, "/api/v1/label/instance/values", **{"match[]": "streampa_edges_total"}
    )
    assert (status, json.loads(body)["data"]) == (200, [chain.watch])


def test_every_rule_evaluates(chain):
    (group,) = json.loads(get(chain.prometheus, "/api/v1/rules")[1])["data"]["groups"]
    assert {rule["health"] for rule in group["rules"]} == {"ok"}


def test_the_scrape_is_the_golden_one(chain, tmp_path):
    """Names and labels are a contract. Lines may be added, and none may go."""
    scrape = get(chain.watch, "/metrics")[1]
    found = tmp_path / shipped.GOLDEN.name
    found.write_text("".join(f"{line}\n" for line in shipped.without_values(scrape)))
    assert found.read_text() == shipped.GOLDEN.read_text(), f"if the change is meant, copy {found}"
    check(program("promtool"), "check", "metrics", input=scrape)


def test_the_probes_of_the_stateful_set_answer(chain):
    (container,) = shipped.stateful_set()["spec"]["template"]["spec"]["containers"]
    paths = [container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")]
    assert [get(chain.watch, path)[0] for path in paths] == [200] * 3
