"""What `fit` returns."""

from typing import Any

from ..base.times import iso
from ..engine.rows import Rows, to_dicts
from ..model.checks import check_model
from ..model.names import estimate_names
from ..model.summary import Census, Summary
from ..output.fit_text import describe_fit


class FitResult:
    """Estimates over a whole input. Made by `streampa.fit`; printing it gives `summary()`."""

    def __init__(
        self, rows: Rows, classes: tuple[str, ...], summary: Summary, census: Census, first_time: int
    ) -> None:
        self._row = to_dicts(rows)[0]
        self._classes, self._names = classes, estimate_names(len(classes))
        self._first_time = first_time
        self._checks = check_model(summary, census, rows["dispersion"][0])

    @property
    def edges(self) -> int:
        return int(self._row["edges"])

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of classes 1 to K."""
        return self._classes

    @property
    def params(self) -> dict[str, float | None]:
        """Each estimate by name; None unless its status is "ok"."""
        return {name: self._row[name] for name in self._names}

    @property
    def status(self) -> dict[str, str]:
        """For each estimate: "ok", "boundary" or "unidentified"."""
        return {name: self._row[f"{name}_status"] for name in self._names}

    def conf_int(self, *, widened: bool = False) -> dict[str, tuple[float, float] | None]:
        """The model's 95% intervals, or those `widened` by the dispersion that the data showed."""
        part = "_band" if widened else ""
        ends = {
            name: (self._row[f"{name}{part}_low"], self._row[f"{name}{part}_high"]) for name in self._names
        }
        return {name: None if pair[0] is None else pair for name, pair in ends.items()}

    def to_dict(self) -> dict[str, Any]:
        """The flat object that `streampa fit --json` prints: the estimates, then the model checks."""
        return {**self._row, **self._checks.columns()}

    def summary(self) -> str:
        """A table of the estimates, with what they mean and whether the model fits."""
        return describe_fit(self._row, self._classes, iso(self._first_time), self._checks)

    def __repr__(self) -> str:
        return self.summary()
