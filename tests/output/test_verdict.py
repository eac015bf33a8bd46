import json
from html.parser import HTMLParser

import polars as pl
import pytest

import streampa

STRONG = "1,0.2;0.2,1"


def opening(result):
    lines = result.summary().split("\n\n")[0].splitlines()
    return dict(line.split(":", 1) for line in lines)


def labelled(edges, names=("x", "y")):
    first = edges.unique("sender", keep="first")
    return {node: names[label - 1] for node, label in first.select("sender", "label").rows()}


@pytest.fixture(scope="module")
def classed():
    edges = streampa.simulate(30_000, pi=[0.5, 0.5], gamma=STRONG, repeat=0.5, seed=1)
    return streampa.fit(edges, labels=labelled(edges, ("<b>x</b>", "$y$")))


@pytest.mark.parametrize(("a", "words"), [(0.4, "favour hubs"), (1, "in proportion"), (3, "more evenly")])
def test_the_verdict_says_how_a_model_network_grows(a, words):
    said = opening(streampa.fit(streampa.simulate(20_000, a=a, repeat=0.3, seed=2)))
    assert list(said) == ["Growth", "Classes", "Believe", "Fit"]
    assert words in said["Growth"] and "joint" not in said["Growth"]
    assert "No sign" in said["Classes"] and "The plain a" in said["Believe"] and "Good" in said["Fit"]


def test_a_class_effect_is_sized_and_the_joint_fit_believed(classed):
    said = opening(classed)
    assert "picks its own over" in said["Classes"] and "The joint fit" in said["Believe"]
    assert float(said["Classes"].split()[-3]) == pytest.approx(5, rel=0.1)


def test_too_few_edges_get_no_confident_word():
    said = opening(streampa.fit({"sender": ["a"], "receiver": ["b"]}))
    assert "too few" in said["Growth"] and "No value" in said["Believe"] and "Unknown" in said["Fit"]


def test_on_centra_it_says_which_a_holds_and_the_checks_wait_for_their_option(cli, real_data):
    path = real_data / "data/edges/erc20-centra.txt.gz"
    lines = cli("fit", path).out.splitlines()
    assert "joint a = 1.26" in lines[0] and "plain a = 0.517" in lines[2] and "Poor" in lines[3]
    assert "AIC" not in "".join(lines) and "AIC" in cli("fit", path, "--checks").out
    assert json.loads(cli("fit", path, "--json").out)["classes"] == ["super", "regular"]


def test_the_tidy_frame_has_each_estimate(classed):
    frame = classed.to_frame()
    assert dict(frame.select("parameter", "estimate").rows()) == classed.params
    row = frame.row(by_predicate=pl.col("parameter") == "gamma_1_2", named=True)
    assert (row["low"], row["high"]) == classed.conf_int()["gamma_1_2"]
    assert (row["band_low"], row["band_high"]) == classed.conf_int(widened=True)["gamma_1_2"]
    assert (row["classes"], row["status"]) == ("$y$ – <b>x</b>", "ok")


def test_labels_stay_text_in_a_notebook(classed):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(classed._repr_html_())
    assert "<b>x</b>" in texts and tags.count("b") == 4 and tags.count("table") == 2
    assert not any(text.count("$") > 1 for text in texts)
    assert f"{classed.params['gamma_1_2']:#.4g}" in texts
