"""Backfill's results against replay's."""

import shutil

import numpy as np
import pytest

from streampa.state.checkpoint import read_checkpoint
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from streampa_connectors.sources.spark.source import SparkSource
from tests.support.streams import json_lines


def assert_same(found, expected, place="result"):
    """Floats to 1e-6, and everything else exactly."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), place
        for key in expected:
            assert_same(found[key], expected[key], f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for at, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{place}[{at}]")
    elif isinstance(expected, np.ndarray):
        assert found.shape == expected.shape, place
        np.testing.assert_allclose(found, expected, 1e-9 * (expected.dtype.kind == "f"), err_msg=place)
    elif isinstance(expected, float):
        assert found == expected or found == pytest.approx(expected, rel=1e-6, abs=1e-8), place
    else:
        assert found == expected, place


def stored(folder):
    """What a state holds, but for the fits, which the rows show."""
    engine = read_checkpoint(folder)["engine"]
    del engine["analysis"]
    sampler = engine["stepper"]["sampler"]
    names = dict(sampler["names"])
    sampler["slots"] = sampler["slots"].tolist()
    sampler["names"] = [names[key] for slot in sampler["slots"] for key in slot[:2] if key]
    (journal,) = folder.glob("nodes-*.journal")
    engine["nodes"] = sorted(dict(np.fromfile(journal, "<i8").reshape(-1, 2).tolist()).items())
    return engine


class Both:
    def __init__(self, cli, folder):
        self._cli, self._folder = cli, folder

    def agree(self, *arguments, partitions, state=True):
        """Run both commands, compare their rows, alerts and states, and give the rows and the alerts."""
        expected = self._run("replay", arguments, state)
        found = self._run("backfill", (*arguments, "--partitions", partitions), state)
        assert expected["rows"]
        assert_same(found, expected)
        return found["rows"], found["alerts"]

    def _run(self, command, arguments, state):
        folder, out, alerts = (self._folder / f"{command}{end}" for end in ("", ".jsonl", "-alerts.jsonl"))
        shutil.rmtree(folder, ignore_errors=True)
        outcome = self._cli(
            command, *arguments, "--out", out, "--alerts", alerts, *["--state", folder] * state
        )
        assert outcome.code == 0, outcome.err
        totals = [line for line in outcome.err.splitlines() if line.startswith("In all")]
        return {
            "rows": json_lines(out),
            "alerts": json_lines(alerts),
            "totals": totals,
            "state": state and stored(folder),
        }


def url_of(path):
    return f"viewfs://test/disk{path}"


def read_on_spark(session, paths, partitions, **options):
    source = SparkSource([str(path) for path in paths], ReadOptions(**options), with_position=True)
    frames = source.read(session, partitions, 10**6).edges.collect()
    return _met(frames, list(source.batches({})))


def read_alone(paths, workdir, **options):
    batches = list(
        FileSource([str(path) for path in paths], ReadOptions(**options), workdir=workdir).batches({})
    )
    return _met([batch.edges for batch in batches], batches)


def _met(frames, batches):
    """The position holds the counts of skipped records, the marks and a digest of the edges."""
    return {
        "edges": [row for frame in frames for row in frame.rows()],
        "letters": [letter for batch in batches for letter in batch.dead_letters],
        "position": batches[-1].position(),
    }
