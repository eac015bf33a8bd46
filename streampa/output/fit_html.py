"""A fit as HTML, for a notebook."""

from collections.abc import Sequence
from html import escape

from .fit_text import class_cells, estimate_cells, totals
from .verdict import Row, verdict


def fit_html(row: Row, classes: Sequence[str], first_time: str, notes: Sequence[str]) -> str:
    """The verdict, the classes, the estimates and any notes. It takes the notebook's own style."""
    lines = [f"<b>{title}:</b> {_text(words)}" for title, words in verdict(row, classes).items()]
    return (
        f"<div><p>{'<br>'.join(lines)}</p><p>{_text(' '.join(totals(row, first_time)))}</p>"
        f"{_table(class_cells(row, classes))}{_table(estimate_cells(row, classes))}"
        f"{''.join(f'<pre>{_text(note)}</pre>' for note in notes)}</div>"
    )


def _text(text: str) -> str:
    # Notebooks typeset what stands between two dollar signs of one element.
    return escape(text).replace("$", "<span>$</span>")


def _table(cells: Sequence[Sequence[str]]) -> str:
    head, *body = (
        "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in line) + "</tr>"
        for tag, line in zip(["th", *["td"] * (len(cells) - 1)], cells, strict=True)
    )
    return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"
