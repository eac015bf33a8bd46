"""Streaming estimates of preferential attachment in transaction networks.

The names in `__all__`, and those of `streampa.theory`, are public and stay compatible. Every other module
is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .base.version import __version__

if TYPE_CHECKING:
    from .library.api import fit, replay
    from .library.hidden import ClassesResult, classes
    from .library.monitor import Monitor
    from .library.plots import plot
    from .library.result import FitResult
    from .library.simulation import simulate

__all__ = [
    "ClassesResult",
    "FitResult",
    "Monitor",
    "__version__",
    "classes",
    "fit",
    "plot",
    "replay",
    "simulate",
]

# Imported on first use, so that the command line starts without numba and polars.
_HOMES = {
    "ClassesResult": "library.hidden",
    "FitResult": "library.result",
    "Monitor": "library.monitor",
    "classes": "library.hidden",
    "fit": "library.api",
    "plot": "library.plots",
    "replay": "library.api",
    "simulate": "library.simulation",
}


def __getattr__(name: str) -> object:
    if name == "theory":
        return import_module(".theory", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
