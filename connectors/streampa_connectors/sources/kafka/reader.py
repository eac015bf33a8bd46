"""Follows the partitions of a topic over a connection, and notices when records were lost."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

from kafka import errors

from ...base.decoded import Decoded
from ...base.errors import SourceError
from ...base.options import StreamOptions
from ...base.source import Batch, Position
from ...reading.time_range import AFTER_UNTIL
from .address import Address
from .assembler import Assembler
from .connection import EARLIEST, LATEST, Connection, TopicInfo, check
from .merge import Partition, release
from .settings import Settings
from .start import start_offsets
from .unpack import Messages, unpack

log = logging.getLogger(__name__)


class Reader:
    """Outlives its connections: what it has fetched and not yet released is kept through an outage."""

    def __init__(
        self,
        address: Address,
        settings: Settings,
        stream: StreamOptions,
        start: int,
        assembler: Assembler,
        stored: Position,
        if_new: Callable[[], None],
    ) -> None:
        """`if_new` is called when another topic takes the place of the one that was read."""
        self._if_new = if_new
        self._address, self._settings, self._stream = address, settings, stream
        self._start, self._assembler = start, assembler
        self._cluster_id: str | None = stored.get("cluster_id")
        self._topic_id: str | None = stored.get("topic_id")
        self._partitions = {
            int(number): Partition.load(int(number), each)
            for number, each in stored.get("partitions", {}).items()
        }
        self._unanswered: set[int] = set()
        self._refetched: dict[int, int] = {}
        self._has_asked_policy = self._has_doubted = False

    @property
    def lag(self) -> int:
        return sum(max(0, partition.end - partition.offset) for partition in self._partitions.values())

    @property
    def in_touch(self) -> bool:
        """Whether every partition that is being fetched has answered on this connection."""
        return not self._unanswered

    def follow(self, connection: Connection) -> Iterator[Batch]:
        """Yield a batch for each answer, until caught up if that was asked for. Raises KafkaError."""
        info = connection.topic_info()
        if self._is_another_topic(info):
            yield self._leave_topic(info)
        self._enter(connection, info)
        yield self._release()
        looked = time.monotonic()
        while wanted := self._wanted():
            self._take_in(connection, info, connection.fetch(info, wanted))
            self._judge_opening()
            yield self._release()
            if time.monotonic() - looked >= self._settings["metadata_max_age_ms"] / 1000:
                info, looked = connection.topic_info(), time.monotonic()
                if self._is_another_topic(info):
                    raise errors.InconsistentTopicIdError
                # A full partition is not fetched, so this is the only news of its lag.
                if info.leaders.keys() - self._partitions.keys() or any(
                    x.full for x in self._partitions.values()
                ):
                    self._survey(connection, info)

    def _is_another_topic(self, info: TopicInfo) -> bool:
        pairs = ((self._topic_id, info.topic_id), (self._cluster_id, info.cluster_id))
        return any(known and found and known != found for known, found in pairs)

    def _leave_topic(self, info: TopicInfo) -> Batch:
        if self._cluster_id == info.cluster_id:
            self._gap("the topic was deleted and created again", "read the new topic from its beginning")
            self._start = EARLIEST
        else:
            self._gap("this is not the cluster that was read before", "read this one from --start")
        for partition in self._partitions.values():
            partition.stop = partition.fetched
        last = self._release()
        self._if_new()
        self._partitions, self._topic_id, self._cluster_id = {}, None, None
        return last

    def _enter(self, connection: Connection, info: TopicInfo) -> None:
        if not self._has_asked_policy:
            self._has_asked_policy = True  # Once, whatever comes of it: it is only for a warning.
            if connection.is_compacted():
                log.warning(
                    "%s is compacted, so the broker removes each record that a later one shares a key with. "
                    "Give the topic cleanup.policy=delete, or each transaction a key of its own.",
                    self._address,
                )
        if not self._partitions:
            offsets = start_offsets(connection, info, self._start)
            ends = connection.offsets(info, LATEST)
            self._partitions = {n: Partition(n, offset, found_end=ends[n]) for n, offset in offsets.items()}
        self._cluster_id, self._topic_id = info.cluster_id, info.topic_id or self._topic_id
        self._survey(connection, info)
        for partition in self._partitions.values():
            partition.lost_touch()
        self._unanswered = set(self._wanted())

    def _survey(self, connection: Connection, info: TopicInfo) -> None:
        for number, end in connection.offsets(info, LATEST).items():
            if number not in self._partitions:
                log.info("%s has a new partition, %d.", self._address, number)
                self._partitions[number] = Partition(number)
            partition = self._partitions[number]
            partition.end = end
            if self._stream.until_end and partition.stop is None:
                # An offset past the end stays unfinished, so that a fetch finds out what became of it.
                partition.stop = end if partition.fetched <= end else partition.fetched + 1

    def _wanted(self) -> dict[int, tuple[int, int]]:
        # The partition that the others wait for goes first, as a reply is filled in the order asked.
        partitions = sorted(
            self._partitions.values(), key=lambda partition: (partition.key, partition.number)
        )
        return {x.number: (x.fetched, x.leader_epoch) for x in partitions if not (x.full or x.finished)}

    def _take_in(self, connection: Connection, info: TopicInfo, answers: list[Any]) -> None:
        fetched = []
        for answer in answers:
            partition = self._partitions[answer.partition_index]
            diverged = answer.diverging_epoch.end_offset if answer.diverging_epoch else -1
            if answer.error_code == errors.OffsetOutOfRangeError.errno or diverged >= 0:
                self._cross_gap(connection, info, partition, diverged)
            else:
                check(answer.error_code)
                fetched.append((partition, self._unpack(partition, answer), answer.last_stable_offset))
        for partition, messages, _ in fetched:
            self._cross_holes(partition, messages.holes)
        decoded = iter(self._assembler.decode([(x.number, messages) for x, messages, _ in fetched]))
        # Nothing below can fail for a passing reason, so no answer is ever half taken in.
        now = time.monotonic()
        for partition, messages, end in fetched:
            if messages.offsets:
                _hold(partition, next(decoded), messages)
            partition.leader_epoch = messages.leader_epoch
            partition.heard(messages.next_offset, end, now, self._stream.idle_partition_seconds)
            if partition.stop is not None and partition.fetched >= end:
                partition.stop = partition.fetched
        self._unanswered -= {answer.partition_index for answer in answers}

    def _unpack(self, partition: Partition, answer: Any) -> Messages:
        wanted = range(partition.fetched, 2**63 - 1 if partition.stop is None else partition.stop)
        data, aborted = bytes(answer.records or b""), answer.aborted_transactions or ()
        messages = unpack(data, aborted, wanted, partition.leader_epoch, self._settings["check_crcs"])
        # The damage may have happened on the way, so a batch is given up only at the second sight.
        if (last := max(messages.damaged, default=-1)) > self._refetched.get(partition.number, -1):
            self._refetched[partition.number] = last
            raise errors.CorruptRecordError(f"partition {partition.number}, offset {last}")
        return messages

    def _cross_gap(
        self, connection: Connection, info: TopicInfo, partition: Partition, diverged: int
    ) -> None:
        number, read = partition.number, partition.fetched
        first = connection.offsets(info, EARLIEST)[number]
        end = connection.offsets(info, LATEST)[number]
        if read < first:
            lost = f"offsets {read} to {first - 1} of partition {number} expired unread"
            resume = first
        else:
            resume = min(read, diverged if diverged >= 0 else end)
            lost = f"partition {number} was cut back to offset {resume}, but was read to {read}"
        self._gap(lost, f"go on from offset {resume}")
        partition.fetched, partition.leader_epoch, partition.end = resume, -1, end
        if partition.stop is not None:
            partition.stop = end

    def _cross_holes(self, partition: Partition, holes: list[range]) -> None:
        """A first run takes the topic as it finds it. Records that go later were this state's to count."""
        if not holes:
            return
        new = [hole for hole in holes if hole.stop > partition.found_end]
        hole = (new or holes)[0]
        place = f"offsets {hole[0]} to {hole[-1]} of partition {partition.number}"
        lost = f"compaction has removed records from {place}"
        if new and not (partition.has_holes and self._stream.accept_gap):
            self._gap(lost, "count the records that are left")
        elif not partition.has_holes:
            log.warning("%s: %s, so edges are missing and degrees are too low.", self._address, lost)
            self._assembler.note_gap()
        partition.has_holes = True

    def _judge_opening(self) -> None:
        opening, partitions = self._assembler.opening, self._partitions.values()
        if opening.is_in_doubt and all(x.full or x.finished or x.fetched >= x.end for x in partitions):
            opening.judge(is_final=self._stream.until_end or any(x.full for x in partitions))
            if not self._has_doubted:
                self._has_doubted = True
                log.warning("No message has given an edge yet; waiting for more. %s.", opening.cause)

    def _gap(self, what: str, then: str) -> None:
        if not self._stream.accept_gap:
            raise SourceError(
                f"{self._address}: {what}, so edges may be missing.\n"
                f"Rebuild the state from history, or pass --accept-gap to {then}."
            )
        log.warning("%s: %s. The gap is accepted: will %s.", self._address, what, then)
        self._assembler.note_gap()

    def _release(self) -> Batch:
        released = None if self._assembler.opening.is_in_doubt else release(self._partitions.values())
        places = {str(x.number): x.dump() for x in self._partitions.values()}
        place = {"cluster_id": self._cluster_id, "topic_id": self._topic_id, "partitions": places}
        return self._assembler.batch(released, place)


def _hold(partition: Partition, decoded: Decoded, messages: Messages) -> None:
    partition.hold(decoded, messages.offsets, messages.size)
    skipped = decoded.records["skipped"]
    if partition.passed_over is None and skipped.count() and AFTER_UNTIL in skipped:
        partition.passed_over = messages.offsets[(skipped == AFTER_UNTIL).arg_true().item(0)]
