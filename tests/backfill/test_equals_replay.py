import numpy as np
import polars as pl
import pytest

from streampa.backfill.degrees import count_ends
from streampa.backfill.jobs import Jobs
from streampa.network.loop import HUB_DEGREE
from tests.backfill.comparing import assert_same, stored
from tests.connectors.formats.bitcoin import rewrite
from tests.support import handover
from tests.support.streams import (
    IN_1979,
    IN_2099,
    START,
    frame_of,
    json_lines,
    messy_pairs,
    timed_stream,
    write_changing_stream,
)


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    """Unsorted edges with tied times and quiet hours, and labels for most nodes."""
    folder, random = tmp_path_factory.mktemp("messy"), np.random.default_rng(3)
    pairs, labels = messy_pairs(6000, seed=3)
    times = START + random.choice([0, 20, 9000], len(pairs), p=[0.7, 0.298, 0.002]).cumsum()
    frame_of(pairs, times + 20 * random.integers(3, size=len(pairs))).write_csv(folder / "edges.csv")
    pl.DataFrame({"node": list(labels), "label": list(labels.values())}).write_csv(folder / "labels.csv")
    return folder


@pytest.mark.parametrize(
    ("name", "partitions", "options"),
    [
        ("erc20-centra.txt.gz", 3, []),
        ("erc20-dgd.txt.gz", 2, ["--step", "7d", "--window", "28d"]),
        ("soc-sign-bitcoinotc.csv", 3, []),
        ("sx-mathoverflow.txt.gz", 2, ["--step", 5000]),
    ],
)
def test_real_edge_lists(both, real_data, name, partitions, options):
    both.agree(real_data / "data" / "edges" / name, *options, partitions=partitions)


@pytest.mark.parametrize(
    ("partitions", "options"),
    [
        (1, ["--step", 1000]),
        # Steps are longer than pieces.
        (7, ["--step", 2500, "--super-share", 0.1]),
        (3, ["--step", "1h", "--super-degree", 6, "--skip-self-loops"]),
    ],
)
def test_any_partitions_and_steps(both, messy, partitions, options):
    both.agree(messy / "edges.csv", *options, partitions=partitions)


def test_labels(both, messy):
    rows, _ = both.agree(messy / "edges.csv", "--labels", messy / "labels.csv", "--step", 700, partitions=2)
    assert all(rows[-1][f"T_{j}"] for j in (1, 2, 3))


def test_hindsight(both, messy):
    both.agree(messy / "edges.csv", "--hindsight", "--step", 700, partitions=2, state=False)


def test_a_hub_among_few_nodes_with_one_time(both, tmp_path):
    """The hub outgrows the counts by degree, the threshold gets high, and only file order orders edges."""
    ends = np.random.default_rng(0).integers(1, 40, (3 * HUB_DEGREE + 9000, 2))
    ends[::3, 1] = 0
    frame_of(ends.tolist(), [START] * len(ends)).write_parquet(tmp_path / "hub.parquet")
    both.agree(tmp_path / "hub.parquet", "--step", 20_000, partitions=3)


def test_watch_goes_on_as_one_unbroken_run(both, cli, tmp_path):
    path = tmp_path / "edges.csv"
    lines = write_changing_stream(path, change="40000:a=2.5")
    rows, alerts = both.agree(path, partitions=3, state=False)
    assert alerts[0]["top_nodes"]

    # The hand-over falls inside a step, after the change and before its alert.
    path.write_text("".join(lines[:40_322]))
    outputs = ("--state", "state", "--out", "rows.jsonl", "--alerts", "alerts.jsonl")
    assert cli("backfill", path, "--partitions", 2, *outputs).code == 0
    path.write_text("".join(lines[:50_500]))
    assert cli("watch", path, "--until-end", "--listen", "off", *outputs).code == 0
    path.write_text("".join(lines))
    assert cli("watch", path, "--until-end", "--listen", "off", *outputs).code == 0
    assert_same(json_lines(tmp_path / "rows.jsonl"), rows)
    assert_same(json_lines(tmp_path / "alerts.jsonl"), alerts)

    again = cli("backfill", path, *outputs)
    assert again.code == 2
    assert "already holds a history" in again.err
    assert_same(json_lines(tmp_path / "rows.jsonl"), rows)


def test_another_source_takes_over_within_a_tie(session, cli):
    handover.EDGES[: handover.CUT].write_csv("history.csv")
    assert cli("backfill", "history.csv", "--partitions", 3, "--state", "state").code == 0
    handover.run(cli, ["replay"], handover.EDGES[1000:], "--since", handover.CLOCK)
    assert handover.counted("state") == handover.whole(cli)


def test_more_partitions_than_edges(both, tmp_path):
    frame_of([("a", "a"), ("b", "a"), ("c", "d")]).write_csv(tmp_path / "three.csv")
    rows, _ = both.agree(tmp_path / "three.csv", "--step", 2, partitions=4)
    assert [(row["edges"], row["partial"]) for row in rows] == [(2, False), (3, True)]


def test_an_input_with_no_edges(session, cli, tmp_path):
    frame_of([("a", "a")]).write_csv(tmp_path / "loop.csv")
    outcome = cli("backfill", "loop.csv", "--skip-self-loops", "--out", "rows.jsonl", "--state", "state")
    assert outcome.code == 0, outcome.err
    assert "gave no edges" in outcome.err
    assert json_lines(tmp_path / "rows.jsonl") == []


def test_timed_steps_where_block_times_run_backwards(both, tmp_path):
    random = np.random.default_rng(5)
    times = START + 600 * np.arange(80) + random.integers(-5000, 5000, 80)
    payments = [
        rewrite.payment(*random.integers(200, size=(2, 3)).astype(str).tolist(), height, position, time)
        for height, time in enumerate(times.tolist())
        for position in range(4)
    ]
    rewrite.etl(tmp_path, payments)
    both.agree(tmp_path / "transactions.json", "--step", "1h", partitions=3)


def test_a_hub_is_a_few_rows_and_leaves_buckets_even():
    edges, first_edge = 30_000, 10**6
    frame = frame_of([(f"n{n}", "hub" if n % 3 == 0 else f"m{n}") for n in range(edges)])
    buckets = [rows for _, rows in count_ends(frame, 0, first_edge, 4)]
    assert sum(rows["count"].sum() for rows in buckets) == 2 * edges
    assert list(map(len, buckets)) == pytest.approx([5 / 3 * edges / 4] * 4, rel=0.03)


def test_a_run_that_dies_while_storing_nodes_can_be_run_again(session, cli, messy, tmp_path, monkeypatch):
    whole = Jobs.node_entries

    def broken_off(jobs):
        yield next(whole(jobs))
        raise KeyboardInterrupt

    def run(command):
        return cli(command, messy / "edges.csv", "--state", command, "--out", f"{command}.jsonl").code

    with monkeypatch.context() as patch:
        patch.setattr(Jobs, "node_entries", broken_off)
        assert run("backfill") == 1
    assert json_lines(tmp_path / "backfill.jsonl")
    assert run("backfill") == run("replay") == 0
    assert_same(json_lines(tmp_path / "backfill.jsonl"), json_lines(tmp_path / "replay.jsonl"))
    assert_same(stored(tmp_path / "backfill"), stored(tmp_path / "replay"))


def test_strays_at_the_ends_and_calendar_steps(both, tmp_path):
    days = [0, 0, IN_1979, *range(START, START + 3000 * 3600, 3600), IN_2099]
    frame_of(messy_pairs(len(days), seed=1)[0], days).write_csv(tmp_path / "edges.csv")
    rows, _ = both.agree(tmp_path / "edges.csv", "--step", "1mo", partitions=3, state=False)
    assert [row["step"] for row in rows] == [1, 2, 3, 4, 5]


def test_strays_among_edges_in_block_order(both, tmp_path):
    edges = timed_stream(900, gap_at=600).with_row_index("block_number")
    times = edges["time"].clone().scatter([0, 299, 300, 450], [IN_2099, START + 80_000, IN_2099, 0])
    edges.select(
        "block_number",
        transaction_index=0,
        from_address="sender",
        to_address="receiver",
        block_timestamp=times,
    ).write_csv(tmp_path / "edges.csv")
    rows, _ = both.agree(tmp_path / "edges.csv", "--step", "1h", partitions=3)
    assert len(rows) == 7
