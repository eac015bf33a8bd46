"""Notes and errors on standard error, as text or as JSON lines."""

import json
import logging
import sys
from datetime import UTC, datetime

from ..base.text import printable

_OWN_LOGGERS = ("streampa", "streampa_connectors")


class _LogHandler(logging.Handler):
    """Writes each record to standard error, and never fails."""

    def __init__(self, as_json: bool, with_time: bool) -> None:
        super().__init__()
        self._as_json, self._with_time = as_json, with_time

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
        level, message = record.levelname.lower(), self.format(record)
        alert = getattr(record, "alert", None)
        if self._as_json:
            entry = {"time": time, "level": level, "logger": record.name, "message": message}
            line = json.dumps({**entry, "alert": alert} if alert else entry)
        else:
            prefix = "ALERT " if alert else "" if level == "info" else f"{level}: "
            # A new line may be users' text. So in a file a record is one line, and elsewhere it is indented.
            new_line = "\n    " if record.exc_info or _on_terminal() else " "
            text = new_line.join(map(printable, message.split("\n")))
            line = (f"{time} " if self._with_time else "") + prefix + text
        try:
            # Looked up each time, since a progress bar stands in for the stream while it shows.
            print(line, file=sys.stderr, flush=True)
        except (OSError, ValueError):
            return  # A closed log must not stop the run.


def _on_terminal() -> bool:
    return sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()


def set_up_logs(log_format: str = "text", level: str = "info", with_time: bool = False) -> None:
    for name in _OWN_LOGGERS:
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [_LogHandler(log_format == "json", with_time)], False
        logger.setLevel(level.upper())
