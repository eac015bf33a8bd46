"""The HTML around a view: with everything inside it for a report, or asking its server for a live page."""

import base64
import hashlib
import html
from collections.abc import Mapping
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from string import Template

import msgspec

from ...base.errors import SettingError
from ...base.version import __version__
from .points import compressed

LIBRARY_PATH = "plotly.min.js"
_SCRIPTS = (
    "dom.js",
    "points.js",
    "traces.js",
    "charts.js",
    "checks.js",
    "sketches.js",
    "incidents.js",
    "sections.js",
    "main.js",
)


def chart_library() -> bytes:
    """plotly.js, from the plotly package, whose Python is never imported."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise SettingError("Pages are drawn with plotly, which is not installed. Run `pip install plotly`.")
    return (Path(package.origin).parent / "package_data" / LIBRARY_PATH).read_bytes()


def report_document(title: str, view: Mapping[str, object], library: bytes) -> bytes:
    # In a script element only "<" can end the data early, and JSON can spell it otherwise.
    data = msgspec.json.encode(view).decode().replace("<", "\\u003c")
    payload = (
        f'<script type="application/json" id="view">{data}</script>\n'
        f'<script type="text/plain" id="library">{compressed(library, level=6)}</script>'
    )
    return _document(title, payload, scripts_from=_hash(library), connect_to="'none'")


def live_document(title: str) -> bytes:
    payload = f'<script src="{LIBRARY_PATH}?{__version__}"></script>'
    return _document(title, payload, scripts_from="'self'", connect_to="'self'")


def _document(title: str, payload: str, scripts_from: str, connect_to: str) -> bytes:
    script = "\n".join(map(_static, _SCRIPTS))
    # The browser itself then refuses any other script, and any request to another place.
    policy = (
        f"default-src 'none'; script-src {_hash(script.encode())} {scripts_from}; connect-src {connect_to}; "
        "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )
    page = Template(_static("page.html")).substitute(
        title=html.escape(title),
        policy=policy,
        style=_static("page.css"),
        script=script,
        payload=payload,
        version=__version__,
    )
    return page.encode()


def _static(name: str) -> str:
    return (resources.files(__package__) / "static" / name).read_text("utf-8")


def _hash(script: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script).digest()).decode()}'"
