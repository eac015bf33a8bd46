"""Holes in the offsets: those of compaction are a gap, and those of transactions are none."""

import time

import pytest
from kafka import TopicPartition

from streampa_connectors.base.errors import SourceError
from tests.connectors.sources.kafka.reading import Reading, edge_message, read_to_end

COMPACT = {"cleanup.policy": "compact", "min.cleanable.dirty.ratio": "0", "segment.ms": "1"}


def send(producer, topic, *batches):
    """Each name's first letter is its key."""
    for names in batches:
        for name in names.split():
            producer.send(topic, edge_message(1, name), key=name[0].encode())
        producer.flush()
        time.sleep(0.01)


def wait_until_removed(broker, topic, name):
    deadline = time.monotonic() + 30
    while True:
        try:
            logs = [path.read_bytes() for path in (broker.folder / "data" / f"{topic}-0").glob("*.log")]
            if logs and f'"{name}"'.encode() not in b"".join(logs):
                return time.sleep(0.2)  # The old segment is renamed just before the new one is.
        except FileNotFoundError:
            pass
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_first_run_warns_and_reads_what_is_left(kafka_broker, caplog):
    topic = kafka_broker.create_topic(configs=COMPACT)
    with kafka_broker.producer(linger_ms=50) as producer:
        send(producer, topic, "a0 b0 c0", "c1", "d2")
    wait_until_removed(kafka_broker, topic, "c0")
    for settings in ({}, {"fetch_max_bytes": 1}):
        caplog.clear()
        reading = read_to_end(kafka_broker.url(topic), kafka_settings=settings)
        assert (reading.senders, reading.counts) == (["a0", "b0", "c1", "d2"], {"gaps": 1})
        assert "is compacted" in caplog.text and "degrees are too low" in caplog.text


@pytest.mark.parametrize("batches", [("b0", "c0"), ("c0 b0",), ("b0 c0",)], ids=["whole", "tail", "head"])
def test_records_removed_since_the_last_run_stop_it_unless_accepted(kafka_broker, batches):
    topic = kafka_broker.create_topic(configs=COMPACT)
    url = kafka_broker.url(topic)
    with kafka_broker.producer(linger_ms=50) as producer:
        send(producer, topic, "a0")
        position = read_to_end(url).position
        send(producer, topic, *batches, "b1", "d0")
    wait_until_removed(kafka_broker, topic, "b0")
    with pytest.raises(
        SourceError, match=r"(?s)compaction has removed records from offsets 1 .*--accept-gap"
    ):
        read_to_end(url, position)
    accepted = read_to_end(url, position, accept_gap=True)
    assert (accepted.senders, accepted.counts) == (["c0", "b1", "d0"], {"gaps": 1})
    assert not read_to_end(url, accepted.position).counts


def test_neither_markers_nor_aborted_records_nor_those_already_read_are_a_gap(kafka_broker):
    topic = kafka_broker.create_topic(configs=COMPACT)
    url = kafka_broker.url(topic)
    with kafka_broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        for names in ("a0", "b0 a1", "x0 y0", "c0", "d0"):
            producer.begin_transaction()
            send(producer, topic, names)
            producer.abort_transaction() if "x0" in names else producer.commit_transaction()
            if names == "a0":
                with Reading(url) as first:
                    position = first.until(lambda: first.senders).position
    for name in ("a0", "x0"):
        wait_until_removed(kafka_broker, topic, name)
    for settings in ({}, {"fetch_max_bytes": 1}):
        reading = read_to_end(url, position, kafka_settings=settings)
        assert (reading.senders, reading.counts) == (["b0", "a1", "c0", "d0"], {})


def test_an_ordinary_topic_draws_no_warning(kafka_broker, caplog):
    topic = kafka_broker.create_topic()
    kafka_broker.send(topic, {0: [edge_message(1, name) for name in "abc"]})
    with kafka_broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 1})
    assert read_to_end(kafka_broker.url(topic)).senders == ["b", "c"]
    assert "compact" not in caplog.text
