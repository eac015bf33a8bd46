"""Files behind a URL, which only Spark's own file systems can reach. Each is read whole, by one task."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ...base.errors import InputError
from ...reading.delta import LOG
from ...reading.files import natural_order
from ...reading.streams import is_side_file
from . import RDD, SparkContext
from .splits import Split

# The longest array that Java can hand over
_MOST_BYTES = 2**31 - 2**10


@dataclass(frozen=True)
class RemoteFile:
    """A file behind a URL."""

    url: str
    size: int

    @property
    def name(self) -> str:
        return without_password(self.url)

    @property
    def base_name(self) -> str:
        return self.url.rpartition("/")[2]


def is_url(path: str) -> bool:
    return re.match("[A-Za-z][A-Za-z0-9+.-]+:/", path) is not None and not Path(path).exists()


def without_password(text: str) -> str:
    return re.sub(r"(://)[^/@\s:]*:[^@\s]*@", r"\1", text)


class Remote:
    """Lists and fetches files through Hadoop's file systems."""

    def __init__(self, context: "SparkContext") -> None:
        self._context = context
        java: Any = context._jvm
        java_context: Any = context._jsc
        self._path, self._settings = java.org.apache.hadoop.fs.Path, java_context.hadoopConfiguration()

    def files(self, urls: Sequence[str]) -> list[RemoteFile]:
        """The data files at these files, folders or glob patterns, in the order in which they count."""
        found: dict[str, RemoteFile] = {}
        for url in urls:
            files = [file for status in self._matches(url) for file in self._under(status)]
            if not files:
                raise InputError(f"There are no data files at {without_password(url)}. Check the path.")
            for file in sorted(files, key=lambda file: natural_order(Path(file.url))):
                if file.url in found:
                    raise InputError(
                        f"{file.name} is given twice, so its edges would count twice. Give it once."
                    )
                if file.size > _MOST_BYTES:
                    raise InputError(
                        f"{file.name} is over 2 GiB, the most that Spark hands over in one piece. Export it "
                        "as several files, or put it on a file system that every executor mounts."
                    )
                found[file.url] = file
        return list(found.values())

    def beside(self, files: Iterable[RemoteFile], pattern: str) -> list[RemoteFile]:
        folders = dict.fromkeys(file.url.rpartition("/")[0] for file in files)
        statuses = (status for folder in folders for status in self._glob(f"{_escaped(folder)}/{pattern}"))
        return [_file(status) for status in statuses if status.isFile()]

    def fetch(self, file: RemoteFile, folder: Path) -> Path:
        """Copy a file to the driver, under its own name."""
        copy = Path(tempfile.mkdtemp(dir=folder), file.base_name)
        path = self._path(file.url)
        path.getFileSystem(self._settings).copyToLocalFile(False, path, self._path(f"file://{copy}"), True)
        return copy

    def spread(self, files: Sequence[RemoteFile], tasks: int) -> "RDD[Split]":
        """Each file as a copy on an executor's disk, which lasts until the task asks for the next."""
        # Spark takes patterns between commas, with no way to quote a comma.
        patterns = ",".join(dict.fromkeys(_escaped(file.url).replace(",", "?") for file in files))
        numbers = {file.url: number for number, file in enumerate(files)}
        return self._context.binaryFiles(patterns, tasks).flatMap(partial(_copied, numbers))

    def _matches(self, url: str) -> list[Any]:
        path = self._path(url)
        system = path.getFileSystem(self._settings)
        return [system.getFileStatus(path)] if system.exists(path) else self._glob(url)

    def _glob(self, pattern: str) -> list[Any]:
        path = self._path(pattern)
        return list(path.getFileSystem(self._settings).globStatus(path) or ())

    def _under(self, status: Any) -> Iterator[RemoteFile]:
        path = status.getPath()
        if status.isFile():
            if path.getName().startswith(("_", ".")):
                raise InputError(f"Spark does not read {_file(status).name}, as it is hidden. Rename it.")
            yield _file(status)
            return
        root, listing = path.toString(), path.getFileSystem(self._settings).listFiles(path, True)
        while listing.hasNext():
            file = _file(listing.next())
            if f"/{LOG}/" in file.url.removeprefix(root):
                raise InputError(
                    f"{without_password(root)} holds a Delta table, whose old files would count too. "
                    "Give it as a path that every executor mounts, or export it as Parquet files."
                )
            if not is_side_file(PurePosixPath(file.url.removeprefix(root).lstrip("/"))):
                yield file


def _file(status: Any) -> RemoteFile:
    return RemoteFile(status.getPath().toString(), status.getLen())


def _escaped(url: str) -> str:
    return re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", url)


def _copied(numbers: dict[str, int], item: tuple[str, bytes]) -> Iterator[Split]:
    url, content = item
    if (number := numbers.get(url)) is not None:
        with tempfile.TemporaryDirectory(prefix="streampa-") as folder:
            path = Path(folder, url.rpartition("/")[2])
            path.write_bytes(content)
            yield Split(number, path, without_password(url), len(content), number=number)
