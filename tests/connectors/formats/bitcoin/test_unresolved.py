"""Inputs with no address: who says that the estimates are biased, and what a span of time spares."""

import json

import pytest

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.bitcoin.messages import decode_bitcoin
from tests.connectors.formats.bitcoin import rewrite
from tests.connectors.formats.bitcoin.reading import read

START, SKIP = 1_500_000_000, ("--on-bad-record", "skip")
# The first 10 of 40 lack their input's address
RECORDS = [
    rewrite.etl_record(rewrite.payment([f"A{n % 3}"], [f"B{n}"], n, time=START + n), enriched=n >= 10)
    for n in range(40)
]


@pytest.fixture
def dump(tmp_path):
    return rewrite.write_lines(tmp_path / "transactions.json", RECORDS)


@pytest.mark.parametrize(
    "command",
    ["fit", "replay", "inspect", "cluster --out entities.csv", "watch --until-end --listen off"],
)
def test_every_command_says_so(cli, dump, command):
    outcome = cli(*command.split(), dump, *SKIP)
    assert outcome.code == 0
    assert "The estimates are biased: 25% of all 40 inputs" in outcome.err + outcome.out


def test_results_that_outlive_the_log_say_so(cli, dump, tmp_path):
    assert cli("fit", dump, *SKIP).out.startswith("Biased:  25% of the inputs")
    assert json.loads(cli("fit", dump, *SKIP, "--json").out)["unresolved_share"] == 0.25
    assert cli("replay", dump, *SKIP, "--report", "report.html").code == 0
    assert "The estimates are biased" in (tmp_path / "report.html").read_text()


def test_those_outside_the_span_of_time_are_no_fault(cli, dump):
    outcome = cli("fit", dump, "--since", START + 10)
    assert outcome.code == 0 and "iased" not in outcome.err + outcome.out
    assert read(dump, since=str(START + 5), on_bad_record="skip").tallies == {
        "inputs": 35,
        "unresolved_inputs": 5,
    }
    messages = decode_bitcoin(RECORDS, ReadOptions(since=str(START + 10), until=str(START + 39))).records
    assert messages["skipped"].to_list() == ["before_since"] * 10 + [None] * 29 + ["after_until"]
