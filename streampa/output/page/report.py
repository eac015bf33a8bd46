"""A finished run as one HTML file."""

from collections.abc import Sequence
from pathlib import Path

from ...base.text import printable
from ...running.run import Run
from .checks import checks_sections
from .document import chart_library, report_document
from .timeline import Timeline
from .view import View

_MOST_BYTES = 96 << 20


class Report(Timeline):
    def __init__(self, classes: int) -> None:
        super().__init__(classes, _MOST_BYTES)
        self._library = chart_library()  # Fail now rather than at the end.

    def document(self, run: Run, inputs: Sequence[str], descriptions: Sequence[str]) -> bytes:
        assert run.status is not None
        view = View(run, run.status, self.snapshot, live=False)
        sections = view.totals(descriptions) | view.alerts()
        if len(self.snapshot.rows):
            sections |= view.estimates(first_row=0) | checks_sections(run.engine)
        name = "standard input" if inputs[0] == "-" else Path(inputs[0]).absolute().name
        title = printable(name) + (f" and {len(inputs) - 1:,} more" if inputs[1:] else "")
        return report_document(title, sections, self._library)
