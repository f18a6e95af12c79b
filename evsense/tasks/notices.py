"""Keep a data set's many like notices from burying its result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ..progress import log

_SHOWN = 3


@contextmanager
def few_notices() -> Iterator[None]:
    """Pass on the first few notices of each kind, and count the rest."""
    kinds: dict[object, set[str]] = {}

    def passes(record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        messages = kinds.setdefault(record.msg, set())
        messages.add(record.getMessage())
        return len(messages) <= _SHOWN

    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)
    if hidden := sum(max(len(messages) - _SHOWN, 0) for messages in kinds.values()):
        log.warning("and %d more notices on single records, which evsense info shows", hidden)
