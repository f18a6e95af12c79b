"""Put the file's name on whatever goes wrong while it is read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from evsense_models import EvsenseError, InputError
from evsense_models.host import out_of_memory
from evsense_models.options import keep_verbatim


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Begin each message with ``path``, and turn a failure to read into our own error."""
    keep_verbatim(path or "")
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path or 'the data'}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Turn any error into an ``InputError``, since libraries raise all kinds for a damaged file."""
    try:
        yield
    except EvsenseError:
        raise
    except MemoryError as error:
        raise InputError(out_of_memory(f"reading it as {kind}")) from error
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"it cannot be read as {kind} ({detail}). It may be damaged; copy or export it again"
        ) from error
