import json
import random
import time
from datetime import UTC, datetime

import pytest
from kafka import KafkaConsumer, TopicPartition

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.kafka import merge
from tests.connectors.sources.kafka.reading import Reading, edge_message, read_to_end
from tests.support.ports import free_ports


def test_merged_order_is_the_same_for_any_fetch_size_and_after_any_resume(kafka_broker, monkeypatch):
    topic, rng = kafka_broker.create_topic(partitions=4), random.Random(1)
    messages, keyed = {number: [] for number in range(4)}, []
    for number, values in messages.items():
        clock = 0
        for offset in range(200 * (number + 1)):
            moment = offset // (3 * number + 3) + rng.choice([0, 0, 0, 1, -5])
            if rng.random() < 0.03:
                values.append(b"no time here")
                continue
            clock = max(clock, moment) if len(keyed) and keyed[-1][1] == number else moment
            values.append(edge_message(moment, f"p{number}-{offset}"))
            keyed.append((clock, number, offset))
    kafka_broker.send(topic, messages, batch_size=600)
    expected = [f"p{number}-{offset}" for _, number, offset in sorted(keyed)]
    url = kafka_broker.url(topic)

    whole = read_to_end(url)
    monkeypatch.setattr(merge, "_FULL_BYTES", 3000)
    small = read_to_end(url, kafka_settings={"max.partition.fetch.bytes": "2500", "fetch.max.bytes": "6000"})
    assert whole.senders == small.senders == expected
    assert whole.counts == small.counts
    assert len(small.batches) > 20

    for index in range(0, len(small.batches), len(small.batches) // 8):
        done = small.batches[: index + 1]
        resumed = read_to_end(url, json.loads(json.dumps(done[-1].position())))
        assert resumed.senders == expected[sum(batch.edges.height for batch in done) :]


def test_an_idle_partition_delays_and_its_late_record_is_used(kafka_broker):
    topic = kafka_broker.create_topic(partitions=2)
    kafka_broker.send(topic, {0: [edge_message(10, "a"), edge_message(20, "b")]})
    began = time.monotonic()
    with Reading(kafka_broker.url(topic), idle_partition_seconds=0.6) as reading:
        reading.until(lambda: reading.source.health.lag == 2)
        reading.until(lambda: reading.senders == ["a", "b"])
        assert time.monotonic() - began >= 0.6
        kafka_broker.send(topic, {1: [edge_message(15, "late")]})
        reading.until(lambda: len(reading.senders) == 3 and reading.source.health.lag == 0)
    assert reading.senders[-1] == "late"


def test_new_partitions_are_read_from_their_beginning(kafka_broker):
    topic = kafka_broker.create_topic()
    stream = {"start": "latest", "idle_partition_seconds": 0}
    with Reading(kafka_broker.url(topic), kafka_settings={"metadata.max.age.ms": 200}, **stream) as reading:
        before = reading.until(lambda: reading.position).position
        with kafka_broker.admin() as admin:
            admin.create_partitions({topic: 2})
        kafka_broker.send(topic, {1: [edge_message(1, "new")]})
        reading.until(lambda: reading.senders == ["new"])
    assert read_to_end(kafka_broker.url(topic), before, **stream).senders == ["new"]


def test_a_start_is_pinned_in_the_first_position(kafka_broker):
    topic = kafka_broker.create_topic(partitions=2)
    url, now = kafka_broker.url(topic), int(time.time())
    with kafka_broker.producer() as producer:
        for name, partition, ago in [("old", 0, 500), ("older", 1, 600), ("recent", 0, 100)]:
            producer.send(topic, edge_message(1, name), partition=partition, timestamp_ms=(now - ago) * 1000)
    starts = ["latest", str(now - 300), datetime.fromtimestamp(now - 300, UTC).isoformat()]
    firsts = []
    for start in starts:
        reading = read_to_end(url, start=start)
        assert reading.senders == ([] if start == "latest" else ["recent"])
        firsts.append(next(position for batch in reading.batches if (position := batch.position())))
    kafka_broker.send(topic, {1: [edge_message(2, "meanwhile")]})
    resumed = [read_to_end(url, first, start="latest").senders for first in firsts]
    assert resumed == [["meanwhile"], ["recent", "meanwhile"], ["recent", "meanwhile"]]


def test_only_committed_records_are_read_and_markers_hold_nothing_up(kafka_broker):
    topic = kafka_broker.create_topic(partitions=2)
    url = kafka_broker.url(topic)
    with kafka_broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        for moment, name in enumerate(["kept", "aborted", "again", "aborted", "open"]):
            producer.begin_transaction()
            for partition in (0, 1):
                producer.send(topic, edge_message(moment, f"{name}{partition}"), partition=partition)
            producer.flush()
            if name != "open":
                producer.abort_transaction() if name == "aborted" else producer.commit_transaction()
        for settings in ({}, {"max_partition_fetch_bytes": 1}):
            first = read_to_end(url, kafka_settings=settings)
            assert first.senders == ["kept0", "kept1", "again0", "again1"]
        with Reading(url, first.position, idle_partition_seconds=0.2) as reading:
            producer.commit_transaction()
            reading.until(lambda: len(reading.senders) == 2 and reading.source.health.lag == 0)
    assert sorted(reading.senders) == ["open0", "open1"]


@pytest.mark.parametrize(("field", "id_field"), [("item_id", None), ("ref", "ref")])
def test_repeats_are_dropped_across_partitions_and_resumes(kafka_broker, field, id_field):
    topic = kafka_broker.create_topic(partitions=2)
    url, stream = kafka_broker.url(topic), {"id_field": id_field, "dedupe_horizon": 3}

    def message(moment, name):
        return edge_message(moment, name, **{field: name})

    kafka_broker.send(topic, {0: [message(1, "a"), message(2, "b")], 1: [message(2, "b"), message(3, "c")]})
    first = read_to_end(url, **stream)
    kafka_broker.send(topic, {0: [message(3, "c"), message(4, "a")]})
    second = read_to_end(url, first.position, **stream)
    assert (first.senders, first.counts) == (["a", "b", "c"], {"duplicate": 1})
    assert (second.senders, second.counts) == (["a"], {"duplicate": 1})


def test_bad_messages_become_dead_letters(kafka_broker):
    topic = kafka_broker.create_topic(partitions=2)
    bad = [b"\xff\xfe", b"{", b"[" * 5000, edge_message(2 * 10**9, "future"), b'{"sender": "half"}']
    kafka_broker.send(topic, {0: [edge_message(2, "b")], 1: [edge_message(1, "a"), *bad]})
    with kafka_broker.producer() as producer:
        producer.send(topic, None, key=b"gone", partition=1)
        producer.send(topic, edge_message(3, "c"), key=b"k" * 300, headers=[("h", b"v")], partition=1)
    reading = read_to_end(kafka_broker.url(topic))
    assert reading.senders == ["a", "b", "c"]
    assert [(letter.place, letter.record) for letter in reading.dead_letters] == [
        (f"{topic}, partition 1, offset {offset}", record) for offset, record in enumerate(bad, 1)
    ]
    assert reading.counts["tombstone"] == 1 and reading.counts.total() == len(bad) + 1
    with pytest.raises(InputError, match="partition 1, offset 1"):
        read_to_end(kafka_broker.url(topic), options=ReadOptions(on_bad_record="fail"))


def test_a_batch_damaged_on_disk_is_a_dead_letter(kafka_broker):
    topic = kafka_broker.create_topic()
    for name in ("before", "damaged", "after"):
        kafka_broker.send(topic, {0: [edge_message(1, name)]})
    (segment,) = (kafka_broker.folder / "data" / f"{topic}-0").glob("*.log")
    with segment.open("r+b") as file:
        file.seek(file.read().index(b"damaged"))
        file.write(b"D")
    reading = read_to_end(kafka_broker.url(topic))
    assert (reading.senders, reading.counts) == (["before", "after"], {"damaged_batch": 1})
    assert b"Damaged" in reading.dead_letters[0].record


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_codecs(kafka_broker, codec):
    # The broker compresses, so these are the frames that Java writes.
    topic = kafka_broker.create_topic(configs={"compression.type": codec})
    names = [f"sender-{number}" for number in range(1500)]
    kafka_broker.send(topic, {0: [edge_message(1, name) for name in names]})
    (segment,) = (kafka_broker.folder / "data" / f"{topic}-0").glob("*.log")
    assert segment.stat().st_size < len(names) * len(edge_message(1, "")) / 2
    assert read_to_end(kafka_broker.url(topic)).senders == names


def test_another_address_of_the_same_cluster_resumes(kafka_broker):
    topic = kafka_broker.create_topic()
    kafka_broker.send(topic, {0: [edge_message(1, "a")]})
    first = read_to_end(kafka_broker.url(topic))
    kafka_broker.send(topic, {0: [edge_message(2, "b")]})
    (dead,) = free_ports(1)
    moved = f"kafka://127.0.0.1:{dead},{kafka_broker.address}/{topic}"
    second = read_to_end(moved, first.position)
    assert (second.source.name, second.senders) == (first.source.name, ["b"])


def test_stored_offsets_are_committed(kafka_broker):
    topic = kafka_broker.create_topic(partitions=2)
    kafka_broker.send(topic, {0: [edge_message(1, "a")] * 3, 1: [edge_message(1, "b")]})
    reading = read_to_end(kafka_broker.url(topic), kafka_settings={"group.id": topic})
    deadline, committed = time.monotonic() + 30, None
    with KafkaConsumer(bootstrap_servers=kafka_broker.address, group_id=topic) as monitor:
        while committed != [3, 1] and time.monotonic() < deadline:
            reading.source.stored(reading.position)
            time.sleep(0.1)
            committed = [monitor.committed(TopicPartition(topic, number)) for number in (0, 1)]
    assert committed == [3, 1]
