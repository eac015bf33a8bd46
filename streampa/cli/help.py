"""Help that sorts the commands by job, and a command's options by topic."""

from collections import defaultdict
from dataclasses import fields

import click

from streampa_connectors.base.options import ReadOptions, StreamOptions, flag_of

_JOBS = {
    "Try it": "demo simulate",
    "Describe a network": "fit classes",
    "Find its changes": "replay watch backfill",
    "Prepare data": "inspect cluster publish",
    "Operate": "state notify-test",
    "Check the paper": "reproduce",
}
# By flag. A command's other options come first.
_TOPICS = {
    "Results": "out select alerts report openmetrics listen",
    "State": "state checkpoint-every",
    "Steps and estimates": "step window mechanisms",
    "Classes": "super-share super-degree labels hindsight",
    "Detectors": "events min-event-size known-nodes false-alarm-steps min-effect",
    "Notifications": "webhook notify public-url min-severity max-age name node-names explorer",
    "Live sources": " ".join(map(flag_of, fields(StreamOptions))),
    "Reading": " ".join([*map(flag_of, fields(ReadOptions)), "dead-letters", "max-dead-letters"]),
    "Configuration and logs": "config log-format log-level help",
}
_FEWEST_TO_SORT = 16


class Jobs(click.Group):
    """A group whose help has a section for each job."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        job_of = {name: job for job, names in _JOBS.items() for name in names.split()}
        widest = max(map(len, self.commands))
        sections = defaultdict(list)
        for name, command in self.commands.items():
            line = name.ljust(widest), command.get_short_help_str(limit=200)
            sections[job_of.get(name, "Other commands")].append(line)
        _write(formatter, sections, [*_JOBS, "Other commands"])


class Topics(click.Command):
    """A command whose help has a section for each topic, if it has many options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        topic_of = {name: topic for topic, names in _TOPICS.items() for name in names.split()}
        if len(self.params) < _FEWEST_TO_SORT:
            topic_of = {}
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (line := parameter.get_help_record(ctx)):
                sections[topic_of.get(max(parameter.opts, key=len)[2:], "Options")].append(line)
        _write(formatter, sections, ["Options", *_TOPICS])


def _write(
    formatter: click.HelpFormatter, sections: dict[str, list[tuple[str, str]]], order: list[str]
) -> None:
    for title in filter(sections.__contains__, order):
        with formatter.section(title):
            formatter.write_dl(sections[title])
