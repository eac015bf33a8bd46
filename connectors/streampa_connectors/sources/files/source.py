"""Files, folders and standard input as one finite source of edges."""

import logging
import shutil
import sys
import tempfile
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from ...base.errors import InputError, SourceError
from ...base.fresh_start import FreshStart
from ...base.options import ReadOptions
from ...base.source import Batch, Health, Position, Source
from ...formats.layout import Dump
from ...formats.registry import check_options, find_dump
from ...reading.files import DataFile
from ...reading.marks import HEAD_BYTES, Bookmark
from . import replays
from .detection import describe_inputs, open_inputs
from .inputs import FileInput
from .listing import without_own_files
from .ordering import OrderedInputs
from .replay_log import ReplayLog
from .unpacking import unpacked

log = logging.getLogger(__name__)

STDIN = "standard input"


class FileSource(Source):
    """Yields the edges of all its inputs in their final order, as often as it is asked.

    With `assume_sorted`, a large input that looks sorted is read only once, and `batches` raises
    UnsortedError if it turns out not to be. Positions are kept only with a `workdir`. Folders are read
    without the files and folders of `leave_out`.
    """

    name = kind = replays.NAME

    def __init__(
        self,
        paths: Sequence[str],
        options: ReadOptions,
        *,
        assume_sorted: bool = False,
        workdir: Path | None = None,
        leave_out: Collection[Path] = (),
    ) -> None:
        check_options(options)
        if not paths or list(paths).count("-") > 1:
            raise InputError("Give at least one input, and - at most once.")
        for path in paths:
            if "://" in path and not Path(path).exists():  # It may hold a key, so it is not repeated
                raise InputError(
                    f"This command reads files, and not {path.partition('://')[0]}://. Give a path."
                )
            if path != "-" and not (path and Path(path).exists()):
                raise InputError(f"There is no file or folder {path!r}. Check the path.")
        self._paths, self._assume_sorted, self._workdir = paths, assume_sorted, workdir
        self._options = replace(options, on_bad_record=options.on_bad_record or "fail")
        self._leave_out = leave_out
        self.health = Health(progress=0.0)
        self._named: list[tuple[Path, str]] = []
        self._unpacked: list[tuple[Path, str]] = []
        self._spooled: set[str] = set()
        self._chain = ""
        self._dump: Dump | None = None
        self._inputs: list[FileInput] = []
        self._ordered: OrderedInputs | None = None

    def describe(self) -> list[str]:
        """What was detected: a line for each kind of file, and one for the order of the edges."""
        self._open()
        if self._dump is not None:
            return [f"{', '.join(name for _, name in self._named[:3])}: {self._dump.description}"]
        by_block = "; ordered by block and position" if self._ordered and self._ordered.order.by_block else ""
        return describe_inputs((each.name, each.describe() + by_block) for each in self._inputs)

    def explain(self) -> list[str]:
        """Why each column was chosen, in the first file of each kind."""
        self._open()
        headers = {each.describe(): each.header for each in reversed(self._inputs) if each.header}
        return list(dict.fromkeys(line for header in reversed(headers.values()) for line in header.explain()))

    def batches(self, positions: Mapping[str, Position]) -> Iterator[Batch]:
        self._open()
        last = replays.last_block(positions, self._chain)
        goes_on = self._dump is not None and self._dump.go_on_after(last)
        if self._workdir is None and not positions:
            yield from self._all_batches(self._assume_sorted)
        else:
            counted = ReplayLog(positions, self._marks(), self._ending if self._dump else dict)
            # Edges that are out of order would be taken for a changed file
            batches = self._all_batches(self._assume_sorted and self.name not in positions)
            if goes_on:
                yield from counted.further_batches(batches, last)
            else:
                yield from counted.new_batches(batches, self._start_afresh, self._options.since is not None)
            yield counted.closing_batch([mark for mark, _ in self._marks()], self._ending())
        self._report(1.0)

    def transactions(self) -> Iterator[tuple[pl.DataFrame, Batch]]:
        """What a dump's method of that name gives."""
        self._open()
        if self._dump is None:
            raise InputError(
                f"{self._named[0][1]} holds no Bitcoin transactions, and an edge does not tell which "
                "addresses were spent together. Give block files or a Bitcoin dump."
            )
        with self._naming_pipes():
            for found in self._dump.transactions():
                self._report(self._dump.progress)
                yield found

    def _start_afresh(self) -> None:
        self.fresh_start = FreshStart(self._options.since is not None)

    def _ending(self) -> Position:
        if self._dump:
            return replays.ending(self._chain, self._dump.last_block)
        return self._ordered.ending if self._ordered else {}

    def _open(self) -> None:
        if self._dump or self._ordered:
            return
        self._named = self._named or [self._readable(path) for path in self._paths]
        named = list(without_own_files(self._named, self._leave_out))
        named = self._unpacked = list(unpacked(named, self._options, self._spool))
        with self._naming_pipes():
            found = find_dump([path for path, _ in named], self._options, self._workdir)
        if found:
            self._chain, self._dump = found
        else:
            self._inputs = open_inputs(named, self._options, self._spool)
            self._ordered = OrderedInputs(self._inputs, str(self._options.on_bad_record), self._report)
            self.has_times = self._ordered.has_times
        for line in self.describe():
            log.info("Reading %s", line)

    def _all_batches(self, assume_sorted: bool) -> Iterator[Batch]:
        if self._ordered is not None:
            said = self._ordered.warnings
            yield from self._ordered.batches(assume_sorted)
            for warning in () if said else self._ordered.warnings:
                log.warning("%s", warning)
        elif self._dump is not None:
            with self._naming_pipes():
                for batch in self._dump.batches():
                    self._report(self._dump.progress)
                    yield batch

    @contextmanager
    def _naming_pipes(self) -> Iterator[None]:
        """A dump knows a pipe or an unpacked file by the path of its copy, which tells the user nothing."""
        try:
            yield
        except InputError as error:
            for path, name in self._unpacked:
                if str(path) in self._spooled:
                    error.args = (str(error).replace(str(path), name),)
            raise

    def _marks(self) -> list[tuple[Bookmark, bytes]]:
        """How far each file was read, and its first bytes if they tell it from other files."""
        found = [(each.mark, each.head) for each in self._inputs if each.has_records]
        if not found:
            has_copies = any(str(path) in self._spooled for path, _ in self._unpacked)
            named = self._unpacked if has_copies else self._named
            found = [mark_of(path, str(path.absolute()), self._dump is not None) for path, _ in named]
        return [
            (replace(mark, path="-") if mark.path in self._spooled else mark, head) for mark, head in found
        ]

    def _report(self, progress: float | None) -> None:
        self.health = Health(progress=progress)

    def _readable(self, given: str) -> tuple[Path, str]:
        """A path that can be read many times, and its name in messages."""
        path = Path(given)
        if given != "-" and not (path.is_fifo() or path.is_char_device()):
            return path, given
        with nullcontext(sys.stdin.buffer) if given == "-" else path.open("rb") as pipe:
            # Unbuffered: Python aborts at exit if a thread that waits for more holds the buffer's lock.
            read = getattr(pipe, "raw", pipe).read
            return self._spool(iter(partial(read, 2**20), b"")), STDIN if given == "-" else given

    def _spool(self, data: Iterable[bytes], name: str = "piped-input") -> Path:
        try:
            folder = tempfile.mkdtemp(prefix="streampa-")
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            path = Path(folder, name)
            with path.open("wb") as copy:
                copy.writelines(data)
        except OSError as error:
            raise SourceError(
                f"Cannot copy the input to {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        self._spooled.add(str(path))
        return path


def mark_of(path: Path, name: str, is_dump: bool) -> tuple[Bookmark, bytes]:
    """The start of an input that has no place in it, and its first bytes if it is one file of a dump."""
    head = DataFile(path).preview().head[:HEAD_BYTES] if is_dump and path.is_file() else b""
    return Bookmark.at(name, head), head
