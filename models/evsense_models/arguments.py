"""Check a public function's arguments against its annotations, and say what is wanted.

The check is lenient, so that whatever can work is let through: any whole number is an ``int``,
any iterable is a ``Sequence``, and any object with the right members satisfies a protocol.
"""

import functools
import inspect
import os
import reprlib
import sys
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Number
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, WrongTypeError
from .options import keep_verbatim

_P = ParamSpec("_P")
_R = TypeVar("_R")
_Class = TypeVar("_Class", bound=type)

_ARRAY_MEMBERS = typing.get_args(ArrayLike) or (ArrayLike,)
_WORDS = {
    "bool": "True or False",
    "int": "a whole number",
    "float": "a number",
    "str": "a string",
    "Callable": "a function",
    "NoneType": "None",
    "Path": "a path",
    "PathLike": "a path",
    "ndarray": "an array of numbers",
    "Source": "a signal (from read_signal, open_recording or Signal)",
    "EventSource": "events (from sample or read_events)",
    "SignalInfo": "a signal's `info`",
    "Sampler": "a sampler such as Pas()",
    "Core": "a sampler that has hardware, such as Pas()",
}


def checked(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Wrap a function so that an argument of the wrong type raises :class:`WrongTypeError`.

    Example:
        ``checked(measure_rates)([1, 2])`` raises "measure_rates: `events` must be events (from
        sample or read_events), not list [1, 2]".
    """
    signature = inspect.signature(function)
    name = function.__qualname__.removesuffix(".__init__")

    @functools.cache
    def hints() -> dict[str, Any]:
        return dict(_annotations(function, signature))

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            given = signature.bind(*args, **kwargs).arguments
        except TypeError:  # Python's own message for a missing or unknown argument is good
            return function(*args, **kwargs)
        doubt, doubted = None, None
        for key, value in given.items():
            if isinstance(value, str | os.PathLike):
                keep_verbatim(value)
            if key in hints() and not _fits(value, hint := hints()[key]):
                error = wrong_type(f"{name}: `{key}`", _wanted(hint), value)
                if not _may_still_work(value, hint):
                    raise error
                doubt, doubted = error, value
        try:
            return function(*args, **kwargs)
        except (TypeError, AttributeError, ValueError) as failure:
            # The function's own refusal of a number, such as 2.5 for a count, gives its range.
            if doubt is None or (isinstance(failure, InputError) and _is_number(doubted)):
                raise
            raise doubt from failure

    return wrapper


def checked_fields(cls: _Class) -> _Class:
    """Check the arguments of a class's constructor as :func:`checked` does a function's."""
    constructor = vars(cls)["__init__"]
    constructor.__qualname__ = f"{cls.__qualname__}.__init__"
    cls.__init__ = checked(constructor)  # type: ignore[misc]
    return cls


def wrong_type(subject: str, wanted: str, value: object) -> WrongTypeError:
    """The error that says ``subject`` must be ``wanted``, and what it is instead."""
    found = "None" if value is None else type(value).__name__
    if isinstance(value, type):
        found = f"the class {value.__name__} itself"
    elif isinstance(value, str | bytes | Number | list | tuple | dict | set):
        found += f" {reprlib.repr(value)}"
    return WrongTypeError(f"{subject} must be {wanted}, not {found}")


def _annotations(
    function: Callable[..., Any], signature: inspect.Signature
) -> Iterator[tuple[str, Any]]:
    scope = getattr(inspect.unwrap(function), "__globals__", {})
    for key, parameter in signature.parameters.items():
        collects = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if parameter.annotation is not parameter.empty and not collects:
            alone = types.SimpleNamespace(__annotations__={key: parameter.annotation})
            with suppress(NameError, TypeError):  # a type imported only for the type checker
                yield key, typing.get_type_hints(alone, scope)[key]


def _members(hint: Any) -> list[Any]:
    """The alternatives of a union, with all those of ``ArrayLike`` as one ``ndarray``."""
    union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    members = list(typing.get_args(hint)) if union else [hint]
    if all(member in members for member in _ARRAY_MEMBERS):
        members = [np.ndarray, *(member for member in members if member not in _ARRAY_MEMBERS)]
        if any(typing.get_origin(member) is os.PathLike for member in members):
            members.insert(1, str)
    return members


# The cache takes `A | B` and `B | A` for the same key, so it may return them in either order.
# That suits a check. An error message calls `_members` itself, to keep the order as written.
_cached_members = functools.cache(_members)


def _fits(value: Any, hint: Any) -> bool:
    return any(_is_a(value, member) for member in _cached_members(hint))


def _is_a(value: Any, member: Any) -> bool:
    kind = typing.get_origin(member) or member
    if member is Any or not isinstance(kind, type):
        return True
    if kind in (bool, int, float):
        return _is_number(value) and (kind is float or value % 1 == 0)
    if kind is np.ndarray:
        listed = isinstance(value, Sequence) and not isinstance(value, str | bytes)
        return listed or hasattr(value, "__array__")
    if issubclass(kind, os.PathLike):
        return isinstance(value, os.PathLike | str)
    if getattr(kind, "_is_protocol", False):
        names = (name for name in vars(kind) if not name.startswith("_"))
        return not isinstance(value, type) and all(hasattr(value, name) for name in names)
    if kind in (Sequence, Iterable):
        item = (*typing.get_args(member), Any)[0]
        if isinstance(value, str):
            return _fits(value, item)
        if isinstance(value, list | tuple):
            return all(_fits(each, item) for each in value)
        return isinstance(value, Iterable)
    return isinstance(value, kind)


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, Number) and not isinstance(value, complex)


def _may_still_work(value: Any, hint: Any) -> bool:
    """Whether some functions accept this against their annotation, as with ``seed=None``.

    Such a call goes ahead, and the argument is blamed only if it fails.
    """
    members = _members(hint)
    if isinstance(value, str) and float in members:
        with suppress(ValueError):
            float(value)
            return True
    numeric = any(member in (int, np.ndarray) for member in members)
    return value is None or (numeric and _is_number(value)) or _is_users_own(value)


def _is_users_own(value: Any) -> bool:
    """Whether the value's class is the caller's, and so may stand in for one of ours."""
    package = type(value).__module__.partition(".")[0]
    known = package in sys.stdlib_module_names or package in ("numpy", "pandas")
    return not (known or package.startswith("evsense") or isinstance(value, type))


def _wanted(hint: Any) -> str:
    *others, last = dict.fromkeys(map(_in_words, _members(hint)))
    return f"{', '.join(others)} or {last}" if others else last


def _in_words(member: Any) -> str:
    kind = typing.get_origin(member) or member
    if kind in (Sequence, Iterable):
        return f"a list in which each item is {_wanted(typing.get_args(member)[0])}"
    if kind is Mapping:
        return "a dict"
    name = kind.__name__
    return _WORDS.get(name, f"{'an' if name[0] in 'AEIOU' else 'a'} {name}")
