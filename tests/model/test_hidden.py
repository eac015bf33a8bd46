import json

import numpy as np
import polars as pl
import pytest

import streampa
from streampa.model.hidden import search
from tests.support.classes import OPPOSITE, PAPER, THREE, accuracy, planted
from tests.support.streams import frame_of


def in_bursts(edges):
    counts = np.minimum(np.random.default_rng(0).zipf(2, len(edges)), 100)
    return edges[np.arange(len(edges)).repeat(counts)]


@pytest.mark.parametrize(("gamma", "k", "gamma_1_2"), [(THREE, 3, 0.1), (OPPOSITE, 2, 5)])
def test_planted_classes_come_back_with_honest_confidence(gamma, k, gamma_1_2):
    edges, truth = planted(10_000, gamma, seed=1)
    found = streampa.classes(edges)
    assert (found.status, found.k) == ("ok", k)
    assert accuracy(found.labels, truth) > 0.9
    assert found.to_dict()["confidence"] == pytest.approx(accuracy(found.labels, truth), abs=0.025)
    assert found.params["gamma_1_2"] == pytest.approx(gamma_1_2, rel=0.15)
    assert found.memberships.sum(axis=1) == pytest.approx(1)


def test_soft_memberships_lack_the_bias_of_hard_labels():
    edges, _ = planted(40_000, PAPER, seed=2)
    found = streampa.classes(edges, k=2)
    hard = streampa.fit(edges, labels=found.labels).params
    assert found.params["gamma_1_2"] == pytest.approx(0.5, abs=0.05)
    assert found.params["pi_1"] == pytest.approx(0.3, abs=0.04)
    assert hard["gamma_1_2"] < 0.42


@pytest.mark.parametrize("k", [None, 2])
@pytest.mark.parametrize("repeat", [0.3, 0.8])
def test_no_structure_gives_one_class(repeat, k):
    found = streampa.classes(in_bursts(planted(8000, repeat=repeat, seed=3)[0]), k=k)
    assert (found.status, found.k, found.params) == ("no_structure", 1, {})
    assert set(found.labels["label"]) == {1}


def test_old_nodes_that_have_all_met_are_no_class():
    found = streampa.classes(planted(20_000, repeat=0.98, seed=4)[0]).to_dict()
    assert found["status"] == "no_structure"
    assert found["trials"][0]["score"] > 0 and found["trials"][0]["outcome"] == "unconfirmed"


def test_nodes_that_only_differ_in_appeal_are_no_classes():
    random = np.random.default_rng(0)
    appeal = 1 + random.pareto(1.5, 1000)
    edges = frame_of(random.choice(1000, (10_000, 2), p=appeal / appeal.sum()).tolist())
    assert streampa.classes(edges, k=2).to_dict()["trials"][0]["outcome"] == "unconfirmed"


@pytest.mark.parametrize("k", [None, 2])
def test_a_tree_is_not_detectable_however_often_its_edges_recur(k):
    found = streampa.classes(in_bursts(planted(3000, THREE, repeat=0)[0]), k=k)
    assert (found.status, found.k, found.params) == ("not_detectable", 1, {})
    assert "not detectable: the network is a tree" in found.summary()
    assert found.labels["confidence"].null_count() == 3000


def test_a_nearly_complete_network_is_not_said_to_lack_classes():
    found = streampa.classes(planted(20_000, THREE, repeat=0.999, seed=2)[0])
    assert "not detectable: so many of the possible pairs have met" in found.summary()


def test_repeats_and_the_spelling_of_ids_change_no_label():
    edges, _ = planted(6000, THREE, seed=5)
    repeated = in_bursts(edges).with_columns(
        pl.format("x{}", -pl.col(end)).alias(end) for end in edges.columns[1:]
    )
    plain, other = (streampa.classes(one, k=3).labels.drop("node") for one in (edges, repeated))
    assert plain["label"].n_unique() == 3
    assert other.equals(plain)


def test_how_often_pairs_meet_tells_classes_whose_members_have_all_met():
    random = np.random.default_rng(6)
    ends = np.column_stack(np.triu_indices(120, 1))
    # Eight classes meet often. Every other node goes to a canteen, where many pairs meet once.
    within, in_canteen = ends[:, 0] // 15 == ends[:, 1] // 15, (ends % 2).all(axis=1)
    met = random.random(len(ends)) < np.where(within, 0.95, np.where(in_canteen, 0.55, 0.03))
    counts = met * np.where(within, 5 + random.poisson(5, len(ends)), 1)
    found = streampa.classes(frame_of(random.permutation(ends.repeat(counts, axis=0)).tolist()), k=8)
    assert accuracy(found.labels, pl.DataFrame({"node": range(120), "label": np.arange(120) // 15})) > 0.98


def test_a_search_that_did_not_converge_gives_no_figures(cli, monkeypatch):
    planted(6000, OPPOSITE, seed=7)[0].write_csv("e.csv")
    monkeypatch.setattr("streampa.model.hidden.propagation._SETTLED_CHANGE", 0)
    monkeypatch.setattr(search, "_MOST_ROUNDS", 20)
    for given in ((), ("--k", 2)):
        outcome = cli("classes", "e.csv", "--out", "l.csv", *given)
        assert outcome.code == 1
        assert "2 classes did not converge" in outcome.out and "gamma" not in outcome.out
        assert pl.read_csv("l.csv")["confidence"].is_null().all()


ODD = {
    "loop": [(1, 1)] * 50,
    "clique": [(i, j) for i in range(6) for j in range(i)],
    "two cliques and a loop": [(i + b, j + b) for i in range(12) for j in range(i) for b in (0, 20)]
    + [(99, 99)],
    "bipartite": [(i, 100 + j) for i in range(20) for j in range(15)],
    "many small cliques": [(5 * b + i, 5 * b + j) for b in range(80) for i in range(5) for j in range(i)],
}


@pytest.mark.parametrize("name", ODD)
@pytest.mark.filterwarnings("error")
def test_odd_networks_give_a_whole_answer(name):
    found = streampa.classes(frame_of(ODD[name]), k=3 if name == "many small cliques" else None)
    assert len(found.labels) == len(set(np.ravel(ODD[name])))
    assert "nan" not in json.dumps(found.to_dict(), allow_nan=False) + found.summary()
    if name in ("two cliques and a loop", "bipartite"):
        assert found.k == 2


def test_the_departments_of_a_workplace(real_data):
    folder = real_data / "data/classes"
    found = streampa.classes(folder / "workplace-edges.csv.gz", k=5)
    assert accuracy(found.labels, pl.read_csv(folder / "workplace-labels.csv")) >= 0.9
