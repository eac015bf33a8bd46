import pytest

from streampa_connectors.base.errors import InputError
from streampa_connectors.formats.labels import read_labels

ROWS = [("0xab", "exchange"), ("007", "miner, small"), ("é", "exchange")]


@pytest.mark.parametrize(
    "content",
    [
        'node,label\n0xAB,exchange\n007,"miner, small"\né,exchange\n'.encode(),
        '0xab,exchange\r\n\r\n 007 , "miner, small"\r\né,exchange'.encode("utf-8-sig"),
        "Our labels\n\nLabel;Note;Address\nexchange;x;0xab\nminer, small;;007\nexchange;;é\n".encode(
            "cp1252"
        ),
        "0xab\texchange\r007\tminer, small\ré\texchange\r".encode("utf-16"),
    ],
)
def test_labels_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "labels").write_bytes(content)
    assert read_labels(tmp_path / "labels").rows() == ROWS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no labels"),
        ("a,x\nb,\n", "line 2: the node or its label is missing"),
        ("a,x\nb,y,z\n", "line 2: it has more than 2 fields"),
        ("a,x\n1.23E+17,y\n", "line 2: a spreadsheet has ruined"),
    ],
)
def test_bad_labels_are_refused(tmp_path, text, words):
    (tmp_path / "labels").write_text(text)
    with pytest.raises(InputError, match=words):
        read_labels(tmp_path / "labels")


def test_nodes_that_were_all_saved_as_floats_are_whole_numbers(tmp_path):
    (tmp_path / "labels").write_text("node,label\n7.0,shop\n12.0,bank\n")
    assert read_labels(tmp_path / "labels")["node"].to_list() == ["7", "12"]


def test_a_line_break_in_a_label_may_fall_between_chunks(tmp_path, small_chunks):
    (tmp_path / "l.csv").write_text("node,label\n" + "".join(f'{n},"two\nlines"\n' for n in range(300)))
    assert read_labels(tmp_path / "l.csv").rows() == [(str(n), "two lines") for n in range(300)]
