"""Requests about one topic, over kafka-python's connections.

KafkaConsumer is not used. It fetches by name, so it can read on into a re-created topic; it hides outages;
one message with a bad header stops it; and it spends longer on a record than all the rest of streampa.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from threading import Event
from typing import Any, Self
from uuid import UUID

from kafka import errors
from kafka.future import Future
from kafka.net import KafkaConnectionManager, NetworkSelector
from kafka.protocol.admin import DescribeConfigsRequest
from kafka.protocol.consumer import FetchRequest, ListOffsetsRequest, OffsetCommitRequest
from kafka.protocol.metadata import CoordinatorType, FindCoordinatorRequest, MetadataRequest

from .settings import Settings

EARLIEST, LATEST = -2, -1
_READ_COMMITTED = 1
_TOPIC_RESOURCE = 2
_HUNG_UP = errors.KafkaConnectionError


class Stopped(Exception):
    """The owner of the connection no longer wants an answer."""


@dataclass(frozen=True)
class TopicInfo:
    """Which topic has the name, and who leads each partition."""

    cluster_id: str | None
    # None on brokers older than Kafka 2.8
    topic_id: str | None
    leaders: Mapping[int, int]
    leader_epochs: Mapping[int, int]


def check(error_code: int) -> None:
    if error_code:
        raise errors.for_code(error_code)()


class Connection:
    """Used by one thread. After any KafkaError, close it and make another, which finds the brokers anew."""

    def __init__(self, topic: str, settings: Settings, stop: Event | None = None) -> None:
        self._topic, self._settings, self._stop = topic, settings, stop or Event()
        self._net = NetworkSelector(slow_task_threshold_secs=None)
        self._manager = KafkaConnectionManager(self._net, **settings)
        self._fetches: dict[int, Future] = {}
        self._informant: int | str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._manager.close()
        self._net.close()

    def topic_info(self) -> TopicInfo:
        """Ask which topic has this name now, and who leads its partitions."""
        reply = self._bootstrap() if self._informant is None else self._ask(self._informant, self._metadata())
        self._manager.cluster.update_metadata(reply)
        (topic,) = reply.topics
        check(topic.error_code)
        return TopicInfo(
            reply.cluster_id,
            str(topic.topic_id) if topic.topic_id else None,
            {each.partition_index: each.leader_id for each in topic.partitions},
            {each.partition_index: each.leader_epoch for each in topic.partitions},
        )

    def is_compacted(self) -> bool:
        """False also if this user may not see the topic's settings."""
        request = DescribeConfigsRequest(resources=[(_TOPIC_RESOURCE, self._topic, ["cleanup.policy"])])
        results = self._ask(self._informant, request).results
        return any("compact" in (each.value or "") for result in results for each in result.configs)

    def offsets(self, info: TopicInfo, at: int) -> dict[int, int]:
        """Each partition's offset at EARLIEST, LATEST or a time in milliseconds; -1 if past the end."""
        topic = ListOffsetsRequest.ListOffsetsTopic
        found = {}
        for leader, numbers in _by_leader(info, info.leaders).items():
            wanted = [topic.ListOffsetsPartition(partition_index=number, timestamp=at) for number in numbers]
            request = ListOffsetsRequest(
                replica_id=-1,
                isolation_level=_READ_COMMITTED,
                topics=[topic(name=self._topic, partitions=wanted)],
                min_version=2,
                max_version=7,
            )
            for each in self._ask(leader, request).topics[0].partitions:
                check(each.error_code)
                found[each.partition_index] = each.offset
        return found

    def fetch(self, info: TopicInfo, cursors: Mapping[int, tuple[int, int]]) -> list[Any]:
        """Ask for what follows each (offset, leader epoch), and return the first partitions to be answered.

        Each broker has one request at a time, so a quiet one never holds up a busy one.
        """
        for leader, numbers in _by_leader(info, cursors).items():
            if leader not in self._fetches:
                request = self._fetch_request(info, {number: cursors[number] for number in numbers})
                self._fetches[leader] = self._send(leader, request)
        self._wait(lambda: any(future.is_done for future in self._fetches.values()))
        answers: list[Any] = []
        for leader in [leader for leader, future in self._fetches.items() if future.is_done]:
            reply = self._result(self._fetches.pop(leader))
            check(reply.error_code)
            answers.extend(each for topic in reply.responses for each in topic.partitions)
        return answers

    def commit(self, group: str, offsets: Mapping[int, int]) -> None:
        self._bootstrap()
        found = self._ask(self._informant, FindCoordinatorRequest(key=group, max_version=3))
        coordinator = self._manager.cluster.add_coordinator(found, CoordinatorType.GROUP, group)
        topic = OffsetCommitRequest.OffsetCommitRequestTopic
        partitions = [
            topic.OffsetCommitRequestPartition(partition_index=number, committed_offset=offset)
            for number, offset in offsets.items()
        ]
        topics = [topic(name=self._topic, partitions=partitions)]
        reply = self._ask(coordinator, OffsetCommitRequest(group_id=group, topics=topics, max_version=8))
        for each in reply.topics[0].partitions:
            check(each.error_code)

    def _bootstrap(self) -> Any:
        # All addresses at once, so that a dead one costs no time.
        nodes = [broker.node_id for broker in self._manager.cluster.bootstrap_brokers()]
        links = {node: self._link(node) for node in nodes}
        asked = {node: link.send_request(self._metadata()) for node, link in links.items()}
        futures = asked.values()
        self._wait(lambda: any(f.succeeded() for f in futures) or all(f.is_done for f in futures))
        # Of several failures, a refused login tells more than a dead address.
        best = max(nodes, key=lambda node: (asked[node].succeeded(), bool(links[node].broker_version)))
        link = links[best]
        greeted = link.broker_version and "api_version" not in self._settings
        if link.sasl_enabled and greeted and isinstance(link.init_future.exception, _HUNG_UP):
            # A broker refuses and hangs up in one go, and kafka-python then mostly drops the refusal.
            raise errors.SaslAuthenticationFailedError("the broker hung up during the login")
        self._informant = best
        return self._result(asked[best])

    def _metadata(self) -> MetadataRequest:
        topics = [MetadataRequest.MetadataRequestTopic(name=self._topic)]
        return MetadataRequest(topics=topics, allow_auto_topic_creation=False, min_version=4)

    def _fetch_request(self, info: TopicInfo, cursors: Mapping[int, tuple[int, int]]) -> FetchRequest:
        topic = FetchRequest.FetchTopic
        partitions = [
            topic.FetchPartition(
                partition=number,
                current_leader_epoch=info.leader_epochs[number],
                fetch_offset=offset,
                last_fetched_epoch=epoch,
                partition_max_bytes=self._settings["max_partition_fetch_bytes"],
            )
            for number, (offset, epoch) in cursors.items()
        ]
        topic_id = UUID(info.topic_id) if info.topic_id else None
        return FetchRequest(
            max_wait_ms=self._settings["fetch_max_wait_ms"],
            min_bytes=self._settings["fetch_min_bytes"],
            max_bytes=self._settings["fetch_max_bytes"],
            isolation_level=_READ_COMMITTED,
            topics=[topic(topic=self._topic, topic_id=topic_id, partitions=partitions)],
            forgotten_topics_data=[],
            min_version=4,
            # Version 13 names the topic by its id.
            max_version=13 if topic_id else 12,
        )

    def _ask(self, node: int | str | None, request: Any) -> Any:
        return self._result(self._send(node, request))

    def _link(self, node: int | str | None) -> Any:
        return self._manager.get_connection(node, refresh_metadata_on_err=False)

    def _send(self, node: int | str | None, request: Any) -> Future:
        link = self._link(node)
        # A broker that enforces a quota pauses the link for a while.
        self._wait(lambda: not link.paused)
        return link.send_request(request)

    def _result(self, future: Future) -> Any:
        self._wait(lambda: future.is_done)
        if future.failed():
            raise future.exception
        return future.value

    def _wait(self, ready: Callable[[], bool]) -> None:
        seconds = self._settings["request_timeout_ms"] / 1000
        deadline = time.monotonic() + seconds
        while not ready():
            if self._stop.is_set():
                raise Stopped
            if time.monotonic() > deadline:
                raise errors.KafkaTimeoutError(f"no answer in {seconds:g} s")
            self._net.poll(timeout_ms=50)


def _by_leader(info: TopicInfo, numbers: Collection[int]) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for number in numbers:
        if info.leaders.get(number, -1) < 0:
            raise errors.LeaderNotAvailableError(f"partition {number} has no leader")
        groups[info.leaders[number]].append(number)
    return groups
