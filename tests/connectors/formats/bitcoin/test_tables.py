"""What is particular to the ELTE and Blockchair tables."""

import gzip

import pytest

from streampa_connectors.base.errors import InputError
from tests.connectors.formats.bitcoin import rewrite
from tests.connectors.formats.bitcoin.reading import dump_of, read
from tests.connectors.formats.bitcoin.rewrite import payment, write_table

TIME = 1_300_000_000


def tables(folder, **contents):
    for name, table in contents.items():
        write_table(folder / f"{name}.txt", table)
    return folder


@pytest.mark.parametrize(
    "transaction",
    [
        {"txedge": [(0, sender, receiver) for sender in (1, 2) for receiver in (3, 4)]},
        {"txin": [(0, 1, 9), (0, 2, 9)], "txout": [(0, 3, 9), (0, 4, 9)]},
    ],
)
def test_addresses_contract_to_users_but_are_excluded_by_address(tmp_path, transaction):
    names = [(1, "1A"), (2, "1Dice"), (3, "1Change"), (4, "1B")]
    tables(tmp_path, **transaction, txtime=[(0, TIME)], contraction=[(1, 4), (2, 4), (3, 4)], addresses=names)
    assert len(read(tmp_path).pairs) == 4
    assert read(tmp_path, contract_users=True).pairs == [("user-4", "1B")]
    assert read(tmp_path, contract_users=True, exclude_prefixes=("1Dice",)).skipped == {"excluded_prefix": 1}


def test_an_undecodable_address_is_no_node(tmp_path):
    inputs = [(0, 0, 0, 0, -1, 9), (0, 1, 0, 0, 7, 9), (1, 0, 0, 0, -1, 9)]
    outputs = [(0, 0, -1, 9), (0, 1, 8, 9), (1, 0, 8, 9), (2, 0, 7, 9)]
    blocks = {"tx": [(n, 5, 1, 1) for n in range(3)], "bh": [(5, "ab", TIME, 3)]}
    found = read(tables(tmp_path, txin=inputs, txout=outputs, **blocks))
    assert found.edges == [(TIME, "7", "8")]
    assert found.skipped == {"no_sender": 1, "coinbase": 1}
    assert found.tallies == {"inputs": 3, "unresolved_inputs": 2}


def test_one_table_finds_the_others_beside_it(tmp_path):
    tables(tmp_path, txedge=[(0, 1, 2), (1, 3, 4)], txtime=[(0, TIME + 1), (1, TIME)])
    assert read(tmp_path / "txedge.txt").pairs == [("3", "4"), ("1", "2")]
    assert "txedge.txt, txtime.txt" in dump_of(tmp_path / "txedge.txt").description


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        ({"txedges": [(0, 1, 2, TIME)]}, {}, "is a weight"),
        ({"txedge": [(0, 1, 2, 50)]}, {}, "holds no times"),
        ({"txin": [(0, 1, 2)]}, {}, "only one of"),
        ({"txedge": [(0, 1, 2, TIME)]}, {"exclude_prefixes": ("1Dice",)}, "Add the addresses table"),
        ({"txedge": [(0, 1, 2, TIME)]}, {"contract_users": True}, "contraction"),
        ({"txedge": [(0, 1, 2), (1, 1, 2)], "txtime": [(0, TIME)]}, {}, "transaction 1 is not listed"),
        ({"txedge": [(0, 1, 2, TIME), (1, "1.2E+07", 2, TIME)]}, {}, r"line 2: column 2 \(sender\)"),
        ({"txin": [], "txout": [(0, 1, 9)], "txtime": [(0, TIME)]}, {}, "txin.txt is empty"),
        ({"txedge": [], "txtime": [(0, TIME)]}, {}, "txedge.txt is empty"),
        ({"txedge": [(0, 1, 2, TIME)], "addresses": []}, {}, "addresses.txt is empty"),
        (
            {"txedge": [(0, 1, 2, TIME)], "contraction": [(2, 2), (3, 2), ("1,234", 2)]},
            {"contract_users": True},
            "line 3: the row has 3 cells",
        ),
        ({"txedge": [(0, "N/A", 2, TIME), (1, 1, 2, TIME)]}, {}, "line 1: column 2"),
        ({"txedge": [(0, 1, 2, TIME), (0, 1, 3, TIME), (1, 1)]}, {}, "line 3: the row has 2 cells"),
    ],
)
def test_an_elte_dump_that_lacks_something_is_refused(tmp_path, contents, options, message):
    with pytest.raises(InputError, match=message):
        read(tables(tmp_path, **contents), **options)


def test_ids_that_the_addresses_table_lacks_are_reported(tmp_path, caplog):
    tables(tmp_path, txedge=[(0, 1, 2, TIME), (1, 1, -1, TIME)], addresses=[(1, "1A")])
    assert read(tmp_path).pairs == [("1A", "2")]
    assert "addresses.txt lacks the ids of 1 inputs and outputs" in caplog.text


def test_whole_numbers_may_end_in_a_point_and_a_zero(tmp_path):
    assert read(tables(tmp_path, txedge=[(0.0, 1.0, 2.0, float(TIME))])).edges == [(TIME, "1", "2")]


def test_an_edge_list_with_an_elte_name_is_not_claimed(tmp_path):
    (tmp_path / "txedge.csv").write_text(f"sender,receiver,time\n1,2,{TIME}\n")
    assert dump_of(tmp_path) is None


@pytest.mark.parametrize("write", [rewrite.blockchair, rewrite.elte_txin_txout])
def test_tables_saved_by_a_spreadsheet_give_the_same_edges(tmp_path, write):
    write(tmp_path, [payment(["A", "B"], ["C"])])
    for path in tmp_path.iterdir():
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        lines = [";".join(f'"{cell}"' for cell in line.split("\t")) for line in data.decode().splitlines()]
        path.write_text("\r\n;;\r\n".join(lines), "utf-16")
    assert read(tmp_path).pairs == [("A", "C"), ("B", "C")]


def edited_blockchair(folder, old, new):
    rewrite.blockchair(folder, [payment(["A"], ["B"])])
    for path in folder.iterdir():
        path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(old, new)))
    return folder


@pytest.mark.parametrize(
    ("old", "new"), [(b"2017-07-14", b"14 Jul 2017"), (b"2017-07-14", b"7/14/17"), (b"_", b" ")]
)
def test_blockchair_dates_and_headers_may_be_spelled_otherwise(tmp_path, old, new):
    assert read(edited_blockchair(tmp_path, old, new)).edges == [(1_500_000_000, "A", "B")]


def test_an_ambiguous_blockchair_date_asks_for_its_format(tmp_path):
    edited_blockchair(tmp_path, b"2017-07-14", b"07/08/2017")
    with pytest.raises(InputError, match=r"\(spending_time\).*--time-format"):
        read(tmp_path)
    assert read(tmp_path, time_format="month-first").edges == [(1_500_000_000 - 6 * 86_400, "A", "B")]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"spending_transaction_hash", b"other", "no column spending_transaction_hash"),
        (b"\tA\t", b"\t<b>A</b>\t", "not a hash or an address"),
    ],
)
def test_a_damaged_blockchair_table_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(edited_blockchair(tmp_path, old, new))


def test_blockchair_rows_that_come_twice_count_once(tmp_path):
    rewrite.blockchair(tmp_path, [payment(["A"], ["B", "C"])])
    found = read(tmp_path, tmp_path)
    assert (found.pairs, found.skipped) == ([("A", "B"), ("A", "C")], {"duplicate": 3})


def test_blockchair_outputs_with_no_inputs_are_refused_or_counted(tmp_path):
    rewrite.blockchair(tmp_path, [payment(["A"], ["B"]), payment(["C"], ["D"], 200, time=1_500_100_000)])
    (tmp_path / "blockchair_bitcoin_inputs_20170715.tsv.gz").unlink()
    with pytest.raises(InputError, match="inputs file for 2017-07-15"):
        read(tmp_path)
    found = read(tmp_path, on_bad_record="skip")
    assert (found.pairs, found.skipped) == ([("A", "B")], {"missing_inputs": 1})
