"""The classes that were found, as text that a person can read."""

import textwrap

from ..base.text import number, table
from .verdict import Row

_WIDTH = 100
_OUTCOMES = {
    "converged": "",
    "not_converged": "did not converge",
    "abandoned": "stopped, as it could not win",
    "unconfirmed": "not borne out by all the edges",
}
_SOFT = (
    "These come from each node's probabilities. `fit --labels` takes the labels as certain, and so gives a "
    "sharper gamma than is true. There are no intervals, as they would leave out the doubt about the classes."
)


def describe_classes(row: Row) -> str:
    """From the object that `classes --json` prints."""
    parts: list[str | list[str]] = [
        _verdict(row),
        f"{row['edges']:,} edges among {row['nodes']:,} nodes join {row['pairs']:,} distinct pairs.",
    ]
    if row["status"] == "ok":
        parts += _estimates(row)
    if row["trials"]:
        cells = [(str(one["k"]), f"{one['score']:z,.0f}", _OUTCOMES[one["outcome"]]) for one in row["trials"]]
        title = "Scores: the log-likelihood gained on one class, less a price for each further one."
        parts.append([title, *table([("K", "score", ""), ("1", "0", ""), *cells], "  ")])
    return "\n\n".join("\n".join(_wrap(part) if isinstance(part, str) else part) for part in parts)


def _wrap(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH)


def _verdict(row: Row) -> str:
    classes, status, trials = row["k"], row["status"], row["trials"]
    if status == "not_detectable":
        why = (
            "so many of the possible pairs have met that who met says too little"
            if trials
            else "the network is a tree, or nearly one, and any classes could be made to fit it"
        )
        return f"Classes are not detectable: {why}. Every node has label 1."
    if status == "no_structure":
        what = f"{trials[0]['k']} classes" if len(trials) == 1 else "classes"
        return f"K = 1: these edges give no sign of {what}. Every node has label 1."
    if status == "not_converged":
        return (
            f"The search for {classes} classes did not converge, so there are no estimates, and the labels "
            "are a guess with no confidence. Most often the edges show fewer classes: give a smaller --k."
        )
    score = next(trial["score"] for trial in trials if trial["k"] == classes)
    said = (
        f"K = {classes}, {'as given' if len(trials) == 1 else 'chosen by its score'}. If the model holds, "
        f"{row['confidence']:.0%} of the labels are right; on real networks expect fewer."
    )
    if score <= 0:
        return f"{said} The evidence is weak: one class scores better."
    if any(trial["outcome"] == "not_converged" and trial["score"] > score for trial in trials):
        return f"{said} There may be more classes: another K scored higher, but did not converge."
    return said


def _estimates(row: Row) -> list[str | list[str]]:
    numbers = range(1, row["k"] + 1)

    def value(name: str) -> str:
        if name.endswith("gamma_1_1"):
            return "1"
        return str(row[f"{name}_status"]) if row[name] is None else number(row[name], 3)

    def matrix(prefix: str) -> list[str]:
        cells = [[str(i), *(value(f"{prefix}_{min(i, j)}_{max(i, j)}") for j in numbers)] for i in numbers]
        return table([["class", *map(str, numbers)], *cells], "  ")

    sizes = [
        (str(j), value(f"pi_{j}"), f"{members:,}", number(degree / members, 3) if members else "-")
        for j, members, degree in zip(numbers, row["members"], row["degrees"], strict=True)
    ]
    gamma = "gamma: how strongly two classes attract each other at equal degree, beside class 1 and itself."
    joint = f"The same, fitted together with a ({value('joint_a')}). Believe this one where a is far from 1."
    return [
        table([("class", "pi", "labelled", "mean degree"), *sizes], "  "),
        [gamma, *matrix("gamma")],
        [joint, *matrix("joint_gamma")],
        _SOFT,
    ]
