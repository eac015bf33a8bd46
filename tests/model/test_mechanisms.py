import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import streampa
from streampa.base.errors import SettingError
from streampa.model.mixture import mixture_weights
from tests.support.streams import frame_of

SHARES = [f"share_{name}" for name in ("degree", "uniform", "recent", "partner")]


def mechanisms_of(edges):
    return streampa.fit(edges, mechanisms=True).to_dict()["mechanisms"]


def test_mixture_weights_are_those_that_em_reaches():
    random = np.random.default_rng(0)
    rules = random.dirichlet(np.ones(6), 3)
    probabilities = rules[:, random.choice(6, 4000, p=[0.2, 0.5, 0.3] @ rules)]
    weights = np.full(3, 1 / 3)
    for _ in range(2000):
        weights = weights * (probabilities / (weights @ probabilities)).mean(axis=1)
    assert mixture_weights(probabilities, np.ones(4000)) == pytest.approx(weights, abs=0.01)


@pytest.mark.parametrize("a", [0.2, 1, 20])
def test_degree_explains_the_model_s_own_networks(a):
    found = mechanisms_of(streampa.simulate(50_000, a=a, repeat=0.5, seed=1))
    assert found["shares"]["degree"] > 0.9
    assert abs(found["bits_gained"]) < 0.05
    assert found["a_low"] < a < found["a_high"]


@pytest.mark.parametrize(("partner", "recent"), [(0.3, 0), (0, 0.4), (0.2, 0.3)])
def test_planted_shares_come_back(partner, recent):
    found = mechanisms_of(streampa.simulate(50_000, a=2, repeat=0.6, partner=partner, recent=recent, seed=2))
    truth = {"degree": 1 - partner - recent, "uniform": 0, "recent": recent, "partner": partner}
    assert found["shares"] == pytest.approx(truth, abs=0.05)
    assert found["bits_gained"] > 1
    assert found["a"] == pytest.approx(2, rel=0.15)


def test_random_pairs_go_by_chance():
    found = mechanisms_of(frame_of(np.random.default_rng(3).integers(0, 3000, (30_000, 2)).tolist()))
    assert found["shares"]["uniform"] > 0.9
    assert (found["a"], found["a_status"]) == (None, "boundary")


@pytest.mark.parametrize(
    "pairs",
    [[(1, 2)] * 500, [(1, 1)] * 500, [(n, 0) for n in range(500)], [(n, n + 1) for n in range(500)]],
    ids=["pair", "loop", "star", "chain"],
)
def test_odd_networks_give_shares_that_sum_to_one(pairs):
    result = streampa.fit(frame_of(pairs), mechanisms=True)
    assert sum(result.mechanisms["shares"].values()) == pytest.approx(1)
    assert "nan" not in json.dumps(result.mechanisms).lower() + result.summary()


def test_few_choices_give_no_figure():
    result = streampa.fit(streampa.simulate(30), mechanisms=True)
    assert set(result.mechanisms["shares"].values()) == {None}
    assert "too few choices" in result.summary()


def test_nothing_changes_when_it_is_off_and_nothing_else_when_it_is_on():
    edges = streampa.simulate(5500, repeat=0.5)
    plain, full = (streampa.fit(edges, mechanisms=on).to_dict() for on in (False, True))
    assert full.pop("mechanisms")
    assert full == plain
    assert streampa.replay(edges, mechanisms=True).drop(SHARES).equals(streampa.replay(edges))


def test_windows_follow_a_change():
    edges = streampa.simulate(20_500, repeat=0.7, changes=["10000:partner=0.5"], seed=4)
    rows = streampa.replay(edges, window=5000, mechanisms=True)
    assert rows["share_partner"].gather([9, 11, 19, 20]).to_list() == pytest.approx(
        [0, 0.2, 0.5, 0.5], abs=0.04
    )
    monitor = streampa.Monitor(window=5000, mechanisms=True)
    closed = pl.concat(monitor.learn_many(part) for part in edges.iter_slices(777))
    assert closed.select(SHARES).equals(rows.select(SHARES)[:-1])


def test_a_state_goes_on_with_the_same_rows_and_keeps_the_setting(cli):
    cli("simulate", "--edges", 9000, "--repeat", 0.6, "--recent", 0.3, "--out", "all.csv")
    lines = Path("all.csv").read_text().splitlines(keepends=True)
    watch = ("watch", "live.csv", "--until-end", "--listen", "off", "--state", "s", "--out")
    for edges, out in ((4321, "first.csv"), (9000, "rows.csv")):
        Path("live.csv").write_text("".join(lines[: edges + 1]))
        assert cli(*watch, out, "--mechanisms").code == 0
    for out in ("whole.csv", "whole.parquet"):
        assert cli("replay", "all.csv", "--mechanisms", "--out", out).code == 0
    assert Path("rows.csv").read_text() == Path("whole.csv").read_text()
    assert pl.read_csv("rows.csv").select(SHARES).equals(pl.read_parquet("whole.parquet").select(SHARES))
    assert json.loads(cli("state", "s", "--json").out)["last_row"]["step"] == 9
    refused = cli(*watch, "rows.csv")
    assert (refused.code, "built with --mechanisms" in refused.err) == (2, True)


def test_fit_says_it_in_words_and_for_each_size(cli):
    cli("simulate", "--edges", 9000, "--repeat", 0.8, "--partner", 0.7, "--out", "e.csv")
    verdict, *_, last = cli("fit", "e.csv", "--mechanisms").out.split("\n\n")
    assert "Drivers: Past partners account for 7" in verdict
    assert "past partners allowed for, a is" in last
    table = cli("fit", "e.csv", "--mechanisms", "--first", 10, "--first", 9000).out.splitlines()
    assert next(line for line in table if "share of past" in line).split()[-2:] == ["-", "70%"]


@pytest.mark.parametrize(
    "rules", [{"partner": 0.3}, {"recent": -0.1}, {"repeat": 0.9, "partner": 0.6, "recent": 0.6}]
)
def test_shares_that_cannot_be_planted_are_refused(rules):
    with pytest.raises(SettingError, match="partner is"):
        streampa.simulate(100, **rules)


@pytest.mark.parametrize(
    ("name", "bits"), [("soc-sign-bitcoinotc.csv", 3.57), ("college-messages.txt.gz", 5.24)]
)
def test_real_networks_are_predicted_better(real_data, name, bits):
    found = mechanisms_of(real_data / "data/edges" / name)
    assert found["bits_gained"] == pytest.approx(bits, abs=0.1)
    assert found["shares"]["degree"] < 0.15
