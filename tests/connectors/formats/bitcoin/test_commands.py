"""Bitcoin input through the command line."""

import io
import json

import pytest

from tests.connectors.formats.bitcoin.rewrite import write_table
from tests.support.watch_process import Watch

STEPS = ("--step", 5, "--window", 10)


def from_edge_list(cli, folder, edges):
    """The rows that the same edges give from a plain file, in the order in which they are listed."""
    write_table(folder / "edges.tsv", [("time", "sender", "receiver"), *edges])
    arguments = ("--until-end", "--listen", "off", "--out", "plain.jsonl", *STEPS)
    assert cli("watch", "edges.tsv", *arguments).code == 0
    return rows_of(folder / "plain.jsonl")


def rows_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def watching(node, state, out, confirmations):
    login = ("--rpc-cookie", node.cookie, "--confirmations", confirmations)
    return (node.url, *login, "--state", state, "--out", out, *STEPS)


def test_every_sample_works_or_is_refused_in_two_lines(cli, real_data, samples):
    counts = json.loads((real_data / "expected" / "bitcoin-counts.json").read_text())
    worked = {}
    for path in sorted(samples.rglob("*")):
        outcome = cli("fit", "--json", path)
        if outcome.code == 0:
            fit = json.loads(outcome.out)
            worked[f"bitcoin/{path.relative_to(samples)}"] = {"edges": fit["edges"], "nodes": fit["nodes"]}
        else:
            message = [line for line in outcome.err.splitlines() if not line.startswith("Reading")]
            assert outcome.code == 2, outcome.err
            assert 1 <= len(message) <= 2
            assert path.name in message[0]
    assert {name: worked.get(name) for name in counts} == counts


@pytest.mark.parametrize("name", ["etl/unenriched.jsonl", "single-blocks/866342.spent_utxos.json"])
def test_a_refusal_of_piped_input_names_the_pipe(cli, samples, monkeypatch, name):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO((samples / name).read_bytes())))
    assert "error: standard input" in cli("fit", "-").err


def test_a_killed_watch_loses_and_repeats_nothing(cli, node, tmp_path):
    arguments = (*watching(node, tmp_path / "state", tmp_path / "live.jsonl", 2), "--start", 0)
    for interval in (0.1, 3600):
        # The second run is killed with blocks counted that no checkpoint holds
        with Watch(tmp_path / "log", *arguments, "--checkpoint-every", interval) as watch:
            watch.wait_for(len(node.edges(0, node.height() - 2)))
            node.reorganise(2)
            node.mine_payments(2)
            watch.wait_for(len(node.edges(0, node.height() - 2)))
        node.mine_payments(1)
    outcome = cli("watch", *arguments, "--until-end", "--listen", "off")
    assert outcome.code == 0, outcome.err
    assert "Going on after block" in outcome.err
    assert rows_of(tmp_path / "live.jsonl") == from_edge_list(cli, tmp_path, node.edges(0, node.height() - 2))


def test_history_from_block_files_and_then_live(cli, node, tmp_path):
    node.stop()
    try:
        assert (
            cli("replay", node.folder / "regtest", "--state", "state", "--out", "past.jsonl", *STEPS).code
            == 0
        )
    finally:
        node.start()
    node.mine_payments(2)
    outcome = cli("watch", *watching(node, "state", "live.jsonl", 0), "--until-end", "--listen", "off")
    assert outcome.code == 0, outcome.err
    assert rows_of(tmp_path / "live.jsonl") == from_edge_list(cli, tmp_path, node.edges(0, node.height()))


def test_a_deep_reorganisation_fails_the_run_and_keeps_the_state(cli, node):
    command = ("watch", *watching(node, "state", "live.jsonl", 0), "--until-end", "--listen", "off")
    assert cli(*command).code == 0
    node.reorganise(1)
    for _ in range(2):
        outcome = cli(*command)
        assert outcome.code == 1
        assert "reorganisation deeper than --confirmations 0" in outcome.err
    assert cli(*command, "--accept-gap").code == 0


def test_publish_feeds_kafka_from_a_node(cli, node, kafka_broker, tmp_path):
    topic = kafka_broker.url(kafka_broker.create_topic())
    assert cli("publish", node.url, topic, "--rpc-cookie", node.cookie, "--start", 0, "--until-end").code == 0
    arguments = ("--start", "earliest", "--until-end", "--listen", "off", "--out", "topic.jsonl", *STEPS)
    assert cli("watch", topic, *arguments).code == 0
    assert rows_of(tmp_path / "topic.jsonl") == from_edge_list(
        cli, tmp_path, node.edges(0, node.height() - 6)
    )
