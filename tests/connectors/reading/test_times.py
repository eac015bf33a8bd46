import random
from datetime import UTC, datetime, timedelta, timezone

import polars as pl
import pytest

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.reading.time_text import parse_time, time_of
from streampa_connectors.reading.times import parse_times
from tests.connectors.gathering import T


def in_bulk(texts, **options):
    return parse_times(pl.Series(texts, dtype=pl.String), ReadOptions(**options)).to_physical().to_list()


@pytest.mark.parametrize(
    "text",
    [
        "1500000000",
        "1500000000000000",
        "1,500,000,000",
        "1.500.000.000,00",
        "1\xa0500\xa0000\xa0000",
        "1.500000000E+09",
        "0x59682f00",
        "2017-07-14T04:40:00+02:00",
        "2017-07-13 21:40:00.000-0500",
        "2017-07-14 02:40:00 UTC",
        "2017/7/14 2:40",
        "20170714T024000Z",
        "20170714024000",
        "14.07.2017 02:40",
        "7/14/17 2:40 am",
        "Fri, 14 Jul 2017 02:40:00 GMT",
        "Fri Jul 14 02:40:00 UTC 2017",
        "July 14th, 2017 at 2:40 AM",
        "14-Jul-17 02:40",
    ],
)
def test_spellings_of_one_moment(text):
    assert in_bulk([text]) == in_bulk(["bad", text])[1:] == [T * 10**9]


@pytest.mark.parametrize(
    "text",
    ["", "NaN", "-5", "50000000000", "2017-02-30", "2017-07-14 24:00", "0017-07-14", "02:40", "17-07-14"],
)
def test_what_is_not_clearly_a_time_is_null(text):
    assert in_bulk([text, "2017-07-14"]) == [None, (T - 9600) * 10**9]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f000+00:00",
        "%Y-%m-%dT%H:%M:%S%z",
        "%Y-%m-%dT%H:%M:%S.%f%z",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%Y %H:%M",
        "%Y-%m-%d",
    ],
)
def test_bulk_parsing_agrees_with_single_parsing_even_on_damaged_text(spelling):
    rng = random.Random(spelling)
    texts = []
    for _ in range(400):
        zone = timezone(timedelta(minutes=30 * rng.randint(-20, 20))) if "%z" in spelling else UTC
        text = datetime.fromtimestamp(rng.uniform(0, 4e9), zone).strftime(spelling)
        at = rng.randrange(len(text))
        texts += [text, text[:at] + rng.choice(["", *"0123456789 :-"]) + text[at + 1 :]]

    def singly(text):
        try:
            return parse_time(text, None, "month-first")
        except ValueError:
            return None

    assert in_bulk(texts, time_format="month-first") == [singly(text) for text in texts]
    assert None not in map(singly, texts[::2])


def test_fractions_are_exact():
    assert in_bulk(["1289241911.72836", "1289241911728.5"]) == [1289241911728360000, 1289241911728500000]


def test_the_short_cuts_for_one_value_agree_with_its_text():
    rng = random.Random(4)
    values = [rng.randrange(10**digits) for digits in range(1, 21) for _ in range(20)]
    values += [rng.random() * 10**digits for digits in range(-5, 12) for _ in range(20)]
    clocks = ["00:00:00", "23:59:59.5", "01:02:03.123456", "01:02:03.1234567", "23:59:60", "24:00:00"]
    days, zones = ["1969-12-31", "2024-02-29", "2023-02-29"], ["", "Z", "+05:30", "-11:00", "+05:99"]
    values += [f"{day}T{clock}{zone}" for day in days for clock in clocks for zone in zones]

    def outcome(parse, value):
        try:
            return parse(value)
        except ValueError as error:
            return str(error)

    assert [outcome(time_of, one) for one in values] == [outcome(parse_time, str(one)) for one in values]
