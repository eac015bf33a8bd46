"""A run's first messages show whether the topic is being read rightly at all."""

from collections.abc import Iterator

import polars as pl

from ...base.errors import InputError

# These are no fault in one record, but a topic that has nothing else is the wrong one.
_FOREIGN = {
    "not_a_transfer": "it is not a transfer",
    "not_a_new_row": "it changes or deletes a row, and only new rows are edges",
    "blank": "it is empty",
}
# Fewer bad messages may be someone's trial of the producer, so a live run waits for more.
_FEW = 10
# What it takes if they are only foreign, or if the topic has been read rightly before
_MANY = 100


class Opening:
    """Counts messages until one can be read. In doubt none is released, so no checkpoint passes them."""

    def __init__(self, was_readable: bool, on_bad_record: str | None) -> None:
        self._was_readable, self._fails_at_first = was_readable, on_bad_record == "fail"
        self._is_over = on_bad_record == "skip"
        self._bad = self._foreign = 0
        # The place and the cause of the first that cannot be read
        self.cause = ""

    @property
    def is_in_doubt(self) -> bool:
        return not self._is_over and self._bad + self._foreign >= (_MANY if self._was_readable else 1)

    def note(self, records: pl.DataFrame, places: Iterator[str]) -> None:
        """Take in one partition's next records. One that a filter leaves out was still read rightly."""
        if self._is_over:
            return
        problems, skipped = records["problem"], records["skipped"]
        foreign = skipped.replace_strict(_FOREIGN, default=None, return_dtype=pl.String)
        is_read = problems.is_null() & foreign.is_null() & skipped.ne_missing("tombstone")
        # The first bad message says more than a foreign one before it.
        causes = problems if problems.count() else foreign
        if not self._bad and (problems.count() or not self.cause):
            found = zip(places, causes, strict=True)
            self.cause = next((f"{place}: {cause.rstrip('.')}" for place, cause in found if cause), "")
        self._bad += problems.count()
        self._foreign += 0 if self._was_readable else foreign.count()
        self._is_over = is_read.any() or (self._fails_at_first and self._bad > 0)

    def judge(self, is_final: bool) -> None:
        """Call while in doubt, once no more can be fetched for now. `is_final` if waiting brings none."""
        count = self._bad + self._foreign
        if is_final or self._bad >= _FEW or count >= _MANY:
            raise InputError(
                f"None of the first messages ({count:,}) gives an edge. {self.cause}.\n"
                "The run has not gone past them. Mend the options, or give --on-bad-record skip to go on."
            )
