import re


def sections(text):
    return dict(re.findall(r"^(\w[\w ]+):\n((?: .*\n)+)", text, re.MULTILINE))


def test_every_command_has_a_job(cli):
    found = sections(cli("--help").out)
    assert "Other commands" not in found
    assert re.findall(r"^  (\w+)", found["Find its changes"], re.MULTILINE) == ["replay", "watch", "backfill"]


def test_every_option_of_watch_has_a_topic(cli):
    found = sections(cli("watch", "--help").out)
    assert found.get("Options") is None
    assert "--kafka" in found["Live sources"] and "--webhook" in found["Notifications"]
