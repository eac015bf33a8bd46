import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile

import polars as pl
import pytest
import zstandard

from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import EDGES, Gathered, T, csv, numbered, read


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._edges.csv", b"\0")
        for number, content in enumerate(contents):
            archive.writestr(f"edges{number}.csv", content)
    return buffer.getvalue()


def parquet(**columns):
    buffer = io.BytesIO()
    pl.DataFrame(columns).write_parquet(buffer)
    return buffer.getvalue()


def two_frames(data):
    return zstandard.compress(data[:30]) + zstandard.compress(data[30:])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, two_frames, zipped])
def test_compression_is_told_by_content_and_a_cut_file_is_refused(write, compress):
    edges = numbered(0, 500)
    data = compress(csv(edges).encode())
    assert read(write(data)).edges == edges
    with pytest.raises(InputError, match="damaged or cut short"):
        read(write(data[:-20]))


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "wrap", [lambda records: records, lambda records: {"ok": 1, "result": records, "n": 2}]
)
def test_json_arrays_are_read_in_pieces(write, small_chunks, indent, wrap):
    edges = numbered(0, 1500)
    records = [{"from": s, "to": r, "time": t, "note": {"text": '"], é'}} for t, s, r in edges]
    text = json.dumps(wrap(records), indent=indent, ensure_ascii=False)
    assert read(write(text)).edges == edges
    with pytest.raises(InputError, match=r"cut short|broken"):
        read(write(text[: len(text) // 2]))


@pytest.mark.parametrize("dtype", [pl.Int32, pl.UInt64, pl.Float64, pl.Decimal(20, 0), pl.String])
def test_parquet_ids_of_any_type_are_their_digits(write, dtype):
    data = parquet(src=pl.Series([7]).cast(dtype), dst=["8"], ts=[T], amount=[[1]])
    assert read(write(data, "[a]*.bin")).edges == [(T, "7", "8")]


@pytest.mark.parametrize(
    "time",
    [
        pl.Series([T * 1000]).cast(pl.Datetime("ms")),
        pl.Series([T * 10**6]).cast(pl.Datetime("us", "Asia/Tokyo")),
        pl.Series([T], dtype=pl.UInt32),
        pl.Series([T * 1e9]),
        pl.Series(["2017-07-14T02:40:00Z"], dtype=pl.Categorical),
    ],
)
def test_parquet_times_of_any_type(write, time):
    data = parquet(sender=[b"\x00\xab"], receiver=[b"bob"], time=time)
    assert read(write(gzip.compress(data))).edges == [(T, "0x00ab", "bob")]


def test_bad_parquet_is_named(write):
    data = parquet(sender=[1.0, 1.23e17, None], receiver=[1, 2, 3], time=[T] * 3)
    with pytest.raises(InputError, match=r"row 2: .* ruined"):
        read(write(data))
    assert read(write(data), on_bad_record="skip").skipped == {"ruined_id": 1, "missing_id": 1}
    with pytest.raises(InputError, match="Parquet data is damaged"):
        read(write(data[:-9]))


def test_a_folder_is_merged_by_time_with_ties_in_the_natural_order_of_its_files(write, tmp_path):
    write(csv([(T, "third", "x")]), "in/part-10.csv")
    write(parquet(time=[T + 1, T], sender=["last", "second"], receiver=["x", "x"]), "in/part-2.parquet")
    write(f"first x {T}\n", "in/part-1.txt")
    for name in ("README.md", "_SUCCESS", ".hidden/x.csv"):
        write("not edges", f"in/{name}")
    assert [sender for _, sender, _ in read(tmp_path / "in").edges] == ["first", "second", "third", "last"]


def test_a_missing_path_and_a_repeated_one_are_refused(write, tmp_path):
    with pytest.raises(InputError, match="no file or folder"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="given twice"):
        read(write(csv(EDGES)), tmp_path)


def test_standard_input_can_be_read_twice(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(csv(EDGES[::-1]).encode()))))
    source = FileSource(["-"], ReadOptions())
    assert Gathered().run(source).edges == Gathered().run(source).edges == EDGES
    assert source.health.progress == 1
