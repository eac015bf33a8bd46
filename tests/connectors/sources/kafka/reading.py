"""Drives a KafkaSource for the tests beside this file."""

import json
import time
from collections import Counter

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.sources.kafka.source import KafkaSource


def edge_message(time, sender, receiver="hub", **more):
    """`time` is in seconds from a fixed day in 2020."""
    return json.dumps({"time": 1_600_000_000 + time, "sender": sender, "receiver": receiver, **more}).encode()


def topic_of(broker, messages):
    topic = broker.create_topic()
    broker.send(topic, {0: messages})
    return broker.url(topic)


class Reading:
    """A KafkaSource in use, with all that it has yielded so far."""

    def __init__(self, url, position=None, options=None, **stream):
        self.source = KafkaSource(url, options or ReadOptions(), StreamOptions(**stream))
        self._batches = self.source.batches({self.source.name: position} if position else {})
        self.batches, self.senders, self.dead_letters = [], [], []
        self.counts = Counter()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._batches.close()

    @property
    def position(self):
        return json.loads(json.dumps(self.batches[-1].position()))

    def until(self, done=None, seconds=30):
        """Read until `done()`, or else until the source ends."""
        deadline = time.monotonic() + seconds
        for batch in self._batches:
            self.batches.append(batch)
            self.senders += batch.edges["sender"].to_list()
            self.dead_letters += batch.dead_letters
            self.counts.update(batch.skipped)
            self.counts.update(batch.tallies)
            if done and done():
                return self
            assert time.monotonic() < deadline, f"still waiting; {self.source.health}"
        assert done is None, "the source ended first"
        return self


def read_to_end(url, position=None, options=None, **stream):
    with Reading(url, position, options, until_end=True, **stream) as reading:
        return reading.until()
