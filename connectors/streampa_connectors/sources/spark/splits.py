"""Cuts files into splits that can be read apart, and hands them to tasks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from pathlib import Path

from ...base import limits
from ...base.errors import InputError
from ...reading.files import DataFile
from ...reading.streams import open_raw
from ...reading.text import TextForm
from . import RDD, SparkContext
from .reports import TaskReport, reporting_to

_MOST_BYTES = 2**27
_LEAST_BYTES = 2**15


@dataclass(frozen=True)
class Split:
    """A whole file, or some of its bytes (lines of plain text) or rows (Parquet)."""

    # The file's place among the inputs
    file: int
    path: Path
    name: str
    # On disk
    size: int
    span: range | None = None
    rows: range | None = None
    # Lines of the file before it
    line: int = 0
    # Its place among all splits
    number: int = 0

    def open(self, encoding: str | None = None) -> DataFile:
        """Its part of the file, as an executor sees it."""
        if not self.path.is_file():
            raise InputError(
                f"An executor cannot see {self.path}. Put the input on a file system that every executor "
                "mounts at the same path, or give a URL such as hdfs:// or s3a://."
            )
        file = DataFile(self.path, encoding, self.name)
        file.span, file.line = self.span or range(self.size if self.rows is None else file.size), self.line
        return file


def split_bytes(total: int, tasks: int) -> int:
    return min(_MOST_BYTES, max(_LEAST_BYTES, -(-total // tasks)))


def cut_lines(
    whole: Split, size: int, is_closed: Callable[[bytes], bool], run: int, top: int = 0
) -> list[Split]:
    """Cut about every `size` bytes, after `run` lines in a row that leave no record open.

    The first `top` lines stay together.
    """
    cuts = [0]
    with open_raw(whole.path) as file:
        for _ in range(top):
            file.readline(limits.MAX_RECORD_BYTES)
        while file.seek(size, 1) < whole.size:
            closed, is_whole = 0, False
            while closed < run and (line := file.readline(limits.MAX_RECORD_BYTES)):
                ends = line.endswith(b"\n")
                closed, is_whole = closed + 1 if is_whole and ends and is_closed(line) else 0, ends
            if closed == run and file.tell() < whole.size:
                cuts.append(file.tell())
    if len(cuts) == 1:
        return [whole]
    return [
        replace(whole, size=stop - start, span=range(start, stop))
        for start, stop in pairwise([*cuts, whole.size])
    ]


def spread(context: "SparkContext", splits: Sequence[Split], size: int) -> "RDD[Split]":
    """Number the splits, tell each its first line, and give each task neighbours of about `size` bytes."""
    splits = [replace(split, number=number) for number, split in enumerate(splits)]
    followed = [split for split, after in pairwise(splits) if split.span and split.file == after.file]
    counts = context.parallelize(followed, len(followed)).map(_count_lines).collect() if followed else []
    for split, lines in zip(followed, counts, strict=True):
        splits[split.number + 1] = replace(splits[split.number + 1], line=splits[split.number].line + lines)
    middles, done = [], 0
    for split in splits:
        middles.append((done + split.size // 2) // size)
        done += split.size
    tasks = [list(group) for _, group in groupby(splits, lambda split: middles[split.number])]
    return context.parallelize(tasks, max(1, len(tasks))).flatMap(iter)


def _count_lines(split: Split) -> int:
    with reporting_to(TaskReport(split.number, 0)):
        return sum(
            1 if chunk.is_too_large else TextForm().to_utf8(chunk.raw).count(b"\n")
            for chunk in split.open().chunks(TextForm())
        )
