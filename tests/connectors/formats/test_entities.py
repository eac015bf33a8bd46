import gzip

import polars as pl
import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.formats.entities import to_entities

IDS = pl.Series("sender", ["a1", None, "b2", "c3", "0xab"])
OWNERS = ["Mt Gox", None, "Mt Gox", "c3", "a9"]


def owners(path, ids=IDS):
    found = to_entities(ids, ReadOptions(entities=path))
    assert found.name == ids.name
    return found.to_list()


@pytest.mark.parametrize(
    "content",
    [
        "address,entity\na1,Mt Gox\nb2,Mt Gox\n0xAB,a9\n",
        "a1\tMt Gox\nb2\tMt Gox\n0xab\ta9\na1\tMt Gox\n",
        "# export\nCluster ID;Risk;Address\nMt Gox;1;a1\nMt Gox;2; b2\n;0;c3\na9;3;0xab\nUnknown;0;a1\n",
        '{"addr":"a1","owner":"Mt Gox"}\n{"addr":"b2","owner":"Mt Gox"}\n{"addr":"0xab","owner":"a9"}\n',
        gzip.compress(b"wallet,entity\na1,Mt Gox\nb2,Mt Gox\n0xab,a9\n"),
    ],
)
def test_listed_ids_become_their_entities(write, content):
    assert owners(write(content)) == OWNERS


def test_parquet_with_numbered_clusters(tmp_path):
    pl.DataFrame({"cluster": [7.0, 7.0, None], "address": ["a1", "b2", "c3"]}).write_parquet(tmp_path / "e")
    assert owners(tmp_path / "e") == ["7", None, "7", "c3", "0xab"]


def test_an_unlisted_number_is_not_the_entity_of_that_number(write, caplog):
    assert owners(write("1,7\n2,7\n"), pl.Series(["1", "7", "8"])) == ["7", "unlisted-7", "8"]
    assert "stay apart" in caplog.text


def test_a_header_alone_changes_nothing(write):
    assert owners(write("address,entity\n")) == IDS.to_list()


@pytest.mark.parametrize("address", ["1,003", "1.003", "1 003"])
def test_an_id_with_grouped_digits_is_doubted(write, caplog, address):
    owners(write(f"address;entity\n7;x\n{address};x\n"), pl.Series(["1003"]))
    assert f"line 3: the id {address!r} looks like a number" in caplog.text


def test_a_file_that_matches_nothing_is_doubted(write, caplog):
    owners(write("x,y\n"), pl.Series(["a"] * 1000))
    assert "lists none of the input's first 1,000 ids" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("address,entity\na,x\nb,y\na,z\n", "line 4: 'a' is in the entity 'z', and in 'x' on line 2"),
        ("address,entity\n,x\n", "line 2: the address is missing"),
        ("a,x,1\nb,y,2\n", "line 1: it has not 2 fields"),
        ("a\nb\n", "line 1: it has not 2 fields"),
        ("a,1.23E+15\n", "spreadsheet"),
        ('{"a": "x", "b": "x"}', "no fields named address and entity"),
        ("", "is empty"),
    ],
)
def test_bad_files_are_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        owners(write(content))


def test_a_run_keeps_its_table_and_the_next_reads_the_new_file(write):
    running = ReadOptions(entities=write("a1,old\n"))
    assert to_entities(IDS, running)[0] == "old"
    assert owners(write("a1,newer\n"))[0] == "newer"
    assert to_entities(IDS, running)[0] == "old"
