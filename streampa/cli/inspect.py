from typing import Any

import click

from streampa_connectors.base.options import ReadOptions

from . import options as shared
from .config import Command


@click.command(cls=Command)
@shared.inputs
@shared.reading
def inspect(inputs: tuple[str, ...], **options: Any) -> None:
    """Show how an input would be read, and what would be skipped."""
    from .inspection import print_inspection

    print_inspection(inputs, ReadOptions.given(options), shared.our_files())
