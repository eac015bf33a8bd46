"""The words of messages, and users' text in them."""

import logging
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streampa.base.errors import SettingError
from streampa.cli.logs import set_up_logs
from streampa.output.terminal import log_incidents
from streampa.output.wording.messages import alert_message, ending_message
from streampa.output.wording.naming import Naming
from tests.support.incidents import HOUR, START, incident_of, sweep

NAMING = Naming(
    lambda: "Centra", {"0xabc": "Exchange"}, "https://scan.example/a/{id}", "https://x.example/pa"
)
FORGED = "x\n2020-01-01T00:00:00Z error: forged"


def test_an_alert_leads_with_the_network_and_ends_with_the_model():
    assert alert_message(sweep(), NAMING).plain().splitlines() == [
        "Centra, warning: sweep into one node since 2018-04-05 00:00 UTC.",
        "412 edges in 3 hours, where 9 would be usual.",
        "Exchange (0xabc) received 400 edges and sent 2 (98% of all). It is new, and had 25% of them with "
        "new nodes. https://scan.example/a/0xabc",
        "No change in a or γ has been found so far.",
        "See the incident: https://x.example/pa/#incident-0a",
    ]


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        ("passed", "It lasted 6 hours, then went back to normal"),
        ("settled", "It lasted 6 hours, then settled at a new level"),
    ],
)
def test_an_end_tells_a_passing_spike_from_a_new_level(outcome, words):
    assert words in ending_message(incident_of(sweep(), outcome), NAMING).plain()


def test_an_incident_is_named_for_its_busiest_actor_after_what_it_began_as():
    first, second = sweep("0x1", "0x2", severity="critical"), sweep(key="0b", at=START + 4 * HOUR)
    incident = incident_of(first, alerts=[first, second], actors=second.facts["actors"])
    assert ending_message(incident, NAMING).title == (
        "Centra, ended: the sweep into 2 nodes, then sweep into one node, which began 2018-04-05 00:00 UTC"
    )


@given(
    st.text(min_size=1, max_size=12)
    | st.sampled_from(["a/../b?c#d", "javascript:alert(1)", "//x.example", ".."])
)
def test_an_id_is_one_part_of_its_links_path(node):
    link = NAMING.node_link(node)
    if node in (".", ".."):
        assert link is None
    else:
        scheme, host, path, query, fragment = urlsplit(link)
        assert (scheme, host, query, fragment) == ("https", "scan.example", "", "")
        assert list(map(unquote, path.split("/"))) == ["", "a", node]
        assert not set(link) & set(" <>()[]|\"'")


@pytest.mark.parametrize(
    "explorer", ["{id}", "javascript:{id}", "https://{id}/", "https://x.example{id}", "https://x.example/"]
)
def test_an_explorer_whose_host_an_id_could_choose_is_refused(explorer):
    with pytest.raises(SettingError, match="--explorer"):
        Naming(explorer=explorer)


def test_a_title_may_come_late_and_is_one_short_line():
    titles = []
    naming = Naming(lambda: "".join(titles))
    assert naming.network == "streampa"
    titles.append(FORGED * 9)
    assert naming.network.isprintable() and len(naming.network) == 60


def test_the_list_of_incidents_is_short_and_has_the_most_serious_first(caplog):
    alerts = [sweep(key=str(n), severity="critical" if n == 30 else "warning") for n in range(50)]
    with caplog.at_level(logging.INFO):
        log_incidents(list(map(incident_of, alerts)), NAMING)
    head, first, *rest, tail = caplog.messages
    assert head.startswith("50 incidents in Centra") and "40 more" in tail and len(rest) == 9
    assert "critical" in first and "lasted 6 hours" in first and "Exchange (0xabc) received 400" in first


@pytest.mark.parametrize("separator", ["\n", "\r", "\u2028", "\x1b[1E"])
def test_no_record_makes_a_second_line_of_a_log(capsys, separator):
    set_up_logs()
    logging.getLogger("streampa").warning("label %s", FORGED.replace("\n", separator))
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()


def test_a_newline_in_a_label_forges_no_line_of_a_replays_log(cli):
    change = ("--gamma", "1,0.5;0.5,1.5", "--change", "30000:gamma_1_2=2", "--repeat", 0.3)
    cli("simulate", "--edges", 40_000, *change, "--out", "e.csv", "--labels-out", "l.csv")
    Path("l.csv").write_text(Path("l.csv").read_text().replace(",1\n", f',"{FORGED}"\n'))
    log = cli("replay", "e.csv", "--labels", "l.csv", "--out", "r.csv").err.splitlines()
    assert any(line.startswith("ALERT") and "forged" in line for line in log)
    assert not any(line.lstrip().startswith("2020-01-01T00:00:00Z") for line in log)
