"""A run whose first messages give no edge stops before them."""

import json

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from tests.connectors.sources.kafka.reading import Reading, edge_message, read_to_end

COLUMNS = ReadOptions(columns={"sender": "aa", "receiver": "bb", "time": "cc"})


def odd_messages(count):
    return [json.dumps({"aa": f"s{n}", "bb": "hub", "cc": 1_600_000_000 + n}).encode() for n in range(count)]


@pytest.mark.parametrize("until_end", [True, False])
def test_the_run_stops_with_the_cause_and_a_mended_one_reads_them_all(kafka_broker, until_end):
    topic = kafka_broker.create_topic(partitions=2)
    url, messages = kafka_broker.url(topic), odd_messages(30)
    kafka_broker.send(topic, {0: messages[::2], 1: messages[1::2]})
    cause = r"first messages \(30\) gives an edge.*offset 0: .*--columns"
    with Reading(url, until_end=until_end) as reading, pytest.raises(InputError, match=cause):
        reading.until()
    assert not reading.dead_letters
    assert read_to_end(url, reading.position, COLUMNS).senders == [f"s{n}" for n in range(30)]
    assert len(read_to_end(url, reading.position, ReadOptions(on_bad_record="skip")).dead_letters) == 30


def test_a_live_run_waits_out_a_trial_message(kafka_broker, caplog):
    topic = kafka_broker.create_topic()
    kafka_broker.send(topic, {0: [b"hello"]})
    with Reading(kafka_broker.url(topic)) as reading:
        reading.until(lambda: "waiting for more" in caplog.text)
        assert reading.position["partitions"]["0"]["offset"] == 0
        kafka_broker.send(topic, {0: [edge_message(1, "a")]})
        reading.until(lambda: reading.senders == ["a"])
    assert [letter.record for letter in reading.dead_letters] == [b"hello"]


def test_a_topic_of_blocks_is_the_wrong_one(kafka_broker):
    topic = kafka_broker.create_topic()
    block = {"type": "block", "number": 1, "timestamp": 1_600_000_000, "item_id": "block_1"}
    kafka_broker.send(topic, {0: [json.dumps(block).encode()]})
    with pytest.raises(InputError, match="not a transfer"):
        read_to_end(kafka_broker.url(topic))


def test_what_a_filter_leaves_out_was_read_rightly(kafka_broker):
    topic = kafka_broker.create_topic()
    kafka_broker.send(topic, {0: [b"hello", edge_message(1, "a")]})
    reading = read_to_end(kafka_broker.url(topic), options=ReadOptions(since="2021"))
    assert reading.counts["before_since"] == len(reading.dead_letters) == 1


def test_a_restart_that_lacks_an_option_stops_too_but_not_for_a_few_bad_messages(kafka_broker):
    topic = kafka_broker.create_topic()
    url = kafka_broker.url(topic)
    kafka_broker.send(topic, {0: odd_messages(1)})
    position = read_to_end(url, options=COLUMNS).position
    kafka_broker.send(topic, {0: odd_messages(50)})
    assert len(read_to_end(url, position).dead_letters) == 50
    kafka_broker.send(topic, {0: odd_messages(50)})
    with pytest.raises(InputError, match=r"first messages \(100\)"):
        read_to_end(url, position)
