"""Fetch a file so that it arrives whole or not at all."""

import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlsplit

from evsense_models import InputError

from .files.outputs import replacing
from .progress import log, track

__all__ = ["DownloadError", "NotPublishedError", "fetch"]

_BLOCK_BYTES = 1 << 20
_TIMEOUT_S = 20.0
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


class DownloadError(InputError):
    """A file could not be fetched. ``reason`` is the cause alone, without a remedy."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class NotPublishedError(DownloadError):
    """The server answered that it has no such file."""


def fetch(
    url: str,
    target: Path,
    *,
    sha256: str | None = None,
    check: Callable[[Path], bool] | None = None,
) -> Path:
    """Download ``url`` to ``target``, unless that exists, and return ``target``.

    The file is kept only if it has the given ``sha256`` and passes ``check``.
    With ``EVSENSE_OFFLINE`` set, only this machine is contacted.
    """
    from http.client import HTTPException
    from urllib.error import HTTPError

    if target.is_file():
        return target
    try:
        blocks = _blocks(url, target.name)
        first = next(blocks, b"")  # a failure to connect then leaves no folder behind
        with replacing(target) as scratch, scratch.open("wb") as file:
            digest = hashlib.sha256(first)
            file.write(first)
            for block in blocks:
                digest.update(block)
                file.write(block)
            if sha256 is not None and digest.hexdigest() != sha256.lower():
                raise ValueError("its SHA-256 is not the published one")
            file.flush()
            if check is not None and not check(scratch):
                raise ValueError("what arrived is cut short, or is another kind of file")
    except (OSError, HTTPException, ValueError) as error:
        absent = isinstance(error, HTTPError) and error.code == 404
        reason = f"cannot download {url}: {getattr(error, 'reason', error)}"
        kind = NotPublishedError if absent else DownloadError
        raise kind(f"{reason}. Fetch it yourself and save it as {target}", reason) from error
    return target


def _blocks(url: str, name: str) -> Iterator[bytes]:
    from urllib.request import ProxyHandler, build_opener

    address = urlsplit(url)
    local = address.hostname in _THIS_MACHINE
    if address.scheme not in ("http", "https"):
        raise ValueError("it is not an http or https address")
    if os.environ.get("EVSENSE_OFFLINE", "0") not in ("", "0") and not local:
        raise ValueError("EVSENSE_OFFLINE is set")
    opener = build_opener(ProxyHandler({} if local else None))
    with opener.open(url, timeout=_TIMEOUT_S) as response:
        size = int(response.headers.get("Content-Length", 0))
        if size > _BLOCK_BYTES:
            log.info("downloading %s (%.1f MB)", url, size / 1e6)
        received = 0
        pieces = iter(lambda: response.read(_BLOCK_BYTES), b"")
        for block in track(pieces, f"{name}, MiB", -(-size // _BLOCK_BYTES) or None):
            received += len(block)
            yield block
        if received < size:
            raise ValueError(f"the connection closed after {received} of {size} bytes")
