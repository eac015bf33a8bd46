"""Follows the partitions of a topic over a connection, and notices when records were lost."""

import logging
import time
from collections.abc import Iterator
from typing import Any

from kafka import errors

from ...base.errors import SourceError
from ...base.options import StreamOptions
from ...base.source import Batch, Position
from .address import Address
from .assembler import Assembler
from .connection import EARLIEST, LATEST, Connection, Layout, check
from .merge import Lane, release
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
    ) -> None:
        self._address, self._settings, self._stream = address, settings, stream
        self._start, self._assembler = start, assembler
        self._cluster_id: str | None = stored.get("cluster_id")
        self._topic_id: str | None = stored.get("topic_id")
        self._lanes = {
            int(number): Lane(int(number), each["offset"], each["leader_epoch"], each["clock"])
            for number, each in stored.get("partitions", {}).items()
        }
        self._unanswered: set[int] = set()
        self._refetched: dict[int, int] = {}

    @property
    def lag(self) -> int:
        return sum(max(0, lane.end - lane.offset) for lane in self._lanes.values())

    @property
    def in_touch(self) -> bool:
        """Whether every partition that is being fetched has answered on this connection."""
        return not self._unanswered

    def follow(self, connection: Connection) -> Iterator[Batch]:
        """Yield a batch for each answer, until caught up if that was asked for. Raises KafkaError."""
        layout = connection.layout()
        if self._is_another_topic(layout):
            yield self._leave_topic(layout)
        self._enter(connection, layout)
        yield self._release()
        looked = time.monotonic()
        while wanted := self._wanted():
            self._take_in(connection, layout, connection.fetch(layout, wanted))
            yield self._release()
            if time.monotonic() - looked >= self._settings["metadata_max_age_ms"] / 1000:
                layout, looked = connection.layout(), time.monotonic()
                if self._is_another_topic(layout):
                    raise errors.InconsistentTopicIdError
                # A full partition is not fetched, so this is the only news of its lag.
                if layout.leaders.keys() - self._lanes.keys() or any(x.full for x in self._lanes.values()):
                    self._survey(connection, layout)

    def _is_another_topic(self, layout: Layout) -> bool:
        pairs = ((self._topic_id, layout.topic_id), (self._cluster_id, layout.cluster_id))
        return any(known and found and known != found for known, found in pairs)

    def _leave_topic(self, layout: Layout) -> Batch:
        if self._cluster_id == layout.cluster_id:
            self._gap("the topic was deleted and created again", "read the new topic from its beginning")
            self._start = EARLIEST
        else:
            self._gap("this is not the cluster that was read before", "read this one from --start")
        for lane in self._lanes.values():
            lane.stop = lane.fetched
        last = self._release()
        self._lanes, self._topic_id, self._cluster_id = {}, None, None
        return last

    def _enter(self, connection: Connection, layout: Layout) -> None:
        if not self._lanes:
            offsets = start_offsets(connection, layout, self._start)
            self._lanes = {number: Lane(number, offset) for number, offset in offsets.items()}
        self._cluster_id, self._topic_id = layout.cluster_id, layout.topic_id or self._topic_id
        self._survey(connection, layout)
        for lane in self._lanes.values():
            lane.lost_touch()
        self._unanswered = set(self._wanted())

    def _survey(self, connection: Connection, layout: Layout) -> None:
        for number, end in connection.offsets(layout, LATEST).items():
            if number not in self._lanes:
                log.info("%s has a new partition, %d.", self._address, number)
                self._lanes[number] = Lane(number)
            lane = self._lanes[number]
            lane.end = end
            if self._stream.until_end and lane.stop is None:
                # An offset past the end stays unfinished, so that a fetch finds out what became of it.
                lane.stop = end if lane.fetched <= end else lane.fetched + 1

    def _wanted(self) -> dict[int, tuple[int, int]]:
        # The partition that the others wait for goes first, as a reply is filled in the order asked.
        lanes = sorted(self._lanes.values(), key=lambda lane: (lane.key, lane.number))
        return {x.number: (x.fetched, x.leader_epoch) for x in lanes if not (x.full or x.finished)}

    def _take_in(self, connection: Connection, layout: Layout, answers: list[Any]) -> None:
        fetched = []
        for answer in answers:
            lane = self._lanes[answer.partition_index]
            diverged = answer.diverging_epoch.end_offset if answer.diverging_epoch else -1
            if answer.error_code == errors.OffsetOutOfRangeError.errno or diverged >= 0:
                self._cross_gap(connection, layout, lane, diverged)
            else:
                check(answer.error_code)
                fetched.append((lane, self._unpack(lane, answer), answer.last_stable_offset))
        # Nothing below can fail for a passing reason, so no answer is ever half taken in.
        now = time.monotonic()
        decoded = self._assembler.decode([(lane.number, messages) for lane, messages, _ in fetched])
        for lane, messages, end in fetched:
            if messages.offsets:
                lane.hold(next(decoded), messages.offsets, messages.size)
            lane.leader_epoch = messages.leader_epoch
            lane.heard(messages.next_offset, end, now, self._stream.idle_partition_seconds)
            if lane.stop is not None and lane.fetched >= end:
                lane.stop = lane.fetched
        self._unanswered -= {answer.partition_index for answer in answers}

    def _unpack(self, lane: Lane, answer: Any) -> Messages:
        wanted = range(lane.fetched, 2**63 - 1 if lane.stop is None else lane.stop)
        data, aborted = bytes(answer.records or b""), answer.aborted_transactions or ()
        messages = unpack(data, aborted, wanted, lane.leader_epoch, self._settings["check_crcs"])
        # The damage may have happened on the way, so a batch is given up only at the second sight.
        if (last := max(messages.damaged, default=-1)) > self._refetched.get(lane.number, -1):
            self._refetched[lane.number] = last
            raise errors.CorruptRecordError(f"partition {lane.number}, offset {last}")
        return messages

    def _cross_gap(self, connection: Connection, layout: Layout, lane: Lane, diverged: int) -> None:
        first = connection.offsets(layout, EARLIEST)[lane.number]
        end = connection.offsets(layout, LATEST)[lane.number]
        if lane.fetched < first:
            lost = f"offsets {lane.fetched} to {first - 1} of partition {lane.number} expired unread"
            resume = first
        else:
            resume = min(lane.fetched, diverged if diverged >= 0 else end)
            lost = f"partition {lane.number} was cut back to offset {resume}, but was read to {lane.fetched}"
        self._gap(lost, f"go on from offset {resume}")
        lane.fetched, lane.leader_epoch, lane.end = resume, -1, end
        if lane.stop is not None:
            lane.stop = end

    def _gap(self, what: str, then: str) -> None:
        if not self._stream.accept_gap:
            raise SourceError(
                f"{self._address}: {what}, so edges may be missing.\n"
                f"Rebuild the state from history, or pass --accept-gap to {then}."
            )
        log.warning("%s: %s. The gap is accepted: will %s.", self._address, what, then)
        self._assembler.note_gap()

    def _release(self) -> Batch:
        released = release(self._lanes.values())
        partitions = {
            str(x.number): {"offset": x.offset, "leader_epoch": x.leader_epoch, "clock": x.released_key}
            for x in self._lanes.values()
        }
        place = {"cluster_id": self._cluster_id, "topic_id": self._topic_id, "partitions": partitions}
        return self._assembler.batch(released, place)
