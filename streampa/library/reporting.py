"""The report of a replay that the library runs."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..base.errors import SettingError
from ..output.drafts import Drafts
from ..output.wording.naming import Naming, name_of_inputs
from ..running.driver import Driver
from .inputs import Data


def run_with_report(run: Driver, path: Path, data: Data) -> None:
    """Execute the run, and write its report if it ends well."""
    from ..output.page.report import Report  # Only a report needs plotly.

    _check_target(path)
    report = Report(len(run.setup.classes.names))
    run.sinks = [*run.sinks, report]
    engine = run.execute()
    given = [data] if isinstance(data, str | os.PathLike) else data
    names = [os.fspath(one) for one in given] if isinstance(given, Sequence) else ["a frame"]
    naming = Naming(lambda: run.source.title or name_of_inputs(names) or run.source.name)
    checks = engine.checks() if engine.network.edges else None
    read = run.source.describe()
    with Drafts() as drafts:
        drafts.of(path).write_bytes(report.document(run.publish(), checks, naming, read))


def _check_target(path: Path) -> None:
    if not path.parent.is_dir():
        raise SettingError(f"`report` is {path}, but there is no folder {path.parent}. Create it first.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(100).lstrip()
        if start and not start.lower().startswith((b"<!doctype html", b"<html")):
            raise SettingError(f"`report` is {path}, which holds data and not a page. Give another name.")
