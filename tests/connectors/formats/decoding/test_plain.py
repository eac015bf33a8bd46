"""The quick way through plain text must give what the general one does, or stand aside."""

import random

import pytest

import streampa
from streampa_connectors.base.errors import InputError
from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import T, csv, numbered

pytestmark = pytest.mark.usefixtures("small_chunks")

ODD_CELLS = [
    *("", " ", " a", "a b", "é", "0xAB", "0Xab", "0xab", "1E+17", "#N/A", "#a", "%a", '"a"', '"a', "a\0"),
    *(
        "a\t",
        "-1",
        "+5",
        "1.5",
        "7",
        "15000000000",
        "150000000a",
        "sender",
        "x" * 1025,
        "a\n",
        "a\r",
        "\ufeffa",
    ),
    *(",", ";", "|", "\x1a", "\x7f"),
]


def outcome(path, quick, **options):
    """Everything that a source gave, and how many of its batches were spans."""
    source = FileSource([str(path)], ReadOptions(on_bad_record="skip", **options))
    edges, letters, skipped, spanned = [], [], [], 0
    for batch in (source.quick_batches if quick else source.batches)({}):
        if batch.spans:
            times, text, starts, lengths = batch.spans
            ids = [text[start : start + size].decode() for start, size in zip(starts, lengths, strict=True)]
            edges += zip(times, ids[: len(times)], ids[len(times) :], strict=True)
            spanned += 1
        edges += batch.edges.rows()
        letters += batch.dead_letters
        skipped += batch.skipped.items()
    return (edges, letters, skipped), spanned


@pytest.mark.parametrize("separator", ",;|\t ")
def test_odd_cells_change_nothing(write, separator):
    rng, spanned = random.Random(separator), 0
    for odd in ODD_CELLS if separator == "," else [" ", "", *rng.sample(ODD_CELLS, 6)]:
        names = rng.sample(["time", "sender", "receiver", "note"], 4)
        rows = [
            {
                "time": str(T + n),
                "sender": f"A{n}",
                "receiver": f"0{n % 7}",
                "note": rng.choice(["-1.5", "2"]),
            }
            for n in range(60)
        ]
        for row, name in ((20, "note"), (35, "sender"), (50, rng.choice(["receiver", "time"]))):
            rows[row][name] = odd
        lines = [names, *([row[name] for name in names] for row in rows)]
        path = write(rng.choice(["\n", "\r\n"]).join(map(separator.join, lines)) + rng.choice(["", "\n"]))
        try:
            expected, _ = outcome(path, quick=False)
        except InputError:
            continue
        found, spans = outcome(path, quick=True)
        assert found == expected, odd
        spanned += spans
    assert spanned > 10


@pytest.mark.parametrize(
    "options", [{"exclude_prefixes": ("r1",)}, {"skip_self_loops": True}, {"time_unit": "ms"}]
)
def test_options_still_apply(write, options):
    path = write(csv([*numbered(0, 50), (T + 50, "a", "a"), *numbered(51, 99)]))
    assert outcome(path, True, **options)[0] == outcome(path, False, **options)[0] != outcome(path, False)[0]


def test_the_engine_makes_the_same_of_spans_and_frames(write):
    edges = streampa.simulate(1500, repeat=0.3).select("time", "sender", "receiver")
    edges = edges.with_columns(edges["time"].dt.epoch("s"))
    path = write(edges.write_csv())
    assert outcome(path, quick=True)[1] > 50
    assert streampa.replay(path, step=100).equals(streampa.replay(edges, step=100))
    assert streampa.fit(path, first=777).to_dict() == streampa.fit(edges, first=777).to_dict()


def test_an_alert_names_the_same_nodes_from_spans(write, monkeypatch):
    monkeypatch.setattr("streampa_connectors.reading.files.CHUNK_BYTES", 30_000)
    pairs = streampa.simulate(50_000, repeat=0.3).select("sender", "receiver").rows()
    path = write(
        csv((T + n, f"n{s}", "hub" if n > 40_000 and n % 2 else f"n{r}") for n, (s, r) in enumerate(pairs))
    )
    quick, general = [], []
    streampa.replay(path, on_alert=quick.append)
    streampa.replay(path, on_alert=general.append, exclude_prefix="nobody")
    assert quick == general
    assert quick[0]["top_nodes"][0]["node"] == "hub"
