"""The one way in which streampa compiles a function.

numba's cache watches only the file that a function is in. After changing a compiled function or a constant
that another file's compiled code uses, run `make clean`.

numba compiles a function anew for each constant that it is called with, so such arguments are wrapped in
`np.bool_` or `np.int64`.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: results must repeat to the last digit.
_OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy"}

# `_QuickCache` leans on numba's insides, so other releases load in their own, slower way.
_QUICK_CACHE_RELEASES = {(0, 68)}


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without setting up the compiler, which is half of a short run's time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def compiled(function: Function, **options: object) -> Function:
    """Compile on first call, and keep the machine code wherever a folder can be written."""
    options = _OPTIONS | options
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install with no home folder compiles on every run.
        return cast(Function, numba.njit(**options)(function))
    if numba.version_info.short in _QUICK_CACHE_RELEASES and not numba.config.DISABLE_JIT:
        dispatcher._cache = _QuickCache(function)
    return cast(Function, dispatcher)


def without_allocation(function: Function) -> Function:
    """Compile a hot loop that makes no array, so that it need not count references to those it has."""
    return compiled(function, _nrt=False)


def brief(function: Function) -> Function:
    """Compile what takes microseconds. It keeps Python's lock, which would take longer to get back."""
    return compiled(function, nogil=False)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls. Without Python wrappers that takes half the time."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


@cache  # Its code must outlive every caller.
def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that C code can call at its `address`, from any thread."""
    if numba.version_info.short in _QUICK_CACHE_RELEASES:
        made: Any = CFunc(function, (signature.args, signature.return_type), {}, {})
        with suppress(RuntimeError):
            made._cache = _QuickCache(function)
        made.compile()
        return made
    try:
        return numba.cfunc(signature, cache=True)(function)
    except RuntimeError:
        return numba.cfunc(signature)(function)


@cache
def _announce() -> None:
    logging.getLogger("streampa").info("Compiling for this machine. The first run takes some seconds longer.")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user why a first run is slow."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(("streampa.", "streampa_connectors.")):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
