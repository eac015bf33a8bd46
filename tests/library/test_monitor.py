import math
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streampa
from tests.support.streams import START, frame_of, messy_pairs

PAIRS = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 25)), min_size=1, max_size=200)
STEPS = st.sampled_from([{"step": 7, "window": 21}, {"step": "1m", "window": "3m"}])


@st.composite
def streams(draw):
    pairs = draw(PAIRS)
    jumps = draw(st.lists(st.sampled_from([-40, 0, 1, 20, 200]), min_size=len(pairs), max_size=len(pairs)))
    return frame_of(pairs, START + pl.Series(jumps).cum_sum())


@given(streams(), STEPS, st.lists(st.integers(0, 200), max_size=6))
def test_batch_sizes_do_not_matter(edges, steps, cuts):
    whole, pieces = streampa.Monitor(**steps), streampa.Monitor(**steps)
    rows = []
    for start, stop in pairwise([0, *sorted(cuts), 200]):
        rows.append(pieces.learn_many(edges[start:stop]))
        pieces.partial()
    assert pl.concat(rows).equals(whole.learn_many(edges))
    assert pieces.partial() == whole.partial()


@given(streams(), STEPS)
def test_one_at_a_time_equals_many(edges, steps):
    many, single = streampa.Monitor(**steps), streampa.Monitor(**steps)
    rows = many.learn_many(edges).drop("time").to_dicts()
    closed = [row for edge in edges.rows() if (row := single.learn_one(*edge))]
    assert [{name: value for name, value in row.items() if name != "time"} for row in closed] == rows
    assert (single.latest, single.partial(), single.edges) == (many.latest, many.partial(), len(edges))


@given(PAIRS, st.text(min_size=1, max_size=40).map(lambda text: f"<{text}>"))
def test_the_spelling_of_ids_does_not_matter(pairs, prefix):
    plain = streampa.replay(frame_of(pairs), step=10)
    renamed = [(f"{prefix}{sender}", f"{prefix}{receiver}") for sender, receiver in pairs]
    addresses = [(f" 0x{sender + 160:040X}", f"0x{receiver + 160:040x} ") for sender, receiver in pairs]
    assert streampa.replay(frame_of(renamed), step=10).equals(plain)
    assert streampa.replay(frame_of(addresses), step=10).equals(plain)


@given(streams(), STEPS)
def test_totals_add_up(edges, steps):
    rows = streampa.replay(edges, **steps)
    assert (rows["N_1"] + rows["N_2"]).equals(2 * rows["edges"])
    assert (rows["M_1_1"] + rows["M_1_2"] + rows["M_2_2"]).equals(rows["choices"])
    assert rows.row(-1)[3:5] == (len(edges), len({*edges["sender"], *edges["receiver"]}))


def test_alerts_do_not_depend_on_batch_sizes():
    edges = streampa.simulate(50_000, a=0.3, repeat=0.3, changes=["40000:a=0.05"], seed=8)
    whole, pieces = streampa.Monitor(), streampa.Monitor()
    whole.learn_many(edges)
    for part in edges.iter_slices(777):
        pieces.learn_many(part)
    assert whole.alerts == pieces.alerts != []


def test_ids_are_text():
    assert streampa.fit(frame_of([("007", "7"), ("Abc", "abc")])).to_dict()["nodes"] == 4


def test_timed_steps_are_aligned_to_utc_and_the_clock_never_runs_back():
    day = datetime(2024, 5, 1, tzinfo=UTC)
    monitor = streampa.Monitor(step=timedelta(hours=1), window="2h")
    rows = [
        monitor.learn_one(index, 0, day + timedelta(minutes=minutes))
        for index, minutes in enumerate([50, 59, 60, 10, 245, 300], 1)
    ]
    assert [row and (row["step"], row["time"], row["edges"], row["window_edges"]) for row in rows] == [
        None,
        None,
        (1, "2024-05-01T00:59:00Z", 2, 2),
        None,
        (2, "2024-05-01T01:00:00Z", 4, 4),
        (5, "2024-05-01T04:05:00Z", 5, 1),
    ]


def test_drift_compares_with_the_window_just_before():
    rows = streampa.replay(frame_of(messy_pairs(6500, seed=1)[0]), step=500, window=1500)
    assert rows["drift_a"][:3].to_list() == [None] * 3
    for name in ("a", "gamma_1_2", "pi_1"):
        expected = (rows[name] / rows[name].shift(3)).log()[3:]
        assert rows[f"drift_{name}"][3:].to_list() == pytest.approx(expected.to_list(), abs=1e-12)


def test_drift_reaches_back_over_an_empty_step():
    hours = [0] * 1000 + [2] * 1000 + [3] * 1000
    edges = frame_of(messy_pairs(3000, seed=2)[0], [7200 * 222_222 + 3600 * hour for hour in hours])
    rows = streampa.replay(edges, step="1h", window="2h")
    assert rows["step"].to_list() == [1, 3, 4]
    assert rows["drift_a"][2] == pytest.approx(math.log(rows["a"][2] / rows["a"][0]), abs=1e-6)


def test_the_last_rows_overall_estimates_are_those_of_fit():
    edges = frame_of(messy_pairs(7300, seed=3)[0])
    row = streampa.replay(edges.sample(fraction=1, shuffle=True, seed=1)).row(-1, named=True)
    assert row["partial"]
    for name, value in streampa.fit(edges).params.items():
        assert row[f"overall_{name}"] == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"sender": ["a", None], "receiver": ["b", "c"]}, "Row 1: the sender is missing"),
        ({"sender": [1.5], "receiver": [2.5]}, "Use text or integers"),
        ({"sender": ["a"], "receiver": ["b"], "time": ["soon"]}, "Row 0: the time 'soon'"),
        ({"x": ["a"], "y": ["b"]}, "which of .* is the sender"),
    ],
)
def test_a_bad_batch_is_refused_whole(columns, cause):
    monitor = streampa.Monitor()
    with pytest.raises(ValueError, match=cause):
        monitor.learn_many(columns)
    assert monitor.edges == 0


def test_a_bad_edge_does_not_spoil_the_next():
    monitor = streampa.Monitor(step=1)
    for edge in [("a", None), ("a", " "), ("a", "b", "soon"), ("a", "b", datetime(9000, 1, 1))]:
        with pytest.raises(ValueError, match=r"receiver|time"):
            monitor.learn_one(*edge)
    assert monitor.learn_one("a", "b")["edges"] == 1


def test_only_the_documented_names_are_public():
    assert sorted(streampa.__all__) == sorted(
        [
            "ClassesResult",
            "FitResult",
            "Monitor",
            "__version__",
            "classes",
            "fit",
            "plot",
            "replay",
            "simulate",
        ]
    )
