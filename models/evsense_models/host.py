"""What all packages ask of the machine: optional extras, the cache's location, and memory."""

import importlib
import os
import sys
from pathlib import Path
from types import ModuleType

from platformdirs import user_cache_path

from .errors import MissingToolError


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that belongs to an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingToolError(
            f"this needs the '{extra}' extra ({error}). "
            f"In your evsense checkout, run: pip install '.[{extra}]'"
        ) from error


def cache_root() -> Path:
    """The folder for builds and downloads: ``EVSENSE_CACHE``, or else the user's cache."""
    chosen = os.environ.get("EVSENSE_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else user_cache_path("evsense")


def address_space_limit() -> int | None:
    """The bytes of address space that ``ulimit -v`` allows a process, or None for no limit."""
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def out_of_memory(who: str) -> str:
    """The message for a program that was refused memory. It names the limit, if one is set."""
    limit = address_space_limit()
    if limit is None:
        return f"{who} ran out of memory"
    return (
        f"{who} ran out of memory: 'ulimit -v' limits its address space to "
        f"{limit / 2**30:.2f} GiB. Raise that limit"
    )
