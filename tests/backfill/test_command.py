"""The command as a whole process, which starts Spark itself."""

import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.backfill.cluster import QUICK_JAVA, cluster_environment
from tests.backfill.comparing import assert_same, stored
from tests.support.streams import json_lines, write_changing_stream

WITHOUT_SPARK = "import sys; sys.modules['pyspark'] = None; from streampa.cli.main import main; main()"


def run(*arguments, start=("-m", "streampa"), **environment):
    """A variable that is None is removed."""
    variables = {name: value for name, value in (os.environ | environment).items() if value is not None}
    command = [sys.executable, *start, *map(str, arguments)]
    return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=280)


@pytest.fixture
def edges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.csv").write_text("sender,receiver,time\na,b,1600000000\n")
    return "edges.csv"


def python_without_streampa(folder):
    """An interpreter with all the installed packages but this one."""
    packages, python = folder / "packages", folder / "python"
    packages.mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "streampa" not in path.name:
            (packages / path.name).symlink_to(path)
    quoted, executable = shlex.quote(str(packages)), shlex.quote(sys.executable)
    python.write_text(f'#!/bin/sh\nPYTHONPATH={quoted} exec {executable} -S "$@"\n')
    python.chmod(0o755)
    return python


def test_separate_executors_run_the_shipped_package(spark_installed, cli, tmp_path):
    python = python_without_streampa(tmp_path)
    for package in ("streampa", "streampa_connectors"):
        tried = subprocess.run([python, "-c", f"import {package}"], capture_output=True, text=True)
        assert f"No module named '{package}'" in tried.stderr
    write_changing_stream(tmp_path / "edges.csv")

    def outputs(name):
        return "--out", f"{name}.jsonl", "--alerts", f"{name}-alerts.jsonl", "--state", name

    assert cli("replay", "edges.csv", *outputs("replay")).code == 0
    outcome = run(
        *("backfill", "edges.csv", "--master", "local-cluster[2,1,1024]", "--partitions", 3),
        *("--conf", f"spark.driver.extraJavaOptions={QUICK_JAVA}"),
        *("--conf", f"spark.executor.extraJavaOptions={QUICK_JAVA}"),
        *outputs("backfill"),
        PYSPARK_PYTHON=str(python),
        **cluster_environment(tmp_path),
    )
    assert outcome.returncode == 0, outcome.stderr
    assert len(list(tmp_path.glob("spark/work/app-*/*/stderr"))) == 2
    for ending in (".jsonl", "-alerts.jsonl"):
        expected = json_lines(tmp_path / f"replay{ending}")
        assert expected
        assert_same(json_lines(tmp_path / f"backfill{ending}"), expected)
    assert_same(stored(tmp_path / "backfill"), stored(tmp_path / "replay"))


def test_without_spark_it_says_what_to_install(edges):
    outcome = run("backfill", edges, "--master", "local", "--out", "rows.csv", start=("-c", WITHOUT_SPARK))
    assert outcome.returncode == 1
    assert 'pip install ".[spark]"' in outcome.stderr
    assert len(outcome.stderr.splitlines()) == 1
    assert not Path("rows.csv").exists()


@pytest.mark.parametrize(("home", "place"), [(None, "on the PATH"), ("nowhere", "in JAVA_HOME (nowhere)")])
def test_without_java_it_says_what_to_install(spark_installed, edges, tmp_path, home, place):
    outcome = run("backfill", edges, "--master", "local", PATH=str(tmp_path), JAVA_HOME=home)
    assert outcome.returncode == 1
    (line,) = outcome.stderr.splitlines()
    assert f"there is none {place}. Install Java 17 or 21" in line


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        (["edges.csv", "--conf", "spark.ui.enabled"], "KEY=VALUE"),
        (["edges.csv", "--hindsight", "--state", "state"], "Leave out --hindsight or --state"),
        (["edges.csv", "--hindsight", "--super-degree", 3], "give one"),
        (["edges.csv", "--mechanisms"], "Use replay"),
        (["edges.csv", "viewfs://test/more.csv"], "Give one kind"),
        (["missing.csv"], "no file or folder 'missing.csv'"),
        (["-"], "cannot read a pipe"),
    ],
)
def test_bad_usage_is_refused_before_spark_starts(cli, edges, arguments, fix):
    outcome = cli("backfill", *arguments)
    assert outcome.code == 2
    assert fix in outcome.err
