import json
import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.crashes import EDGES_A_SECOND, GrowingFile, Topic, trial
from tests.support.watch_process import Watch, simulated_messages, streampa

EDGES, KILLS = 60_000, 4


def test_watching_a_published_file_equals_its_replay(kafka_broker, real_data, tmp_path):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed: it comes with Prometheus")
    centra, url = real_data / "data/edges/erc20-centra.txt.gz", kafka_broker.url("centra")
    replayed, watched = tmp_path / "replayed.jsonl", tmp_path / "watched.jsonl"
    streampa("replay", centra, "--out", replayed)
    streampa("publish", centra, url)
    rows = [json.loads(line) for line in replayed.read_text().splitlines()]
    with Watch(tmp_path / "watch.log", url, "--out", watched) as watch:
        watch.wait_for(rows[-1]["edges"])
        scrape = watch.scrape()
        watch.process.terminate()
        assert watch.process.wait(30) == 0
    assert watched.read_text() == replayed.read_text()

    shown = {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(scrape)
        for sample in family.samples
    }
    last = next(row for row in reversed(rows) if not row["partial"])
    for name in ("a", "gamma_1_2", "gamma_2_2"):
        assert shown["streampa_estimate", name, "window"] == pytest.approx(last[name])
        assert shown["streampa_drift", name] == pytest.approx(last[f"drift_{name}"])
    assert (shown["streampa_source_up",], shown["streampa_source_lag", "records"]) == (1, 0)
    checked = subprocess.run(["promtool", "check", "metrics"], input=scrape, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    return simulated_messages(tmp_path_factory.mktemp("simulated"), EDGES, EDGES_A_SECOND)


def test_kills_and_a_broker_restart_change_no_row_or_alert(kafka_broker, messages, tmp_path):
    outcome = trial(tmp_path, Topic(kafka_broker, messages), KILLS, seed=0, outage=kafka_broker.restart)
    assert outcome.holds(EDGES), outcome


def test_kills_on_a_growing_file_change_no_row_or_alert(messages, tmp_path):
    outcome = trial(tmp_path, GrowingFile(tmp_path, messages), KILLS, seed=0)
    assert outcome.holds(EDGES), outcome
