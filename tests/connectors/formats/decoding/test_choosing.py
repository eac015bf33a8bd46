"""Columns, failed rows and times, in tables as other tools write them."""

import random
import re

import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import Gathered, T, csv, read
from tests.connectors.network import ADDRESSES, NUMBERS, cells, dated, lines, midnight

SINCE = dated(lambda each: each["since"], NUMBERS)
YEARS = dated(lambda each: midnight(each["year"]), NUMBERS)
TIMELESS = dated(lambda each: 0, NUMBERS)
# The first lines, a row, and the edges that it must give
READ = {
    "row numbers from 1": ("", "1{n:03} {s} {r} {t}", NUMBERS),
    "row number last": ("", "{s},{r},{t},{n}", NUMBERS),
    "hash and block first": ("", "{h}|{b}|{t}|{s}|{r}|{v}", ADDRESSES),
    "seconds first": ("", "{since}\t{s}\t{r}\t1A\t2B", NUMBERS, SINCE),
    "amount between the ends": ("", "{s},{v}.5,{r},{t}", NUMBERS),
    "pandas' numbers and index": (",0,1,2", "{n},{s},{r},{t}", NUMBERS),
    "R's names": ('"","V1","V2","V3"', '"{n}",{s},{r},{t}', NUMBERS),
    "Spark's names": ("_c0,_c1,_c2", "{s},{r},{t}", NUMBERS),
    "suffixes": ("receiver_id,sender_id,event_time", "{r},{s},{t}", NUMBERS),
    "camel case": ("toAddr,fromAddr,txTime", "{r},{s},{t}", ADDRESSES),
    "an alias": ("t.dst,t.src,t.ts,b.name", "{r},{s},{t},x", ADDRESSES),
    "Neo4j's marks": (
        ":END_ID(Account),:START_ID(Account),at:datetime,:TYPE",
        "{r},{s},{d:%FT%TZ},P",
        NUMBERS,
    ),
    "numbered ends": ("id,node2,units,node1,time", "{n},{r},{v},{s},{t}", NUMBERS),
    "accounts, not banks": ("ts,from_bank,from_account,to_bank,to_account", "{t},{w},{s},{i},{r}", NUMBERS),
    "a source that is a channel": ("source,payer,payee,date", "web{w},{s},{r},{t}", NUMBERS),
    "from and to that are dates": ("src,dst,from,to,time", "{s},{r},{d:%F},{d:%F},{t}", NUMBERS),
    "steps": ("step,nameOrig,oldbalanceOrg,nameDest", "{since},{s},{v},{r}", NUMBERS, SINCE),
    "years": ("", "{s} {r} {year}", NUMBERS, YEARS),
    "named years": ("year,exporter,importer,value", "{year},{s},{r},{v}", NUMBERS, YEARS),
    "year and month": ("from,to,month", "{s},{r},{year}-01", NUMBERS, YEARS),
    "year and month as digits": ("from,to,period", "{s},{r},{year}01", NUMBERS, YEARS),
    "year, month and day apart": ("from,to,year,month,day", "{s},{r},{year},1,1", NUMBERS, YEARS),
    "clock without its zeros": ("from,to,time,date", "{s},{r},{d:%-H%M%S},{d:%Y%m%d}", NUMBERS),
    "clock without seconds": ("TXN_DATE,TXN_TIME,SRC,DST", "{d:%F},{d:%H%M},{s},{r}", NUMBERS),
    "clock far from its date": ("Date,From,To,Time", "{d:%d/%m/%Y},{s},{r},{d:%I:%M %p}", NUMBERS),
    "date and clock with no header": ("", "{d:%Y%m%d},{d:%H%M%S},{s},{r}", ADDRESSES),
    "the full time, not the day": ("date,from,to,created", "{d:%F},{s},{r},{d:%F %T}", NUMBERS),
    "not the time of an update": ("updated_at,created_at,from,to", "2024-01-01 10:00,{t},{s},{r}", NUMBERS),
    "an offset in the heading": ("Date (GMT+05:30),From,To", "{east:%F %T},{s},{r}", NUMBERS),
    "an offset over the clock": ("Date,Time UTC+5:30,From,To", "{east:%F},{east:%T},{s},{r}", NUMBERS),
    "an offset that cells overrule": ("Time(UTC-4),From,To", "{d:%FT%TZ},{s},{r}", NUMBERS),
    "an offset over Unix times": ("Time(UTC-4),From,To", "{t},{s},{r}", NUMBERS),
    "Gephi's instants": ("Source,Target,Id,timeset", "{s},{r},{n},<[{d:%FT%T}]>", NUMBERS),
    "an item that is resold": ("from_address,to_address,item_id,timestamp", "{s},{r},7,{t}", ADDRESSES),
}


def table(top, row, edges):
    return top + "\n" * bool(top) + lines(row, edges)


@pytest.mark.parametrize("case", READ.values(), ids=READ)
def test_columns_are_chosen_by_names_and_values(write, case):
    found = read(write(table(*case[:3])))
    assert (found.edges, found.skipped) == (case[-1], {})


@pytest.mark.parametrize(
    "name", ["row number last", "years", "clock without seconds", "an offset in the heading"]
)
def test_a_watched_file_is_read_alike_after_a_restart(write, name):
    text = table(*READ[name][:3]).splitlines(keepends=True)
    found = Gathered().watch(write("".join(text[:30])))
    assert found.watch(write("".join(text))).edges == READ[name][-1]


ADVISED = {
    "a weight and no time": ("", "{s} {r} {w}", NUMBERS, TIMELESS),
    "an amount and no time": ("from,to,amount", "{s},{r},{v}.25", NUMBERS, TIMELESS),
    "two columns": ("", "{s} {r}", NUMBERS, TIMELESS),
    "unknown names": ("nr,absender,betrag,empfaenger,zeit", "{n},{s},{v},{r},{t}", NUMBERS),
    "a post between two users": ("user_id,post_id,friend_id,time", "{s},{v},{r},{t}", NUMBERS),
    "rows with names": ("from,to,time", "{n},{s},{r},{t}", NUMBERS),
    "two times": ("from,to,sent_at,settled_at", "{s},{r},{t},{east:%F %T}", NUMBERS),
}


@pytest.mark.parametrize("case", ADVISED.values(), ids=ADVISED)
def test_the_first_advice_is_right(write, case):
    path = write(table(*case[:3]))
    with pytest.raises(InputError) as error:
        read(path)
    advice = re.search(r"--columns ([\w=,]+)", str(error.value))[1]
    assert read(path, columns=ReadOptions.given({"columns": advice}).columns).edges == case[-1]


@pytest.mark.parametrize(
    ("top", "row", "message"),
    [
        ("time,from,to", "{t},\"['{s}', 'x']\",['{r}']", "holds lists"),
        ("time,from,to", "{t},{s};{r},{r}", "holds lists"),
        ("time,from,to", '{t},"{{{s},{r}}}",{{{r}}}', "holds lists"),
        ("Time (EST),from,to", "{d:%F %T},{s},{r}", "time zone EST"),
        ("date,from,to", "17{w:02}1{n:01},{s},{r}", "--time-format %y%m%d"),
    ],
)
def test_what_would_be_misread_is_refused(write, top, row, message):
    with pytest.raises(InputError, match=message):
        read(write(top + "\n" + lines(row, rows=slice(10))))


@pytest.mark.parametrize("later", ["{d:%m/%d/%Y %H:%M}", "{d:%d %b %Y %T}", "{t}000"])
@pytest.mark.parametrize("iso_first", [True, False])
def test_a_column_may_have_two_spellings(write, later, iso_first):
    first, second = ("{d:%F %T}", later) if iso_first else (later, "{d:%F %T}")
    halves = lines(first + ",{s},{r}", rows=slice(20)) + lines(second + ",{s},{r}", rows=slice(20, None))
    assert read(write("date,from,to\n" + halves)).edges == ADDRESSES


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("isError", "None", "Out of gas"),
        ("Status", "ok", "error"),
        ("Result", "SUCCESS", "OUT_OF_ENERGY"),
        ("status", "1", "0"),
        ("tx_status", "Confirmed", "Failed"),
        ("Success", "True", "False"),
        ("txreceipt_status", "1", "0"),
        ("error", "", "Reverted"),
        ("is_failed", "f", "t"),
        ("TransactionResult", "tesSUCCESS", "tecPATH_DRY"),
        ("state", "applied", "backtracked"),
    ],
)
def test_failed_rows_give_no_edge(write, name, good, bad):
    found = read(write(f"time,from,to,{name}\n" + lines("{t},{s},{r}," + good) + f"{T},a,b,{bad}\n"))
    assert (found.edges, found.skipped) == (ADDRESSES, {"failed_transaction": 1})


def test_a_status_of_zero_is_no_failure_where_it_is_the_rule(write):
    assert read(write("time,from,to,status\n" + lines("{t},{s},{r},0"))).edges == ADDRESSES


@pytest.mark.parametrize("spelling", ["NULL", "\\N", "nan", "None", "<NA>", "NA", "n/a", "undefined", "-"])
def test_a_spelling_of_missing_is_no_node(write, small_chunks, spelling):
    path = write(csv([*NUMBERS, (NUMBERS[-1][0], "nina", spelling)]))
    with pytest.raises(InputError, match="line 50: the receiver is missing"):
        list(FileSource([str(path)], ReadOptions()).batches({}))


@pytest.mark.parametrize("more", [1, 5, 500])
def test_senders_that_count_up_are_no_row_numbers_where_a_network_grows(write, more):
    rng = random.Random(more)
    edges = [(T + n, str(n + 1), str(int(rng.random() ** 3 * (n + 1)))) for n in range(300)]
    assert read(write("".join(f"{s} {r} {rng.randint(1, more)} {t}\n" for t, s, r in edges))).edges == edges


def test_a_rating_is_no_end_beside_few_senders(write):
    rng = random.Random(0)
    edges = [(T + n, str(n // 30), str(rng.randrange(4000))) for n in range(300)]
    assert read(write("".join(f"{s} {r} {rng.randint(1, 5)} {t}\n" for t, s, r in edges))).edges == edges


def test_ids_may_look_like_fractions(write):
    edges = [(time, f"0704.0{sender}", f"0704.0{receiver}") for time, sender, receiver in NUMBERS]
    assert read(write(csv(edges, header=False))).edges == edges


def test_a_header_alone_gives_no_edges(write):
    assert read(write("payer,payee,created_at\n")).edges == []


def test_namibia_is_a_node_among_countries(write):
    edges = [(T, "NA", "ZA"), (T + 1, "DE", "NA")]
    assert read(write(csv(edges))).edges == edges


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("% bip positive", "{s} {r} 1 {t}"),
        ("userId,movieId,rating,timestamp", "{s},{r},{w},{t}"),
        ("user_id,item_id,timestamp,state_label,features", "{s},{r},{t},0,0.1,0.2"),
    ],
)
def test_ends_that_are_numbered_apart_are_different_nodes(write, top, row):
    assert read(write(table(top, row, NUMBERS))).edges == [(t, s, f"item:{r}") for t, s, r in NUMBERS]


def test_blocks_order_the_edges_of_one_second(write, small_chunks):
    rows = [f"{each['b']},{T + each['n'] // 4},{each['s']},{each['r']}\n" for each in cells()]
    expected = dated(lambda each: T + each["n"] // 4)
    assert read(write("Block,Timestamp,From,To\n" + "".join(rows[::-1]))).edges == expected
    rows[4], rows[5] = rows[5], rows[4]
    assert read(write("Block,Timestamp,From,To\n" + "".join(rows))).edges == expected


def test_the_blocks_of_several_chains_give_no_order(write):
    rows = lines("{w}{b},{i},{t},{s},{r}")
    assert read(write("block_number,log_index,block_time,from,to\n" + rows)).edges == ADDRESSES


@pytest.mark.parametrize("at", [0, 1, 50, 99])
@pytest.mark.parametrize("stray", [86_400 * 9000, 4_080_000_000])
def test_a_stray_time_leaves_the_order_to_the_blocks(write, at, stray):
    rows = "".join(f"{n},0,{stray if n == at else T + n},a{n},b\n" for n in range(100))
    edges = read(write("block_number,log_index,block_time,from,to\n" + rows)).edges
    assert [sender for _, sender, _ in edges] == [f"a{n}" for n in range(100)]


def test_steps_of_time_are_refused_where_there_are_no_times(write, cli):
    outcome = cli("replay", write(lines("{s},{r}")), "--columns", "time=none", "--step", "1d")
    assert (outcome.code, "has no times" in outcome.err) == (2, True)


def test_the_column_of_success_may_be_named_or_ignored(write, caplog):
    top = "hash,block_number,from_address,to_address,block_timestamp,receipt_status,error\n"
    path = write(top + lines("{h},{b},{s},{r},{t},1,") + f"x,1,a,b,{T},0,\ny,1,c,d,{T},1,Reverted\n")
    assert read(path).edges == [(T, "a", "b"), *ADDRESSES]
    assert "--columns success=receipt_status" in caplog.text
    assert read(path, columns={"success": "receipt_status"}).edges == [(T, "c", "d"), *ADDRESSES]
    assert len(read(path, columns={"success": "none"}).edges) == 50
    with pytest.raises(InputError, match="no column 'ok'"):
        read(path, columns={"success": "ok"})


def test_users_and_items_stay_apart_when_given_by_position(write):
    path = write("user_id,item_id,timestamp,features\n" + lines("{s},{r},{t},0.1,0.2", NUMBERS))
    assert read(path, columns={"sender": "1", "receiver": "2", "time": "3"}).edges == read(path).edges


def test_the_sizes_of_a_matrix_are_no_edge(write):
    path = write(
        "%%MatrixMarket matrix coordinate integer general\n20 20 48\n" + lines("{s} {r} {w}", NUMBERS)
    )
    assert read(path, columns={"time": "none"}).edges == TIMELESS
