"""Edges to a topic, one JSON message each."""

import logging
import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from typing import Any

import polars as pl
from kafka import KafkaAdminClient, KafkaProducer, errors

from ...base.errors import InputError, SourceError
from ...base.source import Batch
from .address import Address
from .connection import Connection
from .failures import advice, cause_of, refusal
from .settings import Settings, client_settings, only

log = logging.getLogger(__name__)

# The producer's own queue has no bound.
_MOST_UNACKNOWLEDGED = 20_000
# Text, since no reader can then mistake the unit or round to a float.
_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.9fZ"


def publish(batches: Iterable[Batch], url: str, settings: Mapping[str, object]) -> int:
    """Send every edge and return how many, once all are acknowledged. A missing topic is created.

    All go to partition 0: Kafka keeps order only within a partition, and a merge by time cannot restore
    the order of edges whose times tie or run back.
    """
    address = Address.parse(url)
    config = client_settings(address, settings)
    try:
        _ensure_topic(address, config)
        producer = KafkaProducer(
            **{**only(config, KafkaProducer), "enable_idempotence": True, "metadata_max_age_ms": 300_000}
        )
    except errors.KafkaConfigurationError as error:
        raise InputError(f"The Kafka settings do not fit together: {cause_of(error)}") from None
    except (errors.KafkaError, OSError) as error:
        message = f"{address}: cannot publish ({cause_of(error)}).\n{advice(error)}"
        raise refusal(address, error) or SourceError(message) from None
    sender = _Sender(producer, address)
    try:
        for batch in batches:
            for edges in batch.edges.iter_slices(_MOST_UNACKNOWLEDGED // 2):
                sender.send(_messages(edges))
            sender.settle(_MOST_UNACKNOWLEDGED)
    except (InputError, KeyboardInterrupt):
        # What was read before the input failed still goes out, so the topic ends at a known edge.
        sender.settle(0)
        raise
    else:
        sender.settle(0)
    finally:
        sender.close()
    return sender.acknowledged


def _messages(edges: pl.DataFrame) -> list[bytes]:
    message = pl.struct(pl.col("time").dt.to_string(_TIME_FORMAT), "sender", "receiver")
    return edges.select(message.struct.json_encode().cast(pl.Binary)).to_series().to_list()


def _ensure_topic(address: Address, settings: Settings) -> None:
    deadline = time.monotonic() + min(5, settings["bootstrap_timeout_ms"] / 1000)
    while True:
        try:
            with Connection(address.topic, settings) as connection:
                count = len(connection.topic_info().leaders)
        except errors.UnknownTopicOrPartitionError:
            return _create_topic(address, settings)
        except (errors.RetriableError, OSError) as error:
            if refusal(address, error) or time.monotonic() > deadline:
                raise
            time.sleep(0.5)
        else:
            if count > 1:
                log.info("%s has %d partitions; all edges go to the first, to keep order.", address, count)
            return None


def _create_topic(address: Address, settings: Settings) -> None:
    with closing(KafkaAdminClient(**only(settings, KafkaAdminClient))) as admin:
        try:
            admin.create_topics({address.topic: {"num_partitions": 1}})
            log.info("Created %s, with one partition.", address)
        except errors.TopicAlreadyExistsError:
            pass  # Someone else was quicker.
        except errors.BrokerResponseError as error:
            raise SourceError(
                f"{address} does not exist and cannot be created ({type(error).__name__}).\n"
                "Have the cluster's operator create it."
            ) from None
        admin.wait_for_topics([address.topic])


class _Sender:
    """Sends messages, and bounds how many await acknowledgement."""

    def __init__(self, producer: KafkaProducer, address: Address) -> None:
        self._producer, self._address = producer, address
        self._sent: deque[Any] = deque()
        self.acknowledged = 0

    def send(self, messages: list[bytes]) -> None:
        send, topic = self._producer.send, self._address.topic
        try:
            self._sent.extend(send(topic, message, partition=0) for message in messages)
        except errors.KafkaError as error:
            self.settle(0)
            raise self._failure(error) from None
        self.settle(_MOST_UNACKNOWLEDGED)

    def settle(self, most_waiting: int) -> None:
        """Count what is acknowledged, and wait until no more than `most_waiting` are not."""
        seconds = (self._producer.config["delivery_timeout_ms"] + 1000) / 1000
        while self._sent and (len(self._sent) > most_waiting or self._sent[0].is_done):
            try:
                self._sent.popleft().get(timeout=seconds)
            except errors.KafkaError as error:
                raise self._failure(error) from None
            self.acknowledged += 1

    def close(self) -> None:
        # It times out only after a failure, which is already on its way to the caller.
        with suppress(errors.KafkaTimeoutError):
            self._producer.close(timeout=1)

    def _failure(self, error: Exception) -> SourceError:
        return SourceError(
            f"{self._address}: edge {self.acknowledged + 1} was not acknowledged ({cause_of(error)}).\n"
            f"The topic has the first {self.acknowledged} and perhaps later ones: "
            "mend the cause, then publish to a new topic."
        )
