import random
import tracemalloc

import numpy as np
import polars as pl
import pytest

from streampa_connectors.reading.arrow import as_lines, texts_at
from streampa_connectors.reading.ids import RUINED, clean_ids
from streampa_connectors.reading.plain_ids import traits_of
from streampa_connectors.reading.text_columns import text_column


def column_of(texts):
    lengths = np.array([len(text.encode()) for text in texts])
    return text_column("".join(texts).encode(), lengths.cumsum() - lengths, lengths, False)


def test_a_column_compares_sorts_and_is_stored_as_any_other(tmp_path):
    rng = random.Random(1)
    texts = ["".join(rng.choices("abé", k=rng.randrange(80))) for _ in range(500)]
    made, expected = column_of(texts), pl.Series(texts)
    assert (made == expected).all()
    assert made.sort().equals(expected.sort())
    made.to_frame().write_ipc(tmp_path / "texts")
    assert pl.read_ipc(tmp_path / "texts").to_series().to_list() == texts


def test_its_memory_lasts_as_long_as_any_part_of_it():
    texts = [f"{number:040}" for number in range(50_000)]
    column_of(texts)
    tracemalloc.start()
    try:
        part = column_of(texts)[100:200]
        held = tracemalloc.get_traced_memory()[0]
        assert part.to_list() == texts[100:200]
        del part
        assert held - tracemalloc.get_traced_memory()[0] > 2_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("longest", [5, 50, 300_000])
def test_lines_are_the_texts_in_order(longest):
    rng = random.Random(longest)
    texts = [rng.choice("abé") * rng.randrange(longest) for _ in range(1_000_000 // longest // 20 + 9)]
    column = pl.concat([pl.Series(texts[:5]), pl.Series(texts[5:])], rechunk=False)[2:]
    assert b"".join(map(bytes, as_lines(column))).decode() == "".join(f"{text}\n" for text in texts[2:])


@pytest.mark.parametrize("odd", ["x" * 20, "short", "", "a line\nthat is broken\n"])
def test_lines_of_a_scanned_column_are_right_however_it_is_cut(odd):
    texts = [f"{number:0{13 + number}}" for number in range(80)]
    texts[50] = odd
    whole = column_of(texts)
    for column in (
        whole,
        whole[7:],
        whole[:1],
        whole.gather_every(2),
        whole.reverse(),
        pl.concat([whole] * 2),
    ):
        assert b"".join(map(bytes, as_lines(column))).decode() == "".join(f"{text}\n" for text in column)


def test_texts_are_found_in_any_part():
    texts = ["é" * number + "\n" * (number == 14) for number in range(40)]
    column = pl.concat([pl.Series(texts[:15]), pl.Series(texts)[15:]], rechunk=False)[3:]
    rows = np.array([36, 0, 12, 11, 0, 20])
    assert texts_at(column, rows) == [texts[3 + row] for row in rows]


def test_plain_ids_need_no_cleaning():
    rng, plain = random.Random(3), 0
    for _ in range(1500):
        letters = rng.choices(
            "09afAFxé /+\0~", [40, 40, 40, 40, 4, 4, 1, 1, 1, 1, 1, 1, 1], k=rng.randrange(24)
        )
        text = rng.choice(["", "0x", "0X"]) + "".join(letters)
        ids = pl.Series([text, None])
        if traits_of([ids]):
            assert all("0" <= letter < "\x80" for letter in text), text
            assert clean_ids(ids).equals(ids), text
            assert not ids.str.contains(RUINED).any()
            plain += 1
    assert 300 < plain < 1200


@pytest.mark.parametrize(
    ("odd", "missing", "bad_length"),
    [("b" * 10, False, False), ("undefined", True, True), (None, True, True), ("b" * 1025, False, True)],
)
def test_lengths_show_what_must_still_be_looked_for(odd, missing, bad_length):
    traits = traits_of([pl.Series(["a" * 34]), pl.Series(["a" * 1024, odd])])
    assert (traits.missing, traits.bad_length) == (missing, bad_length)
