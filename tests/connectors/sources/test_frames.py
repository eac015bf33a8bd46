"""Frames of each library are read as files are, and their errors speak the library's terms."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import streampa
from streampa_connectors.base.keywords import in_library_terms
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.frames import FrameSource
from tests.connectors.gathering import Gathered, read
from tests.connectors.network import NUMBERS, cells

TABLE = pl.DataFrame(list(cells(NUMBERS))).reverse()
FRAME = TABLE.select("n", src_id=pl.col("s").cast(int), dst_id="r", created_at="d", value="v")
PANDAS = FRAME.to_pandas()


def edges(table, **options):
    return Gathered().run(FrameSource(table, ReadOptions.given(options), needs_time=True)).edges


FRAMES = {
    "polars": lambda: FRAME,
    "lazy": FRAME.lazy,
    "pandas": lambda: PANDAS,
    "pandas on Arrow": lambda: PANDAS.convert_dtypes(dtype_backend="pyarrow"),
    "pandas of objects": lambda: PANDAS.astype(object),
    "categories and floats": lambda: PANDAS.astype({"src_id": float, "dst_id": "category", "value": "Int64"}),
    "an unnamed index of times": lambda: (
        PANDAS.set_index("created_at").rename_axis(None).tz_convert("Asia/Tokyo")
    ),
    "ends in the index": lambda: PANDAS.set_index(["src_id", "dst_id"]),
    "Arrow": FRAME.to_arrow,
    "an Arrow batch": lambda: FRAME.to_arrow().to_batches()[0],
    "DuckDB": lambda: duckdb.from_arrow(FRAME.to_arrow()),
    "lists": lambda: {**FRAME.to_dict(as_series=False), "wei": [10**40] * 48, "odd": [object()] * 48},
    "arrays": lambda: {each.name: each.to_numpy() for each in FRAME},
    "Arrow arrays": lambda: {each.name: pa.array(each.to_list()) for each in FRAME},
    "structs": lambda: TABLE.select("t", value="v", **{"from": pl.struct(id="s"), "to": pl.struct(id="r")}),
}


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_frame_gives_what_its_file_gives(make, tmp_path):
    FRAME.write_csv(tmp_path / "edges.csv")
    filtered = read(tmp_path / "edges.csv", min_amount="500", since="2017-07-15").edges
    assert edges(make()) == NUMBERS
    assert edges(make(), min_amount=500, since="2017-07-15") == filtered != NUMBERS


def test_unnamed_columns_go_by_their_values():
    assert edges(pd.DataFrame(TABLE.select("n", "t", "s", "r").rows())) == NUMBERS


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("src_id", np.nan, "the sender is missing"),
        ("dst_id", None, "the receiver is missing"),
        ("dst_id", "nan", "the receiver is missing"),
        ("created_at", pd.NaT, "the time is missing"),
    ],
)
@pytest.mark.parametrize("dtype", [{}, object])
def test_a_missing_value_is_a_bad_row(column, value, cause, dtype):
    frame = PANDAS.astype({"src_id": float}).astype(dtype)
    frame.loc[5, column] = value
    for use in (streampa.fit, streampa.replay, streampa.Monitor().learn_many):
        with pytest.raises(ValueError, match=f'Row 5: {cause}.\n.*on_bad_record="skip"'):
            use(frame)
    assert streampa.fit(frame, on_bad_record="skip").edges == 47


def test_advice_is_a_keyword_that_works():
    frame = TABLE.select(von="s", an="r", zeit="t")
    with pytest.raises(
        ValueError, match=r'columns={"sender": "von", "receiver": "an", "time": "zeit"}'
    ) as error:
        streampa.fit(frame)
    assert "--" not in str(error.value)
    monitor = streampa.Monitor()
    monitor.learn_many(frame, columns={"sender": "von", "receiver": "an", "time": "zeit"})
    assert monitor.edges == 48


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Give --time-format day-first or --time-unit s.", 'Give time_format="day-first" or time_unit="s".'),
        ("give --time-format %y%m%d if so", 'give time_format="%y%m%d" if so'),
        ("give --skip-mints. Or --min-amount 1e-18.", 'give skip_mints=True. Or min_amount="1e-18".'),
        ("--min-amount needs a field, as '--since' is", "`min_amount` needs a field, as '--since' is"),
    ],
)
def test_options_become_keywords(text, expected):
    assert in_library_terms(text) == expected


LABELS = {100: "shop", 101: "bank"}


@pytest.mark.parametrize(
    "labels",
    [
        pd.Series(LABELS),
        pd.Series(LABELS, name="kind").rename_axis("account"),
        pd.DataFrame({"label": LABELS.values(), "node": LABELS.keys()}),
        pd.DataFrame({"label": LABELS}),
        pa.table({"id": list(LABELS), "class": list(LABELS.values())}),
    ],
)
def test_labels_may_be_any_frame_or_series(labels):
    assert streampa.fit(FRAME, labels=labels).to_dict() == streampa.fit(FRAME, labels=LABELS).to_dict()


@pytest.mark.parametrize("table", [{"sender": [1, 2], "receiver": [3]}, FRAME.lazy().select("absent"), 5])
def test_a_broken_table_is_a_value_error(table):
    with pytest.raises(ValueError, match=r"cannot be read|Give a frame"):
        streampa.fit(table)
