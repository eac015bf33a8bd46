"""A Kafka topic as a source of edges."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from threading import Event

from kafka import errors

from ...base.errors import InputError, SourceError
from ...base.fresh_start import FreshStart, is_widened
from ...base.options import ReadOptions, StreamOptions
from ...base.pump import pump
from ...base.source import Batch, Health, Position, Source, no_edges
from ...reading.time_range import time_range
from .address import Address
from .assembler import Assembler
from .commits import Committer
from .connection import Connection, Stopped
from .failures import advice, cause_of, refusal
from .reader import Reader
from .settings import client_settings
from .start import gone_back, parse_start

log = logging.getLogger(__name__)

_HEARTBEAT_SECONDS = 0.2
# A change of leader takes less than this, and is no outage.
_GRACE_SECONDS = 1.0
_REMINDER_SECONDS = 60.0
_LONGEST_BACKOFF_SECONDS = 2.0


class KafkaSource(Source):
    """Reads on a thread of its own, so that neither a slow broker nor a slow caller blocks the other."""

    kind = "kafka"

    def __init__(self, url: str, options: ReadOptions, stream: StreamOptions) -> None:
        self._address = Address.parse(url)
        self._settings = client_settings(self._address, stream.kafka_settings)
        self._start = parse_start(stream.start)
        self._options, self._stream = options, stream
        self._committer = Committer(self._address.topic, self._settings)
        # No address: brokers move. The position holds the ids of the cluster and the topic.
        self.name = f"kafka:{self._address.topic}"
        self.health = Health(up=False, detail="connecting")

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        stored = self._resume(positions.get(self.name, {}))
        assembler = Assembler(self._address.topic, self._options, self._stream, stored)
        reader = Reader(
            self._address, self._settings, self._stream, self._start, assembler, stored, self._move
        )
        stop, heartbeat = Event(), Batch(no_edges(), lambda: stored)
        with closing(pump(self._read(reader, stop), stop, patience=_HEARTBEAT_SECONDS)) as batches:
            for batch in batches:
                heartbeat = Batch(heartbeat.edges, (batch or heartbeat).position)
                yield batch or heartbeat

    def _resume(self, stored: Position) -> Position:
        """The position to go on from. Says whether it may bring edges that the state has counted."""
        if not stored.get("partitions"):
            self.fresh_start = FreshStart(self._options.since is not None, keeps_history=True)
        if is_widened(stored.get("until"), time_range(self._options).until):
            log.info("Going back in %s, for the records that --until passed over.", self._address)
            self.fresh_start = FreshStart(leaves_out_counted=True)
            return gone_back(stored)
        return stored

    def _move(self) -> None:
        """A mirror of the topic, or a new export to it, repeats what was read."""
        self.fresh_start = FreshStart(leaves_out_counted=False, keeps_history=True)

    def stored(self, position: Position) -> None:
        partitions = position.get("partitions", {})
        # A thread cannot be started while the interpreter shuts down.
        with suppress(RuntimeError):
            self._committer.submit({int(number): each["offset"] for number, each in partitions.items()})

    def _read(self, reader: Reader, stop: Event) -> Iterator[Batch]:
        outage: _Outage | None = None
        reached = False
        while not stop.is_set():
            attempted = time.monotonic()
            try:
                with Connection(self._address.topic, self._settings, stop) as connection:
                    for batch in reader.follow(connection):
                        reached = True
                        if outage and reader.in_touch:
                            outage.end()
                            outage = None
                        if not outage:
                            self.health = Health(lag=reader.lag)
                        yield batch
                        attempted = time.monotonic()
                return
            except Stopped:
                return
            except (errors.KafkaError, OSError) as error:
                outage = outage or _Outage(self._address, attempted)
                self._give_up_if_due(error, outage, reached)
                if not reached or outage.seconds >= _GRACE_SECONDS:
                    self.health = Health(up=False, detail=cause_of(error))
                    outage.report(error)
                stop.wait(min(0.05 + outage.seconds / 4, _LONGEST_BACKOFF_SECONDS))

    def _give_up_if_due(self, error: Exception, outage: "_Outage", reached: bool) -> None:
        # Settings that have worked once are not the fault, and someone may yet mend the cluster.
        if not reached and (refused := refusal(self._address, error)):
            raise refused from None
        if not self._stream.until_end:
            return
        if not reached and isinstance(error, errors.UnknownTopicOrPartitionError):
            raise InputError(f"{self._address}: {cause_of(error)}. {advice(error)}") from None
        if outage.seconds >= self._settings["bootstrap_timeout_ms"] / 1000:
            raise SourceError(
                f"{self._address}: cannot be read for {outage.seconds:.0f} s ({cause_of(error)}).\n"
                f"{advice(error)}"
            ) from None


class _Outage:
    """A spell without the broker, logged now and then."""

    def __init__(self, address: Address, since: float) -> None:
        self._address, self._since = address, since
        self._reported: float | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._since

    def report(self, error: Exception) -> None:
        if self._reported is None or self.seconds - self._reported >= _REMINDER_SECONDS:
            self._reported = self.seconds
            log.warning("%s cannot be read (%s); retrying. %s", self._address, cause_of(error), advice(error))

    def end(self) -> None:
        if self._reported is not None:
            log.info("%s can be read again, after %.0f s.", self._address, self.seconds)
