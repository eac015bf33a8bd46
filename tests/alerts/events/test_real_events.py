"""The benchmark's targets on the real streams."""

from benchmarks.events import dated, planted


def test_the_dated_events_are_caught_with_few_alerts(real_data):
    table = dated.table(real_data)
    assert table.on_target, str(table)


def test_planted_events_are_caught_with_their_actors(real_data):
    delays = [event.delay(alerts) for _, event, alerts in planted.runs(real_data, moments=4)]
    assert sum(delay is not None for delay in delays) >= 0.85 * len(delays)
