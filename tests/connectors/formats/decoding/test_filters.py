import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import EDGES, Gathered, T, csv, jsonl, numbered, read

ZERO = "0x" + "0" * 40


@pytest.mark.parametrize("text", [csv, jsonl])
def test_since_is_inside_and_until_outside(write, text):
    found = read(write(text(numbered(0, 9))), since="2017-07-14T02:40:02Z", until=str(T + 5))
    assert (found.edges, found.skipped) == (numbered(2, 5), {"before_since": 2, "after_until": 4})


@pytest.mark.parametrize("options", [{"since": "2018"}, {"until": "20170714"}, {"skip_mints": True}])
def test_scanned_text_is_filtered_too(write, small_chunks, options):
    path = write(csv([(T + n, ZERO, "b") for n in range(50)]))
    batches = list(FileSource([str(path)], ReadOptions(**options)).batches({}))
    assert not any(len(batch.edges) for batch in batches)
    assert sum(sum(batch.skipped.values()) for batch in batches) == 50


def test_amounts_are_compared_exactly_in_any_spelling(write):
    least = 10**30
    amounts = [least, hex(least), f"{least:,}", "1e30", f"{least}.5 DAI", least - 1, hex(least - 1), "1,5", 0]
    rows = "".join(f'a,{n},{T},"{amount}"\n' for n, amount in enumerate([*amounts, "lots", ""]))
    found = read(write("from,to,time,value\n" + rows), min_amount="1e30", on_bad_record="skip")
    assert [edge[2] for edge in found.edges] == list("01234")
    assert found.skipped == {"small_amount": 4, "bad_amount": 2}


def test_several_tokens_are_kept(write):
    rows = "".join(f"a,{token},{T},{token}\n" for token in ("0xA", "0xb", "0xc"))
    found = read(write("from,to,time,token_address\n" + rows), token="0xa,0xC")
    assert ([edge[2] for edge in found.edges], found.skipped) == (["0xa", "0xc"], {"other_token": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "soon"}, "--since 'soon' is not"),
        ({"since": "2020", "until": "2019"}, "not before"),
        ({"min_amount": "1,000"}, "not a number"),
        ({"min_amount": "5"}, "line 2: the amount '1,234' is not clearly"),
    ],
)
def test_an_unclear_filter_is_refused(write, options, message):
    with pytest.raises(InputError, match=message):
        read(write(f"from;to;time;amount\na;b;{T};1,234\n"), **options)


def test_a_folder_is_read_without_states_and_outputs(write, tmp_path):
    write(csv(EDGES), "in/a.csv")
    rows = write("step,a\n1,2\n", "in/rows.csv")
    write("streampa state 2\n", "in/old/checkpoint")
    write("\0", "in/old/nodes")
    folder = tmp_path / "in"
    assert Gathered().run(FileSource([str(folder)], ReadOptions(), leave_out=[rows])).edges == EDGES
    with pytest.raises(InputError, match="holds a streampa state"):
        read(folder / "old")
