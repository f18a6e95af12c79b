"""Print a command's result on stdout, and its notices on stderr."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from evsense_models.options import naming_flags

from ..files.outputs import json_text
from ..outcome import Outcome

_LOGGERS = ("evsense", "evsense_hdl", "evsense_sim", "evsense_firmware")


def show(outcome: Outcome, *, as_json: bool) -> None:
    """Print a result on stdout, whatever the terminal's encoding."""
    text = json_text(outcome.data) if as_json else outcome.text.rstrip("\n") + "\n"
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
    sys.stdout.flush()


class _NoticeHandler(logging.Handler):
    """Writes to stderr, and each notice only once."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            if message in self._seen:
                return
            self._seen.add(message)
            message = f"note: {message}"
        print(message, file=sys.stderr, flush=True)


@contextmanager
def showing_notices(level: int) -> Iterator[None]:
    """Send our packages' progress and notices to stderr. They, and errors, name flags."""
    handler = _NoticeHandler()
    loggers = [(logger, logger.level) for logger in map(logging.getLogger, _LOGGERS)]
    for logger, _ in loggers:
        logger.addHandler(handler)
        logger.setLevel(level)
    try:
        with naming_flags():
            yield
    finally:
        for logger, before in loggers:
            logger.removeHandler(handler)
            logger.setLevel(before)
