import pytest

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.files.source import FileSource
from tests.connectors.gathering import csv, read
from tests.connectors.network import ADDRESSES, lines

TOP, ZERO = "time,from,to,value,token_address,status\n", "0x" + "0" * 40
USUAL = lines("{t},{s},{r},{v},0xaa,ok")


@pytest.mark.parametrize(
    ("rows", "words", "cure"),
    [
        (lines("{t},{s},0xc0,{v},,ok"), "the same receiver, '0xc0'", None),
        (lines("{t},{s},me,{v},,ok") + lines("{t},me,{r},{v},,ok"), "touch one node, 'me'", None),
        (lines("{t},{s},{r},{v},0xa{w},ok"), "mix many tokens", {"token": "0xa2"}),
        (
            USUAL + lines("{t}," + ZERO + ",{r},{v},0xaa,ok"),
            "50% of the edges touch the zero",
            {"skip_mints": True},
        ),
        (
            USUAL + lines("{t},{s},{r},0.0,0xaa,ok"),
            "50% of the edges are transfers of zero",
            {"min_amount": "1e-18"},
        ),
        (USUAL + 2 * USUAL.replace("ok", "failed"), "Most rows (96) are marked as failed", None),
    ],
    ids=range(6),
)
def test_a_doubtful_network_is_told_with_a_cure_that_works(write, caplog, rows, words, cure):
    read(path := write(TOP + rows))
    assert [words in message for message in caplog.messages] == [True]
    if cure:
        caplog.clear()
        assert read(path, **cure).edges
        assert caplog.messages == []


def test_a_usual_network_raises_no_doubt(write, caplog):
    read(write(TOP + USUAL))
    assert caplog.messages == []


def test_scanned_text_is_doubted_too_and_only_once(write, small_chunks, caplog):
    source = FileSource([str(write(csv((time, "0x0", to) for time, _, to in ADDRESSES)))], ReadOptions())
    for _ in range(2):
        assert sum(len(batch.edges) for batch in source.batches({})) == len(ADDRESSES)
    assert caplog.text.count("--skip-mints") == 1


@pytest.mark.parametrize(("start", "is_told"), [(0, False), (2, True)])
def test_labels_that_match_no_node_are_told(write, cli, start, is_told):
    labels = write(f"node,label\n{ADDRESSES[0][1][start:]},shop\nnobody,bank\n", "labels.csv")
    outcome = cli("fit", write(csv(ADDRESSES)), "--labels", labels)
    assert (outcome.code, "None of the 2 labelled nodes" in outcome.err) == (0, is_told)
