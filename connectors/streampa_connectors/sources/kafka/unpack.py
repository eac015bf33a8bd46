"""The committed messages in a partition's fetched bytes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from kafka import codec
from kafka.record import MemoryRecords
from kafka.record.default_records import DefaultRecordBatch
from kafka.record.util import decode_varint

_DECOMPRESS = {
    0: bytes,
    1: codec.gzip_decode,
    2: codec.snappy_decode,
    3: codec.lz4_decode,
    4: codec.zstd_decode,
}
# Well compressed batches past this many bytes are left for the next fetch.
_MOST_BYTES = 8 << 20
# A length of -1
_NULL = 1


@dataclass
class Messages:
    """Offsets and values, in order. A value is None for a tombstone."""

    next_offset: int
    leader_epoch: int
    offsets: list[int] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)
    size: int = 0
    # Offset to cause, for each batch that cannot be read. It stands as one message that holds its bytes.
    damaged: dict[int, str] = field(default_factory=dict)
    # Offsets whose records compaction has removed. A span may hold some that are still there.
    holes: list[range] = field(default_factory=list)


def unpack(
    data: bytes, aborted: Sequence[Any], wanted: range, leader_epoch: int, check_crcs: bool
) -> Messages:
    """Take the messages at `wanted` offsets, but not transaction markers or the `aborted` transactions."""
    found = Messages(wanted.start, leader_epoch)
    upcoming = sorted(aborted, key=lambda transaction: -transaction.first_offset)
    aborting: set[int] = set()
    batches, end = MemoryRecords(data), 0
    while batches.has_next() and found.size < _MOST_BYTES and found.next_offset < wanted.stop:
        batch = batches.next_batch()
        start, end = end, end + batch.size_in_bytes
        if batch.magic < 2:
            _take_legacy(batch, wanted, found)
            continue
        # Markers and aborted records come as batches too, so only compaction leaves offsets out. It also
        # removes aborted records, which is no loss.
        hole = range(
            found.next_offset, found.next_offset if aborting else min(batch.base_offset, wanted.stop)
        )
        while upcoming and upcoming[-1].first_offset <= batch.last_offset:
            hole = range(hole.start, min(hole.stop, upcoming[-1].first_offset))
            aborting.add(upcoming.pop().producer_id)
        # Compaction can leave a marker's batch empty.
        is_abort = batch.is_control_batch and any(marker.abort for marker in batch)
        # The broker no longer lists an aborted transaction of which only the marker is left.
        if hole and not (is_abort and batch.producer_id not in aborting):
            found.holes.append(hole)
        if is_abort:
            aborting.discard(batch.producer_id)
        elif not (batch.is_control_batch or (batch.is_transactional and batch.producer_id in aborting)):
            _take(batch, data[start:end], wanted, check_crcs, found)
        # Not the last message's offset: compaction may have removed the batch's tail.
        found.next_offset = max(found.next_offset, min(batch.next_offset, wanted.stop))
        found.leader_epoch = batch.leader_epoch
    return found


def _take(batch: DefaultRecordBatch, raw: bytes, wanted: range, check_crcs: bool, found: Messages) -> None:
    try:
        if check_crcs and not batch.validate_crc():
            raise ValueError("its checksum is wrong")
        body = _DECOMPRESS[batch.compression_type](raw[batch.HEADER_STRUCT.size :])
        offsets, values = _split(body, batch)
    except Exception as error:  # Each codec has error types of its own.
        body, offsets, values = raw, [max(batch.base_offset, wanted.start)], [raw]
        found.damaged[offsets[0]] = f"the batch up to offset {batch.last_offset} cannot be read: {error}"
    if offsets and not (offsets[0] in wanted and offsets[-1] in wanted):
        values = [value for offset, value in zip(offsets, values, strict=True) if offset in wanted]
        offsets = [offset for offset in offsets if offset in wanted]
    span = range(max(batch.base_offset, wanted.start), min(batch.next_offset, wanted.stop))
    if len(offsets) < len(span) and body is not raw:
        found.holes.append(span)
    found.offsets += offsets
    found.values += values
    found.size += len(body)


def _split(body: bytes, batch: DefaultRecordBatch) -> tuple[list[int], list[bytes | None]]:
    """A record is: length, attributes, time delta, offset delta, key, value, headers.

    Numbers are zigzag varints. The usual sizes are read in line, as calls would take most of the time.
    """
    compacted = batch.records_count != batch.last_offset_delta + 1
    offsets: list[int] = []
    values: list[bytes | None] = []
    at = 0
    for _ in range(batch.records_count):
        if body[at] > 127 and body[at + 1] < 128:
            length, at = (body[at] - 128) // 2 + body[at + 1] * 64, at + 2
        else:
            length, at = decode_varint(body, at)
        end = at + length
        at += 1
        while body[at] > 127:
            at += 1
        at += 1
        if compacted:
            offsets.append(batch.base_offset + decode_varint(body, at)[0])
        while body[at] > 127:
            at += 1
        if body[at + 1] == _NULL:
            at += 2
        else:
            size, at = decode_varint(body, at + 1)
            at += size
        if body[at] > 127 and body[at + 1] < 128:
            size, at = (body[at] - 128) // 2 + body[at + 1] * 64, at + 2
        else:
            size, at = decode_varint(body, at)
        values.append(body[at : at + size] if size >= 0 else None)
        at = end
    if at != len(body):
        raise ValueError("its records do not fill it")
    return (offsets if compacted else list(range(batch.base_offset, batch.next_offset))), values


def _take_legacy(batch: Any, wanted: range, found: Messages) -> None:
    """Logs written before Kafka 0.11 have no transactions, and are rare enough for the slow way."""
    for record in batch:
        if hole := range(found.next_offset, min(record.offset, wanted.stop)):
            found.holes.append(hole)
        if record.offset in wanted:
            found.offsets.append(record.offset)
            found.values.append(record.value)
            found.size += len(record.value or b"")
        found.next_offset = max(found.next_offset, min(record.offset + 1, wanted.stop))
