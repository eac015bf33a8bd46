"""What a connector raises. Each message names the place, the cause and the fix, in one or two lines."""


class InputError(ValueError):
    """The input or an option is wrong."""


class SourceError(RuntimeError):
    """The source cannot go on without losing or repeating edges."""


class UnsortedError(Exception):
    """A source that was allowed to assume time order has met a record out of order.

    Discard all that it yielded and call `batches` again: it then sorts first.
    """
