"""The `streampa` command. Subcommands import what is heavy only once they run, so that help is quick."""

import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from streampa_connectors.base.errors import InputError, SourceError

from ..base.errors import SettingError, StateError
from ..base.version import __version__
from .backfill import backfill
from .classes import classes
from .cluster import cluster
from .demo import demo
from .fit import fit
from .help import Jobs
from .inspect import inspect
from .logs import set_up_logs
from .notify_test import notify_test
from .publish import publish
from .replay import replay
from .reproduce import reproduce
from .simulate import simulate
from .state import state
from .watch import watch

_FAILED, _BAD_USAGE = 1, 2
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_log = logging.getLogger(__name__)


@click.group(
    cls=Jobs,
    commands=[
        demo,
        fit,
        classes,
        replay,
        watch,
        backfill,
        inspect,
        cluster,
        simulate,
        reproduce,
        publish,
        state,
        notify_test,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="streampa")
def command() -> None:
    """Estimate preferential attachment in a transaction network as it grows, and alert when it changes.

    Start with `streampa demo`. Options can also come from --config FILE.toml and STREAMPA_* variables.
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """The exit code. An error is logged in a line or two."""
    set_up_logs()
    try:
        return int(command.main(arguments, prog_name="streampa", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return _BAD_USAGE
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "streampa"
        return _fail(f"{error.format_message()} See `{path} --help`.", _BAD_USAGE)
    except (SettingError, InputError) as error:
        return _fail(str(error), _BAD_USAGE)
    except (StateError, SourceError, click.ClickException) as error:
        return _fail(str(error), _FAILED)
    except (click.Abort, KeyboardInterrupt):
        return _fail("Interrupted.", _FAILED)
    except MemoryError:
        return _fail("Out of memory. Allow up to 48 bytes a node, or use `streampa backfill`.", _FAILED)
    except OSError as error:
        mistyped = isinstance(
            error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
        )
        place = f"{error.filename}: " if error.filename else ""
        fix = "Check the path and its rights." if mistyped else "Mend that and run again."
        return _fail(f"{place}{error.strerror or error}. {fix}", _BAD_USAGE if mistyped else _FAILED)
    except Exception as error:
        return _fail(
            f"Unexpected {type(error).__name__}: {error}\nRun with --log-level debug, and report it.", _FAILED
        )


def _fail(message: str, code: int) -> int:
    _log.debug("The error came from here.", exc_info=True)
    _log.error("%s", message)
    return code


def main() -> NoReturn:
    """The entry point of the `streampa` command."""
    # Nothing here multiplies large matrices, and idle BLAS threads cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Parquet is counted more slowly than it is read, so reading far ahead only takes memory.
    os.environ.setdefault("POLARS_ROW_GROUP_PREFETCH_SIZE", "2")
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may have no γ, or no letter of some id.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage. Searching them, here and at exit, is a fifth of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = run()
    gc.freeze()
    sys.exit(code)
