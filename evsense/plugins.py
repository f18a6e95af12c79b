"""Find a sampler by its name: a built-in one, or one that another package has registered."""

import contextlib
import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from evsense_models import InputError
from evsense_models.samplers import SAMPLERS, Sampler

from .progress import log

GROUP = "evsense.samplers"


def sampler_named(name: str) -> type[Sampler]:
    """The class of the sampler with this name. A plug-in cannot replace a built-in sampler."""
    entries = _registered().get(name, [])
    if name in SAMPLERS:
        if entries:
            _notice_shadowed(entries[0])
        return SAMPLERS[name]
    if not entries:
        raise InputError(f"there is no sampler {name!r}; choose from {', '.join(sampler_names())}")
    if len(entries) > 1:
        origins = " and ".join(map(_origin, entries))
        raise InputError(f"{origins} each register a sampler {name!r}; uninstall all but one")
    loaded = _load(entries[0])
    if isinstance(loaded, str):
        raise InputError(
            f"the sampler {name!r} from {_origin(entries[0])} cannot be loaded: {loaded}. "
            "Mend or uninstall that package"
        )
    return loaded


def sampler_names() -> list[str]:
    """The built-in samplers' names, and then the registered ones. No plug-in is imported."""
    return list(dict.fromkeys([*SAMPLERS, *sorted(_registered())]))


def plugins() -> dict[str, type[Sampler]]:
    """The registered samplers that load. A broken one is reported only when it is asked for."""
    found = {}
    for name in sampler_names()[len(SAMPLERS) :]:
        with contextlib.suppress(InputError):
            found[name] = sampler_named(name)
    return found


def is_found_by_name(kind: type[Sampler]) -> bool:
    """Whether the class's name leads back to it, so that a command or a file can stand for it."""
    try:
        return sampler_named(kind.name) is kind
    except InputError:
        return False


@cache
def _registered() -> dict[str, list[EntryPoint]]:
    found: dict[str, list[EntryPoint]] = {}
    try:
        entries = entry_points(group=GROUP)
    except (TypeError, ValueError, OSError) as error:
        log.warning("plug-ins are left out, as a package's entry_points.txt is faulty: %s", error)
        return found
    for entry in entries:
        found.setdefault(entry.name, []).append(entry)
    return found


@cache
def _load(entry: EntryPoint) -> type[Sampler] | str:
    """The class, or the reason why there is none."""
    try:
        with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
            kind = entry.load()
            if not (isinstance(kind, type) and issubclass(kind, Sampler)):
                return "it is not a subclass of evsense.Sampler or evsense.Core"
            own_name = kind().name
    except (Exception, SystemExit) as error:  # another package's code can fail in any way
        return f"{type(error).__name__}: {error}"
    if own_name != entry.name:
        return f"its class has the name {own_name!r}, and the entry point must have the same"
    return kind


@cache
def _notice_shadowed(entry: EntryPoint) -> None:
    log.warning(
        "%r is the built-in sampler; the one from %s needs another name", entry.name, _origin(entry)
    )


def _origin(entry: EntryPoint) -> str:
    return f"{entry.dist.name} ({entry.value})" if entry.dist else entry.value
