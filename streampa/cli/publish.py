import logging
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from streampa_connectors.base.options import ReadOptions
from streampa_connectors.sources.registry import open_live

from ..base.errors import SettingError
from . import options as shared
from .config import Command

if TYPE_CHECKING:
    from streampa_connectors.base.source import Batch

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@shared.inputs
@click.argument("topic", metavar="kafka://HOST:PORT/TOPIC")
@click.option(
    "--rate", type=click.FloatRange(0, min_open=True), help="Send at most this many edges a second."
)
@shared.streaming
@shared.reading
@shared.dead_letters
def publish(inputs: tuple[str, ...], topic: str, rate: float | None, **options: Any) -> None:
    """Send the edges of files, or of a node (bitcoin://, ethereum://), to a Kafka topic."""
    from collections import Counter

    from streampa_connectors.sources.files.source import FileSource
    from streampa_connectors.sources.kafka.publish import publish as send

    from ..base.text import describe_skipped
    from ..running.unresolved import warn_if_biased
    from . import running

    reading, stream = ReadOptions.given(options), shared.stream_options(options)
    is_live = any("://" in name for name in inputs)
    if is_live and len(inputs) > 1:
        raise SettingError("A live source cannot be published along with other inputs. Give it alone.")
    source = (
        open_live(inputs[0], reading, stream)
        if is_live
        else FileSource(inputs, reading, leave_out=shared.our_files())
    )
    letters, skipped, stop = running.dead_letters(options), Counter[str](), threading.Event()
    position: dict[str, Any] = {}
    tallies: Counter[str] = Counter()

    def batches() -> Iterator["Batch"]:
        for batch in source.batches({}):
            letters.keep(batch.dead_letters)
            skipped.update(batch.skipped)
            tallies.update(batch.tallies)
            yield from _paced(batch, rate, stop) if rate else [batch]
            position.update(batch.position())
            if stop.is_set():
                return

    with running.showing_progress(source), running.stopping_on_signals(stop):
        sent = send(batches(), topic, stream.kafka_settings)
    _log.info(
        "Published %s edges%s.", f"{sent:,}", f"; records {describe_skipped(skipped)}" if skipped else ""
    )
    warn_if_biased(tallies)
    if is_live and "block" in position and not (rate and stop.is_set()):
        _log.info("To go on from here, give --start %d.", position["block"]["height"] + 1)
    if stop.is_set() and not is_live:
        raise click.ClickException("Stopped before the end of the input.")


def _paced(batch: "Batch", rate: float, stop: threading.Event) -> Iterator["Batch"]:
    from streampa_connectors.base.source import Batch

    due = time.monotonic()
    for edges in batch.edges.iter_slices(max(1, int(rate / 10))):
        yield Batch(edges)
        due += len(edges) / rate
        if stop.wait(due - time.monotonic()):
            return
