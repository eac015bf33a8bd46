"""A topic takes over from a replayed history. Kafka's own timestamps are all of today."""

import polars as pl
import pytest

from tests.support.handover import CLOCK, CUT, EDGES, LIVE, counted, replay_history, whole


def send(broker, topic, edges, partitions=1):
    lines = edges.write_ndjson().encode().splitlines()
    broker.send(topic, {number: lines[number::partitions] for number in range(partitions)})


def watch(cli, broker, topic, *options):
    outcome = cli("watch", broker.url(topic), *LIVE, "--state", "state", *options)
    assert outcome.code == 0, outcome.err
    return outcome.err


@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("options", [(), ("--since", CLOCK), ("--start", CLOCK)], ids=str)
def test_no_tie_is_doubled_or_dropped(kafka_broker, cli, options, partitions):
    topic = kafka_broker.create_topic(partitions=partitions)
    replay_history(cli)
    send(kafka_broker, topic, EDGES[1000:], partitions)
    said = watch(cli, kafka_broker, topic, *options)
    assert counted("state") == whole(cli)
    assert "already_counted" in said


def test_a_topic_that_begins_where_the_history_ends_loses_no_tie(kafka_broker, cli):
    topic = kafka_broker.create_topic()
    replay_history(cli)
    send(kafka_broker, topic, EDGES[CUT:])
    assert "state's clock" not in watch(cli, kafka_broker, topic)
    assert counted("state") == whole(cli)


def test_restarts_before_and_within_the_overlap_change_nothing(kafka_broker, cli):
    topic = kafka_broker.create_topic()
    replay_history(cli)
    for start, stop in [(0, 0), (1000, 1500), (1500, CUT - 1), (CUT - 1, CUT + 1), (CUT + 1, len(EDGES))]:
        send(kafka_broker, topic, EDGES[start:stop])
        watch(cli, kafka_broker, topic)
    assert counted("state") == whole(cli)


def test_what_until_passed_over_is_counted_by_a_later_run(kafka_broker, cli):
    topic = kafka_broker.create_topic(partitions=3)
    send(kafka_broker, topic, EDGES.with_columns(item_id=pl.int_range(pl.len()).cast(str)), 3)
    for until in (CLOCK, CLOCK, CLOCK + 20):
        watch(cli, kafka_broker, topic, "--until", until)
        assert counted("state")["edges"] == (EDGES["time"] < until).sum()
    watch(cli, kafka_broker, topic)
    assert counted("state") == whole(cli)


def test_a_topic_that_was_made_anew_and_filled_again_doubles_nothing(kafka_broker, cli):
    topic = kafka_broker.create_topic()
    send(kafka_broker, topic, EDGES[:CUT])
    watch(cli, kafka_broker, topic)
    with kafka_broker.admin() as admin:
        admin.delete_topics([topic])
    kafka_broker.create_topic(topic)
    watch(cli, kafka_broker, topic, "--accept-gap")
    send(kafka_broker, topic, EDGES[1000:])
    watch(cli, kafka_broker, topic)
    assert counted("state") == whole(cli)
