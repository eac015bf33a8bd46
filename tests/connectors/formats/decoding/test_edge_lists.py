import logging

import pytest

from streampa_connectors.base import limits
from streampa_connectors.base.errors import InputError
from tests.connectors.gathering import EDGES, Gathered, T, csv, jsonl, numbered, read

CLEAN = csv(EDGES)
DATES = ["2017-07-14 02:40:00", "2017-07-14 02:41:00", "2017-08-03 02:40:00"]


def rows(pattern, times=None):
    times = times or [time for time, _, _ in EDGES]
    return "".join(pattern.format(t=t, s=s, r=r) + "\n" for t, (_, s, r) in zip(times, EDGES, strict=True))


SAME_EDGES = {
    "clean": CLEAN,
    "no last newline": CLEAN.strip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("From;To;Time;Memo\n" + rows("{s};{r};{t};café")).encode("cp1252"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Transfers from A to B,,\nExported,2024-01-01,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n") + "\x1a",
    "padding": " Time , SENDER ,Receiver\n" + rows(" {t} ,\xa0{s}\t, {r} "),
    "padded quotes": "time, sender, receiver\n" + rows('"{t}", "{s}" , "{r}"'),
    "text formulas": "time,sender,receiver\n" + rows('{t},="{s}",="{r}"'),
    "trailing separators": "src,dst,ts\n" + rows("{s},{r},{t},"),
    "index column": ",Source,Target,Timestamp\n" + rows("0,{s},{r},{t}"),
    "huge amounts": "from,to,amount,time\n" + rows("{s},{r}," + "9" * 80 + ",{t}"),
    "quoted memo": "from,to,memo,time\n" + rows('{s},{r},"a, ""b""",{t}'),
    "inch marks": "from,to,memo,time\n" + rows('{s},{r},5" disk,{t}'),
    "snap": "# Directed graph\n# FromNodeId ToNodeId When\n" + rows("{s} {r} {t}"),
    "snap with ratings": rows("{s},{r},-4,{t}"),
    "konect": "% asym positive\n% 3 4 4\n" + rows("{s} {r}  1\t{t} "),
    "time first": rows("{t}|{s}|{r}"),
    "commented header": "# dst src time\n" + rows("{r} {s} {t}"),
    "header sorted to the end": rows("{t},{r},{s}") + "time,receiver,sender\n",
    "decimal commas": rows("{s};{r};1,5;{t},0"),
    "grouped digits": "from\tto\ttime\n" + rows("{s}\t{r}\t{t:,}"),
    "milliseconds": rows("{s},{r},{t}000"),
    "nanoseconds": rows("{s},{r},{t}000000000"),
    "exponents": rows("{s} {r} {t:.18e}"),
    "dates": "from,to,date\n" + rows("{s},{r},{t}", DATES),
    "dates among spaces": rows("{s} {r} {t}", DATES),
    "dates among spaces under a header": "time src dst\n" + rows("{t} {s} {r}", DATES),
    "date and time apart": "Date,Time,From,To\n" + rows("{t},{s},{r}", [d.replace(" ", ",") for d in DATES]),
    "month first": rows("{s},{r},{t}", ["7/14/2017 2:40 AM", "7/14/2017 2:41 AM", "8/3/2017 2:40 AM"]),
    "day first": rows("{s},{r},{t}", ["14/07/2017 02:40", "14/07/2017 02:41", "03/08/2017 02:40"]),
    "json lines": jsonl(EDGES),
    "json lines from windows": jsonl(EDGES).replace("\n", "\r\n\r\n").encode("utf-16"),
    "json with odd amounts": rows('{{"From":"{s}","To":"{r}","ts":"{t}","v":NaN,"w":[1e999]}}'),
}


@pytest.mark.parametrize("content", SAME_EDGES.values(), ids=SAME_EDGES)
def test_a_file_gives_the_clean_files_edges_however_it_was_saved(write, content):
    found = read(write(content))
    assert found.edges == EDGES
    assert found.skipped.keys() <= {"repeated_header"}


@pytest.mark.parametrize("name", ["cr", "utf-16", "titles", "konect", "day first", "json lines from windows"])
def test_neither_chunks_nor_watching_change_the_edges(write, small_chunks, name):
    path = write(SAME_EDGES[name])
    assert read(path).edges == Gathered().watch(path).edges == EDGES


REFUSED = {
    "a b\nc d\n": "needs all three",
    f"{T},{T},{T}\n": "cannot tell which columns are .*the time.*\n.*--columns sender=",
    "1,2,3,4\n": "cannot tell which columns are .*the time",
    f"cat,dog,when\na,b,{T}\n": "--columns sender=cat,receiver=dog,time=when",
    "from,to,amount\na,b,5\n": "no time among the fields.*time=none",
    f"from,to,src,dst,time\na,b,c,d,{T}\n": "more than one pair",
    f"from,to,time,time\na,b,{T},{T}\n": "two fields are named 'time'",
    f"from,to,time\n1,a,b,{T}\n": "header has 3 fields, but the rows have 4",
    "from,to,date\na,b,01/02/2024\n": "day or the month is first.*--time-format day-first",
    "from,to,date\na,b,45123.5\n": "--time-format spreadsheet",
    CLEAN + f"{T},1.23E+17,b\n": "line 5: .*'1.23E\\+17'.* ruined",
    CLEAN + f"{T},a,#REF!\n": "line 5: .* ruined",
    CLEAN + "1.5E+09,a,b\n": "line 5: .* has lost digits",
    CLEAN + "\nsoon,a,b\n": "edges.csv, line 6: the time 'soon'",
    CLEAN + "9999-01-01,a,b\n": "line 5: .* outside the years",
    CLEAN + "2017-07-14 02:40 EST,a,b\n": "line 5: .* time zone",
    CLEAN + f"{T},a\n": "line 5: the receiver is missing",
    CLEAN + f"{T},Doe, Jo,b\n": "line 5: it has more than 3 fields",
    CLEAN + f'{T},"a,b\n' + csv(EDGES, False): "line 5: a quote is not closed",
    CLEAN + f"{T},a,{'b' * 2000}\n": "line 5: an id is longer",
    f"a,b,{T}\n" * 3 + "c,d,15000": "line 4: the file seems to end in the middle",
    f"#a,b,{T}\nc,d,{T}\n": "line 1: it may be a comment",
    jsonl(EDGES) + '{"time": 1\n': "line 4: it is not a JSON object",
    '{"a": 1, "b": 2}\n': "line 1: no sender or receiver or time among the fields 'a', 'b'",
    "\x02\x03\x04\x05" * 99: "neither text nor Parquet",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=range(len(REFUSED)))
def test_what_is_unclear_or_bad_is_refused_with_its_place_and_cause(write, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(write(content))
    assert str(error.value).count("\n") <= 1


@pytest.mark.parametrize("content", ["", "\n\n", "# nothing\n", "time,sender,receiver\n", "[]", b"\xff\xfe"])
def test_a_file_without_records_gives_no_edges(write, content):
    path = write(content)
    assert read(path).edges == Gathered().replay(path).edges == []


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a.*,payee,time\n" + rows("{s},{r},{t}"), {"columns": {"sender": "a.*", "receiver": "PAYEE"}}),
        (rows("{r},{t},{t},{s}"), {"columns": {"sender": "4", "receiver": "1", "time": "3"}}),
        ("from,to,time\n" + rows("{r},{s},{t}"), {"columns": {"sender": "2", "receiver": "1"}}),
        (
            "from,to,time\n" + rows("9,{s},{r},{t}"),
            {"columns": {"sender": "2", "receiver": "3", "time": "4"}},
        ),
        (rows('{{"a":"{s}","b":"{r}","c":{t}}}'), {"columns": {"sender": "a", "receiver": "b", "time": "c"}}),
        (
            rows("{s},{r},{t}", ["14.7.17 2h40", "14.7.17 2h41", "3.8.17 2h40"]),
            {"time_format": "%d.%m.%y %Hh%M"},
        ),
        (
            rows("{s},{r},{t}", ["42930.111111", "42930.111806", "42950.111111"]),
            {"time_format": "spreadsheet"},
        ),
    ],
)
def test_options_settle_what_is_unclear(write, content, options):
    assert read(write(content), **options).edges == EDGES


def test_small_numbers_in_the_third_column_are_seconds_unless_a_unit_is_given(write):
    path = write("a b 2000\nb c 1000\n")
    assert read(path).edges == [(1000, "b", "c"), (2000, "a", "b")]
    assert read(path, time_unit="ms").edges == [(1, "b", "c"), (2, "a", "b")]


def test_compact_dates_are_not_taken_for_seconds(write):
    assert read(write("from,to,date\na,b,20170714\n")).edges == [(T - 9600, "a", "b")]


def test_a_late_date_or_another_file_shows_the_order_of_day_and_month(write, small_chunks):
    unclear = "from,to,date\n" + "a,b,02/01/1991\n" * 50
    second_of_january = 662774400
    assert read(write(unclear + "a,b,13/01/1991\n")).edges[0][0] == second_of_january
    assert read(write(unclear), write("a,b,13/01/1991\n", "more.csv")).edges[0][0] == second_of_january


def test_ids_are_text_and_only_hex_addresses_are_folded(write):
    path = write(
        csv([(T, "0XaB", "1BoatSLR"), (T, "0xZZ", "Jose\u0301"), (T, "1.0", "#tag"), (T, "x^", "1e5")])
    )
    assert [edge[1:] for edge in read(path).edges] == [
        ("0xab", "1BoatSLR"),
        ("0xZZ", "José"),
        ("1.0", "#tag"),
        ("x^", "1e5"),
    ]


def test_an_id_is_not_taken_for_the_mark_of_compressed_data(write):
    assert read(write(f"from,to,time\nx^,b,{T}\n")).edges == [(T, "x^", "b")]


def test_a_column_of_floats_gives_the_nodes_of_its_integers(write):
    assert read(write(csv([(T, "1", "2.0"), (T, "2", "1.0")]))).edges == [(T, "1", "2"), (T, "2", "1")]


def test_ids_with_exponents_are_read_only_if_no_digit_was_lost(write):
    found = read(write(f"{120:.18e} {0:.18e} {T:.18e}\n1.23E+05 1.0E+01 {T}\n"), on_bad_record="skip")
    assert (found.edges, found.skipped) == ([(T, "120", "0")], {"ruined_id": 1})


def test_a_named_encoding_spells_the_ids(write):
    assert read(write(csv([(T, "表", "b")]).encode("cp932")), encoding="cp932").edges == [(T, "表", "b")]


def test_cells_with_line_breaks_are_read_across_chunks_and_lines_keep_their_numbers(write, small_chunks):
    edges = numbered(0, 40)
    records = "".join(f'{t},{s},"one\n{T},x,y,z\n""three""",{r}\n' for t, s, r in edges)
    found = read(write(f"time,from,memo,to\n{records}soon,a,,b\n"), on_bad_record="skip")
    assert found.edges == edges
    assert [(letter.place.rpartition(" ")[2], letter.record) for letter in found.dead_letters] == [
        ("122", b"soon,a,,b")
    ]


def test_every_record_is_used_or_counted(write):
    more = f"soon,a,b\n# note\ntime,sender,receiver\n{T},a,a\n{T},1Dice8,b\n{T},a,0xABC\n{T},,b\n"
    options = {"on_bad_record": "skip", "skip_self_loops": True, "exclude_prefixes": ("1Dice", "0xAb")}
    found = read(write(CLEAN + more), **options)
    assert found.edges == EDGES
    once = dict.fromkeys(["bad_time", "comment", "repeated_header", "self_loop", "missing_id"], 1)
    assert found.skipped == {**once, "excluded_prefix": 2}
    assert [letter.record for letter in found.dead_letters] == [b"soon,a,b", f"{T},,b".encode()]


def test_a_line_over_the_limit_is_one_bad_record(write, small_chunks, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORD_BYTES", 500)
    path = write(csv(EDGES[:2]) + "x" * 3000 + "\n" + csv(EDGES[2:], False))
    found = read(path, on_bad_record="skip")
    assert (found.edges, found.skipped) == (EDGES, {"over_limit": 1})
    assert found.dead_letters[0].place.endswith("line 4")


def test_the_format_and_the_columns_are_logged(write, caplog):
    caplog.set_level(logging.INFO)
    read(write(SAME_EDGES["snap with ratings"]))
    assert "comma-separated text without a header" in caplog.text
    assert "sender=column 1, receiver=column 2, time=column 4" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xml"}, "Unknown --format"),
        ({"encoding": "klingon"}, "--encoding .?klingon"),
        ({"columns": {"fee": "1"}}, "no role 'fee'"),
        ({"columns": {"sender": "payer"}}, "no sender among"),
        ({"time_format": "dd/mm"}, "cannot be used"),
        ({"token": "0xab"}, "no token_address"),
    ],
)
def test_a_wrong_option_is_refused(write, options, message):
    with pytest.raises(InputError, match=message):
        read(write(CLEAN), **options)


@pytest.mark.parametrize("text", [csv, jsonl])
def test_lines_keep_their_numbers_among_many_blank_ones(write, text):
    content = text([*EDGES, ("soon", "a", "b")]).replace("\n", "\n" * 1000)
    found = read(write(content), on_bad_record="skip")
    assert found.edges == EDGES
    assert found.dead_letters[0].place.endswith(f"line {content[: content.index('soon')].count(chr(10)) + 1}")
