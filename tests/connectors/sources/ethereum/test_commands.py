"""The commands and the library on a real node."""

from urllib.request import urlopen

import polars as pl
import pytest

import streampa
from tests.connectors.sources.ethereum.reading import write_edges
from tests.support.anvil import OTHER_TOKEN, TOKEN, Anvil, contract
from tests.support.node import wait_for
from tests.support.provider import KEY, Provider, Refusal, Status, span_of
from tests.support.watch_process import Watch

STEPS = ("--step", 50, "--window", 100)
ALL_OF_IT = ("--token", TOKEN, "--confirmations", 0)
TO_THE_END = ("--until-end", "--listen", "off")


def succeeds(outcome):
    assert outcome.code == 0, outcome.err
    return outcome


def replayed(cli, tmp_path, edges):
    return succeeds(cli("replay", write_edges(tmp_path / "edges.csv", edges), *STEPS)).out


def test_rows_across_kills_a_restart_and_reorganisations(cli, anvil, tmp_path):
    log, rows = tmp_path / "log", tmp_path / "rows.jsonl"
    command = (anvil.url, "--token", TOKEN, "--start", "earliest", "--confirmations", 3, *STEPS)
    command += ("--state", tmp_path / "state", "--out", rows)
    anvil.mine_trades(20)
    with Watch(log, *command, "--checkpoint-every", 0) as watch:
        watch.wait_for(170)
    anvil.mine_trades(10)
    with Watch(log, *command) as watch:  # It is killed long after its last checkpoint
        watch.wait_for(270)
        anvil.reorganise(2)
        anvil.mine_trades(12)
        watch.wait_for(370)
    with Watch(log, *command, "--checkpoint-every", 0) as watch:
        watch.wait_for(370)
        anvil.stop()
        wait_for(lambda: "is unavailable" in log.read_text(), "the node to be missed")
        anvil.start()
        anvil.mine_trades(20)
        anvil.mine(3)
        watch.wait_for(600)
        sent = anvil.edges()
        anvil.reorganise(6)
        assert watch.process.wait(60) == 1
    assert "deeper than --confirmations 3" in log.read_text()
    assert "with more --confirmations; or pass --accept-gap" in log.read_text()
    assert rows.read_text() == replayed(cli, tmp_path, sent)


def test_a_provider_with_every_fault_gives_the_same_rows_and_its_key_is_never_shown(
    cli, busy_chain, tmp_path, monkeypatch
):
    def rule(method, params, ask):
        if method != "eth_getLogs":
            return ask(method, params)
        if span_of(params) > 30 or len(logs := ask(method, params)) > 90:
            raise Refusal(-32005, f"too much for the key {KEY}")
        return [log | {"blockTimestamp": "0x0"} for log in logs]

    def gate(_):
        if len(provider.requests) % 9 == 0:
            raise Status(429, KEY.encode())

    with Provider(busy_chain, rule, gate, tls=tmp_path) as provider:
        monkeypatch.setenv("SSL_CERT_FILE", str(provider.certificate))
        files = ("--report", "report.html", "--openmetrics", "metrics.txt", "--state", "replayed")
        shown = [succeeds(cli("replay", provider.url, *ALL_OF_IT, "--end", 50, *files)).err]
        shown += [cli(command, provider.url).err for command in ("inspect", "backfill")]
        shown += [cli("fit", provider.url, "x.csv").err, cli("watch", provider.url.partition("+")[2]).err]
        monkeypatch.setenv("STREAMPA_SOURCE", provider.url)
        options = (*ALL_OF_IT, *STEPS, "--start", "earliest", "--state", "state", "--out", "rows.jsonl")
        with Watch(tmp_path / "log", *options, "--log-level", "debug", "--checkpoint-every", 0) as watch:
            watch.wait_for(600)
            watch.wait_for_checkpoints(watch.count("checkpoint_duration_seconds_count") + 1)
            for route in ("/", "/metrics", "/view", "/api/latest"):
                with urlopen(watch.url + route) as page:
                    shown.append(page.read().decode())
    assert (tmp_path / "rows.jsonl").read_text() == replayed(cli, tmp_path, busy_chain.edges())
    shown.append(succeeds(cli("state", "state")).out)
    assert not [text for text in shown if KEY in text]
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and KEY.encode() in file.read_bytes()]


def test_fit_and_replay_take_a_range_of_blocks(cli, busy_chain, tmp_path):
    edges, blocks = busy_chain.edges(first=40, last=145), (*ALL_OF_IT, "--start", 40, "--end", 145)
    assert succeeds(cli("replay", busy_chain.url, *blocks, *STEPS)).out == replayed(cli, tmp_path, edges)
    fit = ("--json", "--hindsight")
    assert succeeds(cli("fit", busy_chain.url, *blocks, *fit)).out == cli("fit", "edges.csv", *fit).out
    in_python = streampa.fit(busy_chain.url, token=TOKEN, start=40, end=145, confirmations=0)
    assert in_python.to_dict() == streampa.fit("edges.csv").to_dict()


@pytest.mark.parametrize("command", ["fit", "watch"])
def test_a_file_has_no_last_block(cli, tmp_path, command):
    refused = cli(command, write_edges(tmp_path / "edges.csv", [(1, "a", "b")]), "--end", 5)
    assert (refused.code, "--end is for a node's blocks" in refused.err) == (2, True)


def test_publish(cli, busy_chain, kafka_broker, tmp_path):
    topic = f"kafka://{kafka_broker.address}/from-ethereum"
    published = succeeds(cli("publish", busy_chain.url, topic, *ALL_OF_IT, "--start", 0, "--end", 200))
    assert "give --start 201" in published.err
    rows = succeeds(cli("watch", topic, "--start", "earliest", *TO_THE_END, *STEPS)).out
    assert rows == replayed(cli, tmp_path, busy_chain.edges())


def export(node, folder, kind, count):
    """The first transfers of all tokens, as an exporter writes them."""
    logs = node.call("eth_getLogs", {"fromBlock": "0x0"})[:count]
    rows = pl.DataFrame(
        node.transfers[:count],
        ["block_number", "time", "token", "from_address", "to_address", "value"],
        orient="row",
    ).with_columns(log_index=pl.Series([int(log["logIndex"], 16) for log in logs]))
    folder.mkdir()
    if kind == "cryo":
        binary = pl.col("token", "from_address", "to_address").str.slice(2).str.decode("hex")
        transfers = rows.with_columns(binary).rename({"token": "erc20"}).drop("time")
        transfers.write_parquet(folder / "ethereum__erc20_transfers__0_to_99.parquet")
        blocks = rows.select("block_number", author=pl.lit(b"\0"), gas_used=0, timestamp="time")
        blocks.unique().write_parquet(folder / "ethereum__blocks__0_to_99.parquet")
        return
    rows = rows.rename({"token": "token_address"})
    if kind == "ethereum-etl":
        rows.drop("time").write_csv(folder / "token_transfers.csv")
        blocks = rows.select(number="block_number", parent_hash=pl.lit("0x00"), timestamp="time")
        blocks.unique().write_csv(folder / "blocks.csv")
    else:
        rows.drop("block_number", "log_index").write_csv(folder / "transfers.csv")


@pytest.mark.parametrize("kind", ["ethereum-etl", "cryo", "no block numbers"])
@pytest.mark.parametrize("count", [200, 211], ids=["whole blocks", "cut within a block"])
def test_takes_over_from_a_replay(cli, busy_chain, tmp_path, kind, count):
    export(busy_chain, tmp_path / "export", kind, count)
    kept = (*STEPS, "--state", "state", "--out", "rows.jsonl")
    succeeds(cli("replay", "export", "--token", TOKEN, *kept))
    watch = ("watch", busy_chain.url, *ALL_OF_IT, *TO_THE_END, "--start", "earliest", *kept)
    first = succeeds(cli(*watch, "--confirmations", 200 - 85))
    assert ("Going on in block" in first.err) == (kind != "no block numbers")
    succeeds(cli(*watch))
    assert (tmp_path / "rows.jsonl").read_text() == replayed(cli, tmp_path, busy_chain.edges())


def test_files_of_another_chain_or_of_other_records_are_refused(cli, busy_chain, tmp_path):
    export(busy_chain, tmp_path / "export", "ethereum-etl", 20)
    succeeds(cli("replay", "export", "--state", "state"))
    assert "Give --token" in cli("watch", busy_chain.url, *TO_THE_END, "--state", "state").err
    with Anvil(tmp_path, first_time=1_600_000_000) as other:
        other.mine(120)
        refused = cli("watch", other.url, "--token", "all", *TO_THE_END, "--state", "state")
    assert (refused.code, "They are of different chains" in refused.err) == (1, True)


def test_what_another_source_has_counted_since_is_left_out(cli, busy_chain, tmp_path):
    kept = (*STEPS, "--token", TOKEN, "--state", "state", "--out", "rows.jsonl")
    succeeds(cli("replay", busy_chain.url, "--end", 50, *kept))
    later = pl.read_csv(write_edges(tmp_path / "later.csv", busy_chain.edges(first=51)[:55]))
    later.with_columns(token_address=pl.lit(TOKEN)).write_csv("later.csv")
    succeeds(cli("watch", "later.csv", *TO_THE_END, *kept))
    succeeds(cli("watch", busy_chain.url, "--confirmations", 0, *TO_THE_END, *kept))
    assert (tmp_path / "rows.jsonl").read_text() == replayed(cli, tmp_path, busy_chain.edges())


def test_the_symbol_names_the_network_and_stays_text(cli, anvil, tmp_path):
    anvil.call("anvil_setCode", OTHER_TOKEN, contract(b"<b>ZZ\nQ</b>"))
    anvil.mine_trades(3)
    replay = ("replay", anvil.url, "--token", OTHER_TOKEN, "--confirmations", 0, "--report", "report.html")
    succeeds(cli(*replay))
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;ZZ Q&lt;/b&gt;" in page
    assert "<b>ZZ" not in page
