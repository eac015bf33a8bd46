"""What `fit` returns."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ..base.errors import SettingError
from ..base.text import describe_skipped
from ..base.times import iso
from ..engine.engine import Engine
from ..engine.rows import to_dicts
from ..model.names import estimate_names
from ..output.bias import biasing_share
from ..output.fit_html import fit_html
from ..output.fit_text import describe_fit
from ..output.mechanisms_text import a_within_sentence
from ..output.page.estimates import split_name


def no_edges_error(skipped: Mapping[str, int]) -> SettingError:
    """For an input that gave none."""
    why = f" ({describe_skipped(skipped)})" if skipped else ""
    return SettingError(f"The input has no edges{why}. See what it holds with `streampa inspect`.")


class FitResult:
    """Estimates over a whole input. Made by `streampa.fit`; printing it gives `summary()`."""

    def __init__(self, engine: Engine) -> None:
        if not engine.network.edges:
            raise no_edges_error(engine.skipped)
        self._row = to_dicts(engine.analysis.whole(engine.stepper.unfinished()))[0]
        self._classes = engine.setup.classes.names
        self._names = estimate_names(len(self._classes))
        self._first_time, self._checks = engine.stepper.first_time, engine.checks()
        self._unresolved_share = biasing_share(engine.tallies)
        self._mechanisms = engine.tracker.fit() if engine.tracker else None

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

    @property
    def mechanisms(self) -> dict[str, Any] | None:
        """With `mechanisms=True`: their `shares`, the `bits_gained`, and `a` within the mixture."""
        return self._mechanisms.to_dict() if self._mechanisms else None

    def conf_int(self, *, widened: bool = False) -> dict[str, tuple[float, float] | None]:
        """The model's 95% intervals, or those `widened` by the dispersion that the data showed."""
        part = "_band" if widened else ""
        ends = {
            name: (self._row[f"{name}{part}_low"], self._row[f"{name}{part}_high"]) for name in self._names
        }
        return {name: None if pair[0] is None else pair for name, pair in ends.items()}

    def to_dict(self) -> dict[str, Any]:
        """The object that `streampa fit --json` prints: the estimates, the checks and the classes' names."""
        optional = {"mechanisms": self.mechanisms, "unresolved_share": self._unresolved_share}
        extra = {name: value for name, value in optional.items() if value}
        return {**self._row, **self._checks.columns(), "classes": list(self._classes), **extra}

    def to_frame(self) -> pl.DataFrame:
        """A row for each estimate: its name, its classes' names, its value, status, interval and band."""
        parts = {
            "estimate": "",
            "low": "_low",
            "high": "_high",
            "band_low": "_band_low",
            "band_high": "_band_high",
        }
        records = [
            {
                "parameter": name,
                "classes": " – ".join(self._classes[j - 1] for j in split_name(name)[1]) or None,
                **{title: self._row[name + suffix] for title, suffix in parts.items()},
                "status": self._row[f"{name}_status"],
            }
            for name in self._names
        ]
        return pl.DataFrame(
            records, schema_overrides={"classes": pl.String, **dict.fromkeys(parts, pl.Float64)}
        )

    def summary(self, *, checks: bool = False) -> str:
        """A verdict, and the estimates with what they mean. `checks` adds the tests, AIC and the curve."""
        shown = self._checks if checks else None
        text = describe_fit(self.to_dict(), self._classes, iso(self._first_time), shown)
        return "\n\n".join([text, *self._notes()])

    def _notes(self) -> list[str]:
        return [a_within_sentence(self._mechanisms)] if self._mechanisms else []

    def _repr_html_(self) -> str:
        return fit_html(self.to_dict(), self._classes, iso(self._first_time), self._notes())

    def __repr__(self) -> str:
        return self.summary()
