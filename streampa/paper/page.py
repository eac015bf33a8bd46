"""The tables and the box plots as one HTML file that needs no network."""

import json
from collections.abc import Sequence
from html import escape

from ..output.page.document import chart_library
from .boxes import axis_range
from .experiments import Outcome
from .published import CITATION, SIZES
from .tables import NOTES, by_table, caption, cells

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 1100px; margin: auto; padding: 1rem; }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(250px, 1fr)); }
.plots > div { min-width: 0; height: 340px; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 0.1rem 0.8rem; text-align: right; }
tbody tr:nth-child(4n + 1) { border-top: 1px solid #c5ccd6; }
"""
_DRAW = "document.querySelectorAll('.plots > div').forEach((plot, at) => Plotly.newPlot(plot, figures[at]));"


def render_page(outcomes: Sequence[Outcome]) -> str:
    """The whole page, with the chart library in it."""
    sections = "".join(
        f"<h2>{escape(caption(number, own))}</h2>"
        f'<div class="plots">{"<div></div>" * len(own)}</div>{_table(cells(own))}'
        for number, own in by_table(outcomes).items()
    )
    figures = json.dumps([_figure(outcome) for outcome in outcomes])
    title = f"The simulations of {escape(CITATION)}, run again"
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{title}</title><style>{_STYLE}</style><script>{chart_library().decode()}</script></head>"
        f"<body><h1>{title}</h1><p>The dashed line is the true value. The axes leave out far outliers; "
        f"double-click a plot to see them.</p>{sections}<p>{'<br>'.join(map(escape, NOTES))}</p>"
        f"<script>const figures = {figures}; {_DRAW}</script></body></html>"
    )


def _table(rows: list[list[str]]) -> str:
    def part(tag: str, own: list[list[str]]) -> str:
        return "".join(f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>" for row in own)

    head, body = part("th", rows[:2]), part("td", rows[2:])
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _figure(outcome: Outcome) -> dict[str, object]:
    truth, marker = outcome.published.truth, {"color": "#2563b0", "size": 3}
    dashes = {"dash": "dash", "color": "#b4461e", "width": 1.5}
    return {
        "data": [
            {"type": "box", "name": str(size), "y": outcome.finite(size).tolist(), "marker": marker}
            for size in SIZES
        ],
        "layout": {
            "title": {"text": outcome.title},
            "showlegend": False,
            "margin": {"l": 45, "r": 10, "t": 45, "b": 45},
            "xaxis": {"title": {"text": "n"}, "type": "category"},
            "yaxis": {"range": axis_range(outcome), "zeroline": False},
            "shapes": [
                {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": truth, "y1": truth, "line": dashes}
            ],
        },
        "config": {"displayModeBar": False, "responsive": True},
    }
