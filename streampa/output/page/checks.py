"""The model checks as a section of the report, and a line for its top if they fail."""

from ...base.text import number
from ...engine.engine import Engine
from ...model.checks import MODEL_TITLES, check_model

_BENT = "The model does not fully describe this network, so read a and γ as summaries of it."


def checks_sections(engine: Engine) -> dict[str, object]:
    """Of the whole history, the open step included."""
    analysis, open_step = engine.analysis, engine.stepper.unfinished()
    history = analysis.whole(open_step)[1] if open_step else analysis.history
    checks = check_model(history.summary, engine.network.census, analysis.detector.dispersion)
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
