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


HOUR = 3600 * 10**9


def test_a_stray_time_does_not_hold_back_the_rest_of_its_partition():
    partitions = [[(0, 1), (20 * HOUR, 1), (2, 1), (4, 1), (6, 1)], [(1, 1), (3, 1), (5, 1), (7, 1)]]
    lanes, order = [Partition(0), Partition(1)], []
    for _ in range(5):
        for lane in lanes:
            feed(lane, partitions[lane.number], 1)
            order += released(lanes)
    assert order == ["0/0/0", "0/1/0", "1/0/0", "0/2/0", "1/1/0", "0/3/0", "1/2/0", "0/4/0"]


def test_a_stray_that_leaves_an_idle_partition_is_not_its_key():
    lanes, records = [Partition(0), Partition(1, idle=True)], [(1, 1)] * 4 + [(20 * HOUR, 1)]
    for now in (0, 9):
        feed(lanes[0], records, 5, now)
    assert len(released(lanes)) == 5 and lanes[0].key == 1


def test_a_lone_partition_is_released_at_once_and_its_key_keeps_up():
    lane, records = Partition(0), [(time, 1) for time in (0, 1, 20 * HOUR, 2, 3, 4, 5)]
    for _ in records:
        feed(lane, records, 1)
        assert len(released([lane])) == 1
    assert (lane.key, lane.doubted) == (5, [])


JUMPS = st.sampled_from([None, 0, 1, 2, HOUR // 7, HOUR // 4, HOUR, HOUR + 1, 20 * HOUR])


@settings(max_examples=60, derandomize=True)
@given(st.lists(st.lists(st.tuples(JUMPS, st.just(1)), max_size=9), min_size=2, max_size=3), st.randoms())
def test_with_jumps_in_time_the_order_depends_neither_on_fetches_nor_on_resumes(partitions, random):
    orders = []
    for most in (9, 2):
        lanes = [Partition(number, stop=len(records)) for number, records in enumerate(partitions)]
        orders.append([])
        while unfinished := [lane for lane in lanes if not lane.finished]:
            lane = random.choice(unfinished)
            feed(lane, partitions[lane.number], most if most == 9 else random.randint(1, most))
            orders[-1] += released(lanes)
            if most < 9 and random.randint(0, 5) == 5 and any(not lane.finished for lane in lanes):
                lanes = [
                    Partition(x.number, x.offset, released_key=x.released_key, stop=x.stop) for x in lanes
                ]
    assert orders[0] == orders[1] and len(orders[0]) == sum(map(len, partitions))
