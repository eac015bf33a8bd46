"""The scanner must give what the parser does, or stand aside."""

import random
from collections import Counter

import polars as pl
import pytest

import streampa
from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.decoding import lines
from streampa_connectors.formats.decoding.delimited import DelimitedDecoder
from streampa_connectors.formats.decoding.tables import SEPARATORS, detect_table
from streampa_connectors.reading.text import TextForm
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import T, csv

ODD_CELLS = [
    *("", " ", " a", "a b", "é", "e\u0301", "\xa0a", "\udce9", "\ufeffa", "\uff11", "a\0", "a\t", "\x1a"),
    *("0xAB", "0Xab", "0xAG", "0x", "0X", " 0xAB", "0x" + "C" * 30 + "g", "0x" + "C" * 70 + "@"),
    *("0x" + "C" * length for length in (10, 11, 60, 61, 62, 63, 90)),
    *("x" * length for length in (12, 13, 64, 65, 1025)),
    *("1E+17", "#N/A", "#a", "%a", "# a", "NULL", "NA", "\\N", "-", "sender", "-1", "+5", "1.5", "7.0"),
    *('""', '"a"', '"a', 'a"', 'a"b', '"a""b"', '"a"b', ' "a"', '="7"', '"a\\"b"', '"a,b;c|d"', '"a\nb"'),
    *('"""', "a\n", "a\r", "a\r\n", '"a\rb"', "\n", ",", ";", "|", "\x01", "\x1f", "\x7f"),
    *("007", "15000000000", "150000000a", "9" * 19, "8" * 19, "1" * 20, "20170714", "2017-07-14"),
]
TIMES = [
    lambda n: str(T + n),
    lambda n: str((T + n) * 10**9 + 7),
    lambda n: f"{T + n}.25",
    lambda n: f"2017-07-14T02:40:{n:02}Z",
    lambda n: f"2017-07-14 02:40:{n:02}.500+02:00",
    lambda n: f"07/14/2017 02:40:{n:02}",
]
HEADERS = [
    "time sender receiver",
    "time sender receiver note value token",
    "block_timestamp from_address to_address block_number value token_address status",
]
TOKENS = ["0x" + "Ab" * 20, "0x" + "cd" * 20]
OPTIONS = [
    *[{}] * 4,
    {"skip_self_loops": True, "skip_mints": True},
    {"exclude_prefixes": ("0xA", "r1")},
    {"since": str(T + 3), "time_unit": "s"},
    {"min_amount": "2", "token": TOKENS[0]},
]


def random_rows(rng):
    time = rng.choice(TIMES)
    node = rng.choice([lambda: f"r{rng.randrange(20)}", lambda: "0x" + "".join(rng.choices("0aF", k=40))])
    names = rng.choice(HEADERS).split()
    names = rng.sample(names, len(names))

    def row(n):
        cells = {"time": time(n), "sender": node(), "receiver": node(), "token": rng.choice(TOKENS)}
        cells |= {"block_timestamp": cells["time"], "from_address": node(), "to_address": node()}
        cells |= {"token_address": cells["token"], "block_number": str(n), "status": rng.choice("1110")}
        return [cells.get(name, str(rng.randrange(5))) for name in names]

    return names, [row(n) for n in range(12)]


def as_text(rows, separator, quoted, ending="\n"):
    marked = ((f'"{cell}"' if at in quoted else cell for at, cell in enumerate(row)) for row in rows)
    return "".join(separator.join(row) + ending for row in marked).encode(errors="surrogateescape")


@pytest.mark.parametrize("separator", SEPARATORS)
def test_it_decodes_as_the_parser_does_or_not_at_all(separator):
    rng, outcomes = random.Random(separator), Counter()
    for _ in range(40 if separator == "," else 8):
        names, rows = random_rows(rng)
        quoted = rng.choice([(), (), range(9), rng.sample(range(9), 4)])
        options = ReadOptions(**rng.choice(OPTIONS))
        try:
            table = detect_table(as_text([names, *rows], separator, quoted).decode(), "edges", options)
        except InputError:
            continue
        for _ in range(12):
            some = [list(row) for row in rows[: rng.randint(1, 12)]]
            for odd in rng.sample(ODD_CELLS, rng.choice([0, 1, 1, 1, 2])):
                rng.choice(some)[rng.randrange(len(names))] = odd
            text = as_text(some, separator, quoted, rng.choice(["\n", "\r\n", separator + "\n"]))
            parser = DelimitedDecoder(table, options)
            found = DelimitedDecoder(table, options).scan(text)
            outcomes[found is None] += 1
            if found:
                expected = parser.decode(parser.regular(TextForm().to_utf8(text)))
                assert found.records.equals(expected.records), text
                assert found.edges.equals(expected.edges), text
    assert min(outcomes[True], outcomes[False]) >= 10


def outcome(path, **options):
    batches = list(FileSource([str(path)], ReadOptions(on_bad_record="skip", **options)).batches({}))
    letters = [letter for batch in batches for letter in batch.dead_letters]
    return pl.concat(batch.edges for batch in batches).rows(), letters, [batch.skipped for batch in batches]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_of_odd_lines_gives_the_same_edges_and_places(write, small_chunks, monkeypatch, encoding):
    rows = [[str(T + n), f"A{n}", f"0xF{n % 7}", "note"] for n in range(260)]
    for number, odd in enumerate(
        ["", "é", "\udce9", "\ufeffa", '"a\nb"', "a\r", "NULL", "0xAB", ",x", "a\0"]
    ):
        rows[100 + 16 * number][1 + number % 2] = odd
    text = as_text([["time", "sender", "receiver", "note"], *rows], ",", (), "\r\n")
    path = write(text if encoding == "utf-8" else text.decode(errors="replace").encode(encoding))
    found = outcome(path)
    monkeypatch.setattr(lines, "LEAST_SCANNED", 2**40)
    assert found == outcome(path)
    assert len(found[1]) >= 4


def test_the_usual_files_are_scanned():
    rows = [
        ["hash", "from_address", "to_address", "block_number", "block_timestamp", "input"],
        ["0x1", "0xAbC", "", "7", "2017-07-14 02:40:00 UTC", 'é, ""and"" more'],
        ["0x2", "0xAbC", "0XDEF", "8", "2017-07-14 02:40:01 UTC", ""],
    ]
    table = detect_table(as_text(rows, ",", {5}).decode(), "edges", ReadOptions())
    found = DelimitedDecoder(table, ReadOptions()).scan(as_text(rows[1:], ",", {5}, "\r\n"))
    assert found.edges.select(pl.col("time").dt.epoch("s"), "sender", "receiver").rows() == [
        (T + 1, "0xabc", "0xdef")
    ]
    assert found.records["skipped"].to_list() == ["contract_creation", None]


def test_rows_and_alerts_are_those_of_a_frame(write, monkeypatch):
    monkeypatch.setattr("streampa_connectors.reading.files.CHUNK_BYTES", 30_000)
    monkeypatch.setattr(lines, "LEAST_SCANNED", 0)
    pairs = streampa.simulate(50_000, repeat=0.3).select("sender", "receiver").rows()
    edges = [(T + n, f"n{s}", "hub" if n > 40_000 and n % 2 else f"n{r}") for n, (s, r) in enumerate(pairs)]
    frame, scanned, given = pl.DataFrame(edges, ["time", "sender", "receiver"], orient="row"), [], []
    rows = streampa.replay(write(csv(edges)), on_alert=scanned.append)
    assert rows.equals(streampa.replay(frame, on_alert=given.append))
    assert scanned == given
    assert scanned[0]["top_nodes"][0]["node"] == "hub"
