import logging
import time

import pytest
from kafka import TopicPartition

from streampa_connectors.base.errors import InputError, SourceError
from tests.connectors.sources.kafka.reading import Reading, edge_message, read_to_end
from tests.support.kafka import Broker
from tests.support.ports import free_ports

# With no clock to go by, a partition's first records would wait to show that they are no strays.
UNDER_WAY = {"partitions": {n: {"offset": 0, "leader_epoch": -1, "clock": 16 * 10**17} for n in "01"}}


def test_expired_offsets_stop_the_run_unless_accepted(kafka_broker):
    topic = kafka_broker.create_topic()
    url = kafka_broker.url(topic)
    kafka_broker.send(topic, {0: [edge_message(1, "a")]})
    position = read_to_end(url).position
    kafka_broker.send(topic, {0: [edge_message(2, name) for name in "bcd"]})
    with kafka_broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 3})
    with pytest.raises(SourceError, match=r"(?s)offsets 1 to 2 of partition 0 expired.*--accept-gap"):
        read_to_end(url, position)
    accepted = read_to_end(url, position, accept_gap=True)
    assert (accepted.senders, accepted.counts) == (["d"], {"gaps": 1})
    assert read_to_end(url).senders == ["d"]


def test_a_log_that_was_cut_back_stops_the_run_unless_accepted(kafka_broker):
    topic = kafka_broker.create_topic()
    url = kafka_broker.url(topic)
    kafka_broker.send(topic, {0: [edge_message(1, "a")]})
    position = read_to_end(url).position
    # One broker cannot be made to lose records, so the position is moved past them instead.
    position["partitions"]["0"]["offset"] = 5
    with pytest.raises(SourceError, match="cut back to offset 1, but was read to 5"):
        read_to_end(url, position)
    accepted = read_to_end(url, position, accept_gap=True)
    assert (accepted.counts, accepted.position["partitions"]["0"]["offset"]) == ({"gaps": 1}, 1)


def test_a_recreated_topic_stops_the_run_unless_accepted(kafka_broker):
    topic = kafka_broker.create_topic()
    url = kafka_broker.url(topic)
    kafka_broker.send(topic, {0: [edge_message(1, "old")]})
    with Reading(url) as strict, Reading(url, accept_gap=True, idle_partition_seconds=0) as lenient:
        position = strict.until(lambda: strict.senders).position
        lenient.until(lambda: lenient.senders)
        with kafka_broker.admin() as admin:
            admin.delete_topics([topic])
        kafka_broker.create_topic(topic, partitions=2)
        # Longer than the old one, so that the stored offset is valid in it
        kafka_broker.send(topic, {0: [edge_message(2, "new1"), edge_message(3, "new2")]})
        with pytest.raises(SourceError, match=r"(?s)created again.*--accept-gap"):
            strict.until()
        lenient.until(lambda: len(lenient.senders) == 3)
    assert strict.senders == ["old"]
    assert (lenient.senders, lenient.counts) == (["old", "new1", "new2"], {"gaps": 1})
    with pytest.raises(SourceError, match="created again"):
        read_to_end(url, position)
    assert read_to_end(url, position, accept_gap=True, start="latest").senders == ["new1", "new2"]


def test_another_cluster_is_refused(kafka_broker):
    url = kafka_broker.url(kafka_broker.create_topic())
    with pytest.raises(SourceError, match="not the cluster that was read before"):
        read_to_end(url, {**read_to_end(url).position, "cluster_id": "another"})


def test_a_missing_topic_is_an_error_or_waited_for(kafka_broker, caplog):
    url = kafka_broker.url("not-yet")
    with pytest.raises(InputError, match="not-yet: the topic does not exist"):
        read_to_end(url)
    with Reading(url) as reading:
        reading.until(lambda: "does not exist" in caplog.text)
        assert not reading.source.health.up
        kafka_broker.send(kafka_broker.create_topic("not-yet"), {0: [edge_message(1, "a")]})
        reading.until(lambda: reading.senders == ["a"] and reading.source.health.up)


def test_an_unreachable_broker_ends_a_run_that_should_end():
    url = f"kafka://127.0.0.1:{free_ports(1)[0]}/edges"
    with pytest.raises(SourceError, match=r"(?s)cannot be read for.*Check that the broker runs"):
        read_to_end(url, kafka_settings={"bootstrap.timeout.ms": "500"})


def test_the_stored_position_is_kept_while_the_broker_cannot_be_reached():
    position = {"partitions": {"0": {"offset": 7, "leader_epoch": 0, "clock": 1}}}
    with Reading(f"kafka://127.0.0.1:{free_ports(1)[0]}/edges", position) as reading:
        assert reading.until(lambda: reading.batches).position == position


def test_an_outage_is_told_from_a_quiet_topic_and_loses_nothing(kafka_broker, caplog):
    caplog.set_level(logging.INFO, "streampa_connectors")
    topic = kafka_broker.create_topic(partitions=2)
    kafka_broker.send(topic, {0: [edge_message(1, "a"), edge_message(5, "d")], 1: [edge_message(2, "b")]})
    with Reading(kafka_broker.url(topic), UNDER_WAY, idle_partition_seconds=1000) as reading:
        reading.until(lambda: reading.senders == ["a", "b"])
        quiet_until = time.monotonic() + 1.5
        reading.until(lambda: not reading.source.health.up or time.monotonic() > quiet_until)
        assert reading.source.health.up and "cannot be read" not in caplog.text
        # Records that expire after they were read are no gap, also under the leader's next epoch.
        with kafka_broker.admin() as admin:
            admin.delete_records({TopicPartition(topic, 1): 1})
        kafka_broker.stop()
        try:
            reading.until(lambda: not reading.source.health.up and "cannot be read" in caplog.text)
            reading.source.stored(reading.position)
            reading.until(lambda: "Could not commit" in caplog.text)
        finally:
            kafka_broker.start()
        kafka_broker.send(topic, {1: [edge_message(3, "c"), edge_message(6, "e")]})
        reading.until(lambda: len(reading.senders) == 4 and reading.source.health.up, seconds=60)
    assert reading.senders == ["a", "b", "c", "d"]
    assert "can be read again" in caplog.text


def test_a_silent_broker_is_an_outage(kafka_broker):
    topic = kafka_broker.create_topic()
    with Reading(kafka_broker.url(topic), kafka_settings={"request.timeout.ms": 1000}) as reading:
        reading.until(lambda: reading.source.health.up)
        with kafka_broker.frozen():
            reading.until(lambda: not reading.source.health.up)
        kafka_broker.send(topic, {0: [edge_message(1, "a")]})
        reading.until(lambda: reading.senders == ["a"] and reading.source.health.up)


@pytest.mark.usefixtures("kafka_broker")
def test_reading_goes_on_when_a_leader_and_the_first_address_die(tmp_path):
    with Broker(tmp_path / "1") as survivor, Broker(tmp_path / "2", joins=survivor) as doomed:
        with survivor.admin() as admin:
            admin.create_topics({"edges": {"assignments": {0: [1, 2], 1: [2, 1]}}}, wait_for_metadata=True)
        survivor.send("edges", {0: [edge_message(1, "a"), edge_message(3, "c")], 1: [edge_message(2, "b")]})
        url = f"kafka://{doomed.address},{survivor.address}/edges"
        with Reading(url, UNDER_WAY, idle_partition_seconds=1000) as reading:
            before = reading.until(lambda: reading.senders == ["a", "b"]).position
            doomed.stop(kill=True)
            reading.until(lambda: not reading.source.health.up)
            reading.until(lambda: reading.source.health.up)
            survivor.send("edges", {0: [edge_message(5, "e")], 1: [edge_message(4, "d")]})
            reading.until(lambda: reading.senders == ["a", "b", "c", "d"])
        assert read_to_end(url, before).senders == ["c", "d", "e"]
