import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from streampa_connectors.base.decoded import Decoded
from streampa_connectors.base.source import TIME
from streampa_connectors.sources.kafka.merge import Partition, release

# A record is its time, if it has one, and its number of edges.
RECORDS = st.lists(st.tuples(st.none() | st.integers(0, 6), st.integers(0, 2)), max_size=9)


def feed(lane, records, count, now=0.0, patience=5.0):
    offsets = list(range(lane.fetched, min(len(records), lane.fetched + count)))
    times = pl.Series("time", [records[offset][0] for offset in offsets], pl.Int64).cast(TIME)
    edges = [
        (row, f"{lane.number}/{offset}/{edge}")
        for row, offset in enumerate(offsets)
        for edge in range(records[offset][1])
    ]
    edges = pl.DataFrame(edges, {"record": pl.UInt32, "sender": pl.String}, orient="row")
    lane.hold(Decoded(times.to_frame(), edges), offsets, size=len(offsets))
    lane.heard(lane.fetched + len(offsets), len(records), now, patience)


def released(lanes):
    decoded = release(lanes)
    return decoded.edges["sender"].to_list() if decoded else []


def by_earliest_head(partitions):
    heads, order = [0] * len(partitions), []
    while waiting := [number for number, records in enumerate(partitions) if heads[number] < len(records)]:
        times = {number: partitions[number][heads[number]][0] for number in waiting}
        number = min(waiting, key=lambda number: -1 if times[number] is None else times[number])
        order += [f"{number}/{heads[number]}/{edge}" for edge in range(partitions[number][heads[number]][1])]
        heads[number] += 1
    return order


@settings(max_examples=200)
@given(st.lists(RECORDS, min_size=1, max_size=4), st.randoms(use_true_random=False))
def test_order_depends_neither_on_fetches_nor_on_resumes(partitions, random):
    lanes = [Partition(number, stop=len(records)) for number, records in enumerate(partitions)]
    order = []
    while unfinished := [lane for lane in lanes if not lane.finished]:
        lane = random.choice(unfinished)
        feed(lane, partitions[lane.number], random.randint(1, 4))
        order += released(lanes)
        if random.randint(0, 5) == 5 and any(not lane.finished for lane in lanes):
            lanes = [Partition(x.number, x.offset, released_key=x.released_key, stop=x.stop) for x in lanes]
    assert order == by_earliest_head(partitions)


def test_a_quiet_partition_is_waited_for_only_so_long():
    busy, quiet = lanes = [Partition(0), Partition(1)]
    feed(busy, [(1, 1)], 1)
    feed(quiet, [], 0, now=0)
    feed(quiet, [], 0, now=4.9)
    assert released(lanes) == []
    feed(quiet, [], 0, now=5)
    assert released(lanes) == ["0/0/0"]


def test_a_partition_with_lag_is_never_idle():
    busy, behind = lanes = [Partition(0), Partition(1)]
    feed(busy, [(1, 1)], 1)
    for now in (0, 1000):
        feed(behind, [(0, 1)], 0, now)
    assert released(lanes) == []


def test_an_outage_starts_the_wait_again():
    lane = Partition(0)
    feed(lane, [], 0, now=0)
    lane.lost_touch()
    feed(lane, [], 0, now=60)
    assert not lane.idle


def test_records_with_no_time_do_not_end_a_quiet_spell():
    lane, records = Partition(0), []
    for now in (0, 3, 6):
        records.append((None, 0))
        feed(lane, records, 1, now)
    assert lane.idle
