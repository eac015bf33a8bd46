"""A later release, played by patching this one, opens what this one stored."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from streampa.alerts.alert import Alert
from streampa.engine import rows
from streampa.engine.analysis import Analysis
from streampa.state import migrations
from streampa.state.checkpoint import read_checkpoint, write_checkpoint
from tests.support.streams import json_lines, write_changing_stream


@pytest.fixture
def watch_up_to(cli, tmp_path):
    lines = write_changing_stream(tmp_path / "all.csv")

    def watch(edges, out="r.jsonl"):
        Path("live.csv").write_text("".join(lines[: edges + 1]))
        outcome = cli("watch", "live.csv", "--until-end", "--listen", "off", "--state", "s", "--out", out)
        assert outcome.code == 0, outcome.err

    return watch


def held(cli):
    return json.loads(cli("state", "s", "--json").out)


def add_migration(monkeypatch, migration):
    monkeypatch.setattr(migrations, "MIGRATIONS", [*migrations.MIGRATIONS, migration])


def add_row_field(monkeypatch, name):
    """A float that each new row fills with its step's number, and a column that shows it."""
    kind, columns, records = rows.record_type, rows.columns, Analysis._records

    def wider(classes):
        return np.dtype([*kind(classes).descr, (name, "<f8")])

    def filled(*arguments):
        some = records(*arguments)
        some[name] = some["step"]
        return some

    for module in list(sys.modules.values()):
        if module.__name__.startswith("streampa.") and getattr(module, "record_type", None) is kind:
            monkeypatch.setattr(module, "record_type", wider)
    monkeypatch.setattr(rows, "columns", lambda some: {**columns(some), name: some[name]})
    monkeypatch.setattr(Analysis, "_records", filled)


def test_only_the_missing_migrations_run_and_in_order(tmp_path, monkeypatch):
    add_migration(monkeypatch, lambda stored: stored["seen"].append("had"))
    write_checkpoint(tmp_path, {"seen": []})
    for name in ("next", "last"):
        add_migration(monkeypatch, lambda stored, name=name: stored["seen"].append(name))
    assert read_checkpoint(tmp_path) == {"seen": ["next", "last"], "format": migrations.format_version() - 2}


def test_a_migrated_state_goes_on_and_is_stored_in_the_new_version(cli, watch_up_to, monkeypatch):
    watch_up_to(30_500)
    version = migrations.format_version()
    add_migration(monkeypatch, lambda stored: stored["engine"]["skipped"].update(migrations=1))
    assert (held(cli)["format_version"], held(cli)["skipped"]) == (version, {"migrations": 1})
    watch_up_to(60_000)
    assert (held(cli)["format_version"], held(cli)["skipped"]) == (version + 1, {"migrations": 1})
    assert Path("r.jsonl").read_text() == cli("replay", "all.csv").out


def test_rows_gain_fields_and_earlier_rows_have_null_there(cli, watch_up_to, monkeypatch):
    cli("replay", "all.csv", "--out", "all.jsonl")
    watch_up_to(20_500, "r.csv")
    for name, edges in (("first", 30_500), ("second", 40_500)):
        add_row_field(monkeypatch, name)
        watch_up_to(edges - 10_000, "r.csv")  # With no new row, and then with some
        watch_up_to(edges, "r.csv")
    watch_up_to(60_000, "r.csv")
    assert (held(cli)["rows"], held(cli)["last_row"]["step"]) == (60, 60)
    header, *body = Path("r.csv").read_text().splitlines()
    assert header.endswith(",first,second") and [line.count(",") for line in body] == [header.count(",")] * 60
    watch_up_to(60_000)
    found = json_lines(Path("r.jsonl"))
    assert [row.pop("first") for row in found] == [None] * 20 + list(range(21, 61))
    assert [row.pop("second") for row in found] == [None] * 30 + list(range(31, 61))
    assert found == json_lines(Path("all.jsonl"))


def test_a_stored_alert_takes_the_default_of_a_new_field():
    @dataclass(frozen=True)
    class Later(Alert):
        severity: str = "warning"

    (stored,) = json_lines(Path(__file__).with_name("stored") / "version-1" / "alerts.journal")
    assert Later.from_dict(stored).to_dict().items() >= {**stored, "severity": "warning"}.items()
    assert Later.from_dict({**stored, "severity": "critical"}).severity == "critical"
