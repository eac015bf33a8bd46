"""Starts Spark, ships the code to its executors, and turns its failures into short errors."""

import importlib.util
import logging
import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from ...base.errors import InputError, SourceError
from . import RDD, Broadcast, SparkContext
from .remote import without_password
from .reports import refusal_in

Item = TypeVar("Item")

log = logging.getLogger(__name__)

_GET_JAVA = "Install Java 17 or 21 (on Debian, openjdk-17-jre-headless), or point JAVA_HOME at it."
_LOOPBACK = "127.0.0.1"
# numba's caches go along. An executor uses them only if its versions and its processor are the same.
_SHIPPED = (".py", ".nbi", ".nbc")
_CAUSE = re.compile(r"^(?:Caused by: |: )?(?:[\w$]+\.)*(\w*(?:Error|Exception): .+)", re.M)
# By what Spark's report holds
_FIXES = {
    "ModuleNotFoundError|PYTHON_VERSION_MISMATCH|Cannot run program": (
        "Set PYSPARK_PYTHON to the executors' Python, of the driver's version and with the same packages."
    ),
    "MemoryError": "Give more --partitions, or raise spark.executor.memory or spark.driver.memory.",
    r"No FileSystem for scheme|Class \S+FileSystem not found": (
        "Check the URL, or give Spark that store's Hadoop connector with --conf spark.jars=FILES."
    ),
}
_USUAL_FIX = "Check --master and --conf; --log-level debug shows all of Spark's report."


class Session:
    """A Spark context, and what one run keeps on it."""

    def __init__(self, context: "SparkContext", on_exit: Callable[[Callable[[], object]], object]) -> None:
        self.context, self._on_exit = context, on_exit

    def keep(self, items: "RDD[Item]") -> "RDD[Item]":
        """Once made, the items stay on the executors' disks until the run ends."""
        from pyspark import StorageLevel

        self._on_exit(items.unpersist)
        return items.persist(StorageLevel.DISK_ONLY)

    def share(self, value: Item) -> "Broadcast[Item]":
        shared = self.context.broadcast(value)
        self._on_exit(shared.unpersist)
        return shared


@contextmanager
def spark_session(
    master: str | None, settings: Mapping[str, str], packages: Sequence[Path] = ()
) -> Iterator[Session]:
    """A context that is already running in this process is used as it is, and left running."""
    if importlib.util.find_spec("pyspark") is None:
        raise SourceError(
            "backfill needs Apache Spark, which also needs Java 17 or 21.\n"
            'In the folder of streampa\'s source, run: pip install ".[spark]"'
        )
    from pyspark import SparkContext

    with _short_errors(), ExitStack() as cleanup:
        context = SparkContext._active_spark_context
        if context is None:
            context = _start(master, settings)
            cleanup.callback(_quietly, context.stop)
            if not re.fullmatch(r"local(\[.*\])?", str(context.master)):
                folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="streampa-")))
                for package in (*packages, Path(__file__).parents[2]):
                    _ship(context, package, folder)
        yield Session(context, lambda release: cleanup.callback(_quietly, release))


def _start(master: str | None, settings: Mapping[str, str]) -> "SparkContext":
    from pyspark import SparkConf, SparkContext

    if "PYSPARK_GATEWAY_PORT" not in os.environ:  # Otherwise spark-submit has started Java.
        if master is None:
            raise InputError("Give --master, such as 'local[4]' for this machine or spark://HOST:7077.")
        home = os.environ.get("JAVA_HOME")
        if not shutil.which(Path(home, "bin", "java") if home else "java"):
            place = f"in JAVA_HOME ({home})" if home else "on the PATH"
            raise SourceError(f"Spark needs Java, and there is none {place}. {_GET_JAVA}")
    usual = {
        "spark.app.name": "streampa backfill",
        "spark.ui.showConsoleProgress": str(sys.stderr.isatty()).lower(),
        # Spark already runs a task on each core.
        "spark.executorEnv.POLARS_MAX_THREADS": "1",
        "spark.executorEnv.OPENBLAS_NUM_THREADS": "1",
    }
    if master and master.startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", _LOOPBACK)
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        usual |= {
            "spark.driver.host": _LOOPBACK,
            "spark.driver.bindAddress": _LOOPBACK,
            "spark.ui.enabled": "false",
            "spark.log.level": "WARN" if log.isEnabledFor(logging.DEBUG) else "OFF",
        }
    chosen = {**usual, **settings, **({"spark.master": master} if master else {})}
    return SparkContext(conf=SparkConf().setAll(list(chosen.items())))


def _ship(context: "SparkContext", package: Path, folder: Path) -> None:
    """As an archive that Spark unpacks on Python's path. In a zip, numba needs a home folder to cache."""
    path = folder / f"{package.name}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in package.rglob("*"):
            if file.suffix in _SHIPPED:
                archive.write(file, file.relative_to(package))
    java_context: Any = context._jsc
    java_context.sc().addArchive(f"{path.as_uri()}#{package.name}")


def _quietly(release: Callable[[], object]) -> None:
    with suppress(Exception):  # If Spark has died, the error that says so must not be replaced.
        release()


@contextmanager
def _short_errors() -> Iterator[None]:
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    # py4j logs a traceback on the root logger for each error that it also raises, even for Ctrl-C.
    logging.root.addFilter(_is_wanted)
    try:
        yield
    except (Py4JError, PySparkException) as error:
        text = str(error)
        if "JAVA_GATEWAY_EXITED" in text:
            raise SourceError(
                "Spark did not start; its reason is above. Check --master, --conf, and that Java is 17 or 21."
            ) from error
        raise refusal_in(text) or SourceError(_failure(text)) from error
    finally:
        logging.root.removeFilter(_is_wanted)


def _is_wanted(record: logging.LogRecord) -> bool:
    return Path(record.pathname).parent.name != "py4j"


def _failure(text: str) -> str:
    causes = _CAUSE.findall(text)
    cause = without_password(causes[-1] if causes else text.partition("\n")[0])[:300].rstrip(".")
    fix = next((fix for signs, fix in _FIXES.items() if re.search(signs, text)), _USUAL_FIX)
    return f"Spark failed: {cause}.\n{fix}"
