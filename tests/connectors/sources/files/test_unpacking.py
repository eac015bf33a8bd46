"""Archives, pieces, copies, Delta tables and workbooks."""

import gzip
import io
import json
import sys
import tarfile
import zipfile
from datetime import UTC, datetime

import polars as pl
import pytest
import xlsxwriter

from streampa_connectors.base.errors import InputError
from streampa_connectors.formats.labels import read_labels
from tests.connectors.gathering import Gathered, T, csv, read
from tests.connectors.network import ADDRESSES, NUMBERS, cells, dated, lines

DAYS = {f"days/{n}.csv": csv(ADDRESSES[16 * n : 16 * n + 16]).encode() for n in (2, 0, 1)}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, content in files.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def frame(edges):
    return pl.DataFrame(edges, ["time", "sender", "receiver"], orient="row")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_is_read_as_a_folder(write, tmp_path, pack):
    files = {**DAYS, "days/0.csv": gzip.compress(DAYS["days/0.csv"]), "README.txt": b"Hello"}
    path = write(pack(files), "in/days.tar.zip")
    assert (
        read(path).edges
        == read(tmp_path / "in").edges
        == Gathered().replay(path).replay(path).edges
        == ADDRESSES
    )
    with pytest.raises(InputError, match="damaged or cut short"):
        read(write(pack(files)[:-30]))
    with pytest.raises(InputError, match=r"edges\.csv/x/b\.csv, line 3: the receiver is missing"):
        read(
            write(pack({"a.csv": DAYS["days/0.csv"], "x/b.csv": csv([(T, "a", "b"), (T, "a", "")]).encode()}))
        )


def test_pieces_take_the_header_of_the_first(write, tmp_path):
    for n in range(3):
        write(
            "to,amount,from,time\n" * (n == 0) + lines("{r},{v},{s},{t}", rows=slice(23 * n, 23 * n + 23)),
            f"in/x{n}",
        )
    assert read(tmp_path / "in").edges == ADDRESSES


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_files_beside_their_own_archive_count_once(write, tmp_path, pack, caplog):
    write(pack(DAYS), "in/download.tar.zip")
    for name, content in DAYS.items():
        write(content, f"in/{name}")
    assert read(tmp_path / "in").edges == ADDRESSES
    assert "which is a copy of" in caplog.text


def test_the_same_edges_in_two_formats_or_half_unpacked_are_refused(write, tmp_path):
    path = write(csv(ADDRESSES[:30]))
    frame(ADDRESSES).write_parquet(tmp_path / "edges.parquet")
    for other in (tmp_path / "edges.parquet", write(gzip.compress(csv(ADDRESSES).encode()), "edges.csv.gz")):
        with pytest.raises(InputError, match="would count twice"):
            read(path, other)


@pytest.fixture
def delta(write, tmp_path):
    def commit(version, *actions):
        write("".join(json.dumps(each) + "\n" for each in actions), f"t/_delta_log/{version:020}.json")

    commit(0, {"add": {"path": "old.parquet"}}, {"add": {"path": "a%20b.parquet"}})
    commit(1, {"remove": {"path": "old.parquet"}}, {"add": {"path": "new.parquet"}})
    for name, edges in {
        "old": ADDRESSES,
        "a b": ADDRESSES[:9],
        "new": ADDRESSES[9:],
        "stray": ADDRESSES,
    }.items():
        frame(edges).write_parquet(tmp_path / "t" / f"{name}.parquet")
    return commit


def test_a_delta_table_is_read_as_of_its_last_commit(delta, tmp_path):
    assert read(tmp_path / "t").edges == read(tmp_path).edges == ADDRESSES
    (tmp_path / "t/_delta_log" / f"{0:020}.json").unlink()
    with pytest.raises(InputError, match="lacks some commits"):
        read(tmp_path / "t")
    added = pl.DataFrame({"add": [None, {"path": "old.parquet"}, {"path": "a%20b.parquet"}]})
    added.write_parquet(tmp_path / "t/_delta_log" / f"{0:020}.checkpoint.parquet")
    assert read(tmp_path / "t").edges == ADDRESSES


def test_deletion_vectors_are_refused(delta, tmp_path):
    delta(
        2,
        {"add": {"path": "new.parquet", "deletionVector": {"cardinality": 1}}},
        {"remove": {"path": "new.parquet"}},
    )
    with pytest.raises(InputError, match="deletion vectors"):
        read(tmp_path / "t")


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_cryos_transfers_take_their_times_from_its_blocks_or_go_by_block(tmp_path, suffix):
    table = pl.DataFrame(list(cells())).reverse()
    places = {"block_number": "b", "transaction_index": "i"}
    transfers = tmp_path / f"ethereum__native_transfers__1_to_2.{suffix}"
    getattr(table.select(**places, from_address="s", to_address="r"), f"write_{suffix}")(transfers)
    assert read(transfers).edges == dated(lambda each: 0)
    blocks = table.select(block_hash="h", author="s", block_number="b", timestamp="t")
    getattr(blocks, f"write_{suffix}")(tmp_path / f"ethereum__blocks__1_to_2.{suffix}")
    found = Gathered().replay(transfers)
    assert found.edges == read(tmp_path).edges == ADDRESSES
    assert found.positions["files"]["block"] == {"height": 1141, "index": 10, "time": ADDRESSES[-1][0]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 5\n", "Git LFS pointer"),
        (bytes(n * 151 % 256 for n in range(999)), "is binary"),
        ("<!DOCTYPE html>\n<html>", "web page"),
    ],
)
def test_what_is_no_data_is_named(write, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(write(content))
    assert str(error.value).isprintable()


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        with xlsxwriter.Workbook(
            path := tmp_path / "book.xlsx", {"default_date_format": "d/m/yy h:mm"}
        ) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for at, row in enumerate(rows):
                    sheet.write_row(at, 1, row)
                if title == "hidden":
                    sheet.hide()
        return path

    return save


def moment(time):
    return datetime.fromtimestamp(time, UTC).replace(tzinfo=None)


def test_a_workbook_is_read_with_its_titles_notes_and_types(workbook):
    rows = [(int(sender), receiver, moment(time)) for time, sender, receiver in NUMBERS]
    apart = [(sender, receiver, time.date(), time.time()) for sender, receiver, time in rows[24:]]
    path = workbook(
        Notes=[("Exported by", "the bank"), ("Rows", 48)],
        July=[("Payments in July",), (), ("From", "To", "Date"), *rows[:24]],
        hidden=[("From", "To", "Date"), *rows],
        More=[("From", "To", "Date", "Time"), *apart],
    )
    assert read(path).edges == NUMBERS


def test_a_long_id_is_whole_as_text_and_ruined_as_a_number(workbook):
    top, long = ("from", "to", "time"), 2**60
    assert read(workbook(A=[top, (str(long), "007", T * 10**6)])).edges == [(T, str(long), "007")]
    with pytest.raises(InputError, match=r"sheet 'A', line 4: .* ruined"):
        read(workbook(A=[(), top, (1, 2, T), (long, 2, T)]))


def test_labels_may_be_a_workbook(workbook):
    path = workbook(About=[("Our labels",)], Labels=[("Address", "Label"), ("0xAB", "shop"), (7, "bank")])
    assert read_labels(path).rows() == [("0xab", "shop"), ("7", "bank")]


def test_without_the_extra_a_workbook_names_it(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(InputError, match=r"streampa\[excel\]"):
        read(workbook(A=[("a",)]))
