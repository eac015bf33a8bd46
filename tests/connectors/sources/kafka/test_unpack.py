import struct

from hypothesis import given
from hypothesis import strategies as st
from kafka.record import MemoryRecordsBuilder
from kafka.record.default_records import DefaultRecordBatchBuilder

from streampa_connectors.sources.kafka.unpack import unpack


def batch(values, magic=2, headers=()):
    builder = MemoryRecordsBuilder(magic, 0, 1 << 20)
    for value in values:
        builder.append(1, None, value, list(headers))
    builder.close()
    return bytes(builder.buffer())


def test_old_message_formats_are_read_up_to_a_newer_batch():
    newer = struct.pack(">q", 3) + batch([b"d", b"e"])[8:]
    found = unpack(batch([b"a", b"b", b"c"], magic=1) + newer, (), range(1, 4), -1, check_crcs=True)
    assert (found.offsets, found.values, found.next_offset) == ([1, 2, 3], [b"b", b"c", b"d"], 4)


def test_a_header_that_is_not_text_does_no_harm():
    data = batch([b"a"], headers=[("name", b"")]).replace(b"name", b"\xff\xff\xff\xff")
    assert unpack(data, (), range(9), -1, check_crcs=False).values == [b"a"]


def test_a_batch_cut_off_by_the_fetch_size_is_left_for_later():
    found = unpack(batch([b"a"]) + batch([b"b"])[:-1], (), range(9), -1, check_crcs=True)
    assert (found.values, found.next_offset, found.damaged) == ([b"a"], 1, {})


# Around each size at which a varint grows by a byte
FIELDS = st.none() | st.sampled_from([0, 1, 55, 63, 64, 8180, 8191, 8192]).map(lambda size: b"\x81" * size)


@given(st.lists(st.tuples(st.sampled_from([1, 1, 70]), st.integers(0, 10**12), FIELDS, FIELDS), min_size=1))
def test_what_kafka_python_packs_is_unpacked(records):
    builder, offsets = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1 << 30), [-1]
    for gap, moment, key, value in records:
        offsets.append(offsets[-1] + gap)
        builder.append(offsets[-1], moment, key, value, [("h", key)])
    found = unpack(bytes(builder.build()), (), range(10**6), -1, check_crcs=True)
    assert (found.offsets, found.values) == (offsets[1:], [value for *_, value in records])
