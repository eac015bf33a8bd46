import polars as pl
import pytest

import streampa
from streampa.library.simulation import plan, stretches


def test_a_seed_fixes_the_stream_however_it_is_cut():
    regimes = plan(5000, 0.7, None, None, 0.3, ["1234:a=2"])
    whole = pl.concat(stretches(5000, regimes, 9))
    assert whole.equals(pl.concat(stretches(5000, regimes, 9, size=77)))
    assert not whole.equals(pl.concat(stretches(5000, regimes, 10)))
    assert whole.row(0)[1:3] == (1, 1)


def test_repeat_is_the_share_of_known_choosers():
    assert streampa.simulate(20_000, repeat=0.3)["sender"].n_unique() == pytest.approx(14_000, abs=250)


@pytest.mark.parametrize(
    ("change", "column", "before", "after"),
    [
        ("a=2", "joint_a", 1, 2),
        ("gamma_1_2=0.9", "joint_gamma_1_2", 0.5, 0.9),
        ("gamma=1,0.5;0.5,3", "joint_gamma_2_2", 1.5, 3),
        ("pi=0.5,0.5", "pi_1", 0.3, 0.5),
        ("pi_2=0.4", "pi_1", 0.3, 0.6),
    ],
)
def test_a_planted_change_is_recovered(change, column, before, after):
    edges = streampa.simulate(80_000, gamma="1,0.5;0.5,1.5", repeat=0.3, changes=[f"40000:{change}"], seed=2)
    rows = streampa.replay(edges, step=40_000, window=40_000, labels=edges.select("sender", "label"))
    assert rows[column].to_list() == pytest.approx([before, after], rel=0.12)


def test_sixteen_classes_are_recovered():
    gamma = [[3.0 if i == j and i else 1.0 for j in range(16)] for i in range(16)]
    edges = streampa.simulate(150_000, gamma=gamma, seed=4)
    result = streampa.fit(edges, labels=edges.select("sender", "label"))
    assert result.classes == (*map(str, range(1, 17)), "other")
    assert result.params["preference_16_15"] == pytest.approx(1 / 3, rel=0.15)
    assert result.params["gamma_10_10"] == pytest.approx(3, rel=0.25)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"a": 0}, "above 0"),
        ({"a": float("nan")}, "above 0"),
        ({"pi": "0.5,0.6"}, "sum to 1"),
        ({"pi": "half"}, "not a list of numbers"),
        ({"gamma": "1,2;3,1"}, "symmetric"),
        ({"gamma": "1,2;2"}, "2 rows of 2"),
        ({"repeat": 1.5}, "probability"),
        ({"changes": ["a=2"]}, "50000:a=1.5"),
        ({"changes": ["500:a=2"]}, "past the last"),
        ({"changes": ["5:gamma_1_3=2"]}, "classes 1 to 2"),
    ],
)
def test_bad_parameters_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        streampa.simulate(100, **options)
