from streampa.cli.inspection import print_inspection
from streampa_connectors.base.options import ReadOptions
from tests.connectors.gathering import EDGES, T, csv


def test_it_shows_the_format_the_span_the_first_edges_and_what_is_skipped(write, capsys):
    path = write(csv([*EDGES[::-1], ("soon", "a", "b"), (T, "\x1b[2J", "b"), (T, "a", "a")]))
    print_inspection([str(path)], ReadOptions(skip_self_loops=True))
    lines = capsys.readouterr().out.replace(str(path), "FILE").splitlines()
    assert lines[:6] == [
        "Input:     FILE: comma-separated text with a header; "
        "edge-list; sender=sender, receiver=receiver, time=time",
        "Edges:     4",
        "Time span: 2017-07-14T02:40:00Z to 2017-08-03T02:40:00Z",
        "First edges:",
        "  2017-07-14T02:40:00Z  alice -> bob",
        "  2017-07-14T02:40:00Z  \\x1b[2J -> b",
    ]
    assert lines[8] == "Skipped:   2"
    assert lines[9].startswith("  bad_time: 1, first at FILE, line 5: the time 'soon'")
    assert lines[10] == "  self_loop: 1"
    assert lines[12:14] == ["Columns:", "  sender=sender: its name is a usual one"]


def test_an_empty_file_is_said_to_be_so(write, capsys):
    print_inspection([str(write(""))], ReadOptions())
    assert capsys.readouterr().out == "Input:     no records\nEdges:     0\nSkipped:   0\n"
