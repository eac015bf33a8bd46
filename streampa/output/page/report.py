"""A finished run as one HTML file."""

from collections.abc import Sequence

from ...base.text import number
from ...engine.status import Status
from ...model.checks import MODEL_TITLES, ModelChecks
from ..wording.naming import Naming
from .document import chart_library, report_document
from .timeline import Timeline
from .view import View

_MOST_BYTES = 96 << 20
_BENT = "The model does not fully describe this network, so read a and γ as summaries of it."


class Report(Timeline):
    """Gathers the rows and alerts for --report."""

    def __init__(self, classes: int) -> None:
        super().__init__(classes, _MOST_BYTES)
        self._library = chart_library()  # Fail now rather than at the end.

    def document(
        self, status: Status, checks: ModelChecks | None, naming: Naming, descriptions: Sequence[str]
    ) -> bytes:
        """`checks` is None if there was no edge."""
        view = View(status, self.snapshot, naming, live=False)
        sections = view.verdict() | view.totals(descriptions) | view.alerts()
        if checks:
            sections |= view.estimates(first_row=0) | _checks_sections(checks)
        return report_document(naming.network, sections, self._library)


def _checks_sections(checks: ModelChecks) -> dict[str, object]:
    """The model checks, and a line for the top of the report if they fail."""
    tests = {"a = 1": checks.a_test, "equal γ": checks.gamma_test}
    section = {
        "verdicts": {name: text.replace("gamma", "γ") for name, text in checks.verdicts.items()},
        "tests": [
            (title, f"{test.statistic:,.2f}", str(test.df), _chance(test.p_value), _chance(test.p_widened))
            for title, test in tests.items()
            if test.df
        ],
        "aic": [(MODEL_TITLES[model], f"{gap:,.1f}") for model, gap in checks.delta_aic.items()],
        "curve": [
            {
                "degree": f"{one.degree_from:,}{'' if one.degree_to else '+'}",
                "ratio": one.ratio,
                "band": (one.low, one.high),
                "fits": one.fits,
                "text": f"Degree {one.label}: chosen {one.observed:,} times, "
                f"expected {one.expected:,.0f}, ratio {number(one.ratio, 3)}",
            }
            for one in checks.curve
        ],
    }
    return {"checks": section, "caveat": _BENT if checks.curve_flat is False else None}


def _chance(p: float | None) -> str:
    return "not measured" if p is None else f"{p:.2g}" if p >= 1e-10 else "below 1e-10"
