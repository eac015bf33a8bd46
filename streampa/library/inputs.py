"""What the library's callers hand over, as a source or as classes."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from streampa_connectors.base.options import ReadOptions, StreamOptions
from streampa_connectors.base.source import Source
from streampa_connectors.formats.entities import to_entities
from streampa_connectors.formats.labels import frame_labels, read_labels, read_nodes
from streampa_connectors.reading.frames import as_frame
from streampa_connectors.reading.ids import clean_ids, id_text
from streampa_connectors.sources.frames import FrameSource
from streampa_connectors.sources.registry import open_finite

from ..base.errors import SettingError
from ..base.settings import Windows
from ..engine.engine import Setup
from ..network.classes import DEFAULT_SUPER_SHARE, NEVER, Classes, labelled
from ..running.driver import Driver

FilePath = str | os.PathLike[str]


class ArrowTable(Protocol):
    """A frame of pandas, Arrow or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Table = pl.DataFrame | pl.LazyFrame | ArrowTable | Mapping[str, Sequence[Any]]
Data = Table | FilePath | Sequence[FilePath]
Labels = Mapping[Any, Any] | Table | FilePath
Nodes = Iterable[str | int] | FilePath
Time = int | float | str | date | None


def open_data(data: Data, options: ReadOptions, blocks: StreamOptions, needs_time: bool) -> Source:
    if isinstance(data, str | os.PathLike):
        data = [data]
    if not isinstance(data, Sequence):
        return FrameSource(data, options, needs_time)
    if not all(isinstance(path, str | os.PathLike) for path in data):
        raise SettingError("Give a frame, a dict of columns, a path or a list of paths.")
    return open_finite([os.fspath(path) for path in data], options, blocks, assume_sorted=True)


def refuse_unknown(options: Mapping[str, Any], *known: str) -> None:
    """Any keyword that is neither for reading nor among `known`."""
    if unknown := options.keys() - {*ReadOptions.keywords(), *StreamOptions.ranged(), *known}:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def choose_classes(
    super_share: float | None,
    super_degree: int | None,
    labels: Labels | None,
    hindsight_of: Source | None = None,
    encoding: str | None = None,
) -> Classes:
    """The classes that the options ask for. `hindsight_of` is read once through."""
    given = {"--super-share": super_share, "--super-degree": super_degree, "--labels": labels}
    named = [option for option, value in given.items() if value is not None]
    if hindsight_of and super_share is None:
        named.append("--hindsight")
    if len(named) > 1:
        raise SettingError(f"{named[0]} and {named[1]} are two ways to set the classes; give one.")
    if labels is not None:
        return _labelled(labels, encoding)
    if super_degree is not None:
        return Classes(degree=super_degree)
    share = DEFAULT_SUPER_SHARE if super_share is None else super_share
    classes = Classes(share=share)
    if hindsight_of is None:
        return classes
    run = Driver(Setup(Windows(NEVER), classes), hindsight_of, rolling=False)  # Its one step never closes.
    return run.execute().network.classes_in_hindsight(share)


def known_ids(nodes: Nodes | None, reading: ReadOptions) -> tuple[str, ...]:
    """Ids, or those in a file, as the edges will carry them."""
    if nodes is None:
        return ()
    if isinstance(nodes, str | os.PathLike):
        ids = read_nodes(Path(nodes), reading.encoding)
    else:
        ids = clean_ids(pl.Series([id_text(node, "known node") for node in nodes], dtype=pl.String))
    return tuple(to_entities(ids, reading).unique().sort())


def _labelled(labels: Labels, encoding: str | None) -> Classes:
    if isinstance(labels, Mapping):
        pairs = [(id_text(node, "node"), id_text(label, "label")) for node, label in labels.items()]
        labels = pl.DataFrame(pairs, schema={"node": pl.String, "label": pl.String}, orient="row")
    if isinstance(labels, str | os.PathLike):
        name = os.fspath(labels)
        frame = read_labels(Path(name), encoding)
    else:
        name = "The frame of labels"
        frame = frame_labels(as_frame(labels).collect(), name)
    try:
        return labelled(frame["node"], frame["label"])
    except SettingError as error:
        raise SettingError(f"{name}: {error}") from None
