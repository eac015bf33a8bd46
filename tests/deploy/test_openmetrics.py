import json
import re
from datetime import datetime

import polars as pl
import pytest
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from streampa.cli.main import run
from streampa.output import sink
from tests.deploy import shipped
from tests.support.prometheus import check, program, prometheus, query

LABEL = 'a "b" \\ {c}'


def streampa(*arguments):
    assert run(list(map(str, arguments))) == 0


def replay(folder, *options):
    """The rows, and the text of the metrics."""
    streampa("replay", *options, "--out", folder / "rows.jsonl", "--openmetrics", folder / "history.om")
    rows = [json.loads(line) for line in (folder / "rows.jsonl").read_text().splitlines()]
    return rows, (folder / "history.om").read_text()


def samples(text, name, **labels):
    """Pairs of time and value, by the strict parser, which checks the whole file's order and form."""
    found = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return [(float(s.timestamp), s.value) for s in found if (s.name, s.labels) == (name, labels)]


def second(row):
    return int(datetime.fromisoformat(row["time"]).timestamp())


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    edges, labels = folder / "edges.csv", folder / "labels.csv"
    model = ("--edges", 40_500, "--repeat", 0.3, "--change", "30000:a=3")
    streampa("simulate", *model, "--out", edges, "--labels-out", labels)
    pl.read_csv(labels, infer_schema=False).with_columns(pl.nth(1).replace("1", LABEL)).write_csv(labels)
    return edges, labels


def test_prometheus_loads_it_and_gives_the_rows_back(network, tmp_path):
    rows, _ = replay(tmp_path, network[0], "--labels", network[1])
    load = ("tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=744h")
    check(program("promtool"), *load, tmp_path / "history.om", tmp_path / "data")
    (tmp_path / "empty.yml").write_text("")
    with prometheus(tmp_path, tmp_path / "empty.yml") as server:

        def history(selector):
            (series,) = query(server, f"{selector}[1d]", time=second(rows[-1]))
            return [(time, float(value)) for time, value in series["values"]]

        for selector, column in {
            'streampa_estimate{parameter="a",scope="window"}': "a",
            'streampa_estimate_upper{parameter="gamma_1_2",scope="overall"}': "overall_gamma_1_2_high",
            "streampa_drift_score": "drift_score",
            "streampa_edges_total": "edges",
            'streampa_degree{class="2"}': "N_2",
            'streampa_choices_total{classes="1_2"}': "M_1_2",
        }.items():
            assert history(selector) == [
                (second(row), row[column]) for row in rows if row[column] is not None
            ]
        alerts = [value for _, value in history('streampa_alerts_total{parameter="a"}')]
        assert alerts[:30] == [0] * 30 and alerts[-1] == 1
        states = [value for _, value in history('streampa_detector_state{state="watching"}')]
        assert states == [row["detector"] == "watching" for row in rows]
        assert LABEL in {
            s["metric"]["name"] for s in query(server, "streampa_class_info", time=second(rows[-1]))
        }


def test_its_series_are_those_of_a_scrape(network, tmp_path):
    _, text = replay(tmp_path, network[0], "--labels", network[1])
    names = set(re.findall(r"^streampa_\w+", text, re.MULTILINE))
    assert len(names) > 10 and names <= set(re.findall(r"^\w+", shipped.GOLDEN.read_text(), re.MULTILINE))
    assert "nan" not in text.lower()


def test_steps_in_one_second_give_one_sample_whatever_the_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(sink, "_BYTES_AT_ONCE", 5000)
    lines = (f"{1_600_000_000 + i // 50},n{i},n{i // 3}\n" for i in range(200))
    (tmp_path / "tied.csv").write_text("time,sender,receiver\n" + "".join(lines))
    _, text = replay(tmp_path, tmp_path / "tied.csv", "--step", 10)
    assert samples(text, "streampa_edges_total") == [(1_600_000_000 + i, 50 * i + 50) for i in range(4)]


def test_a_continued_replay_writes_the_whole_history(network, tmp_path):
    lines = network[0].read_text().splitlines(keepends=True)
    growing = tmp_path / "growing.csv"
    for part in (lines[:35_300], lines):
        growing.write_text("".join(part))
        _, continued = replay(tmp_path, growing, "--state", tmp_path / "state")
    assert continued == replay(tmp_path, growing)[1]
