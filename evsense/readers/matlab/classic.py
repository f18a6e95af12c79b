"""MATLAB files of versions 4 to 7, which SciPy decodes whole.

SciPy trusts the sizes and type numbers in a file, so they are checked here first. The layout is
that of MathWorks' "MAT-File Format".
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..limits import MAX_ARCHIVE_BYTES, MAX_NESTING, MAX_VARIABLES, check_limit, check_unpacked
from ..naming import library_errors
from .variables import Variables

OBJECT = "a MATLAB object, such as a table or a timetable, whose layout is not published"

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15  # the types of element that hold other elements
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # integers, floats and text
_SPARSE, _OPAQUE = 5, 17  # the classes of array whose size does not follow from dimensions
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
# The bytes in one value of a version 4 variable, indexed by the tens digit of its type number.
_VERSION_4_BYTES = (8, 4, 4, 2, 2, 1)


def is_version_4(start: bytes) -> bool:
    """Whether a file begins with a variable's header. Version 4 has no mark of its own."""
    return _version_4_order(start) is not None


def _version_4_order(start: bytes) -> str | None:
    for order, machine in (("<", "0"), (">", "1")):
        kind, _, _, imaginary, name = struct.unpack(f"{order}5I", start[:20].ljust(20, b"\xff"))
        digits = f"{kind:04}"
        known = len(digits) == 4 and digits[:2] == f"{machine}0" and digits[2] < "6"
        named = 1 < name < 200 and start[20:21].isalpha() and start[19 + name :][:1] == b"\0"
        if known and digits[3] < "3" and imaginary < 2 and named:
            return order
    return None


def read_classic(path: Path, start: bytes) -> Variables:
    """The variables of a file whose first bytes are ``start``."""
    from scipy.io import loadmat

    variables = Variables()
    with library_errors("a MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_limit(path.stat().st_size, MAX_ARCHIVE_BYTES, "bytes")
        if order := _version_4_order(start):
            _check_version_4(path.read_bytes(), order)
        else:
            _check_version_5(path.read_bytes())
        with path.open("rb") as file:
            stored = loadmat(file)
        for name, value in stored.items():
            if not name.startswith("__"):
                _gather(variables, name, value)
    return variables


def _gather(variables: Variables, name: str, value: Any) -> None:
    kind = type(value).__name__
    if kind == "MatlabOpaque":
        variables.unread[name if name != "None" else "a variable"] = OBJECT
    elif kind == "MatlabFunction" or not isinstance(value, np.ndarray):
        variables.unread[name] = "a function or a sparse matrix"
    elif value.dtype.names:
        for n, item in enumerate(value.ravel("F"), 1):
            for key in value.dtype.names:
                inner = f"{name}({n}).{key}" if value.size > 1 else f"{name}.{key}"
                _gather(variables, inner, item[key])
    elif value.dtype.kind == "O":
        for n, item in enumerate(value.ravel("F"), 1):
            _gather(variables, f"{name}{{{n}}}", item)
    elif value.dtype.kind == "U":
        variables.add_text(name, value.ravel().tolist() or [""])
    else:
        variables.add_array(name, value)


def _check_version_4(data: bytes, order: str) -> None:
    at = count = 0
    while at < len(data):
        kind, rows, columns, imaginary, name = struct.unpack_from(f"{order}5I", data, at)
        at += 20 + name + rows * columns * (1 + imaginary) * _VERSION_4_BYTES[kind // 10 % 10]
        check_limit(count := count + 1, MAX_VARIABLES, "or more variables")
        if at > len(data):
            raise ValueError("it is cut short")
        if kind % 10 == 1 and max(rows, columns) > len(data):
            raise ValueError("a string is larger than the file")


def _check_version_5(data: bytes) -> None:
    order = "<" if data[126:_HEADER_BYTES] == b"IM" else ">"
    elements, unpacked = [], 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        size = len(body)
        if kind == _COMPRESSED:  # it begins with the type and the size of what it holds
            tag = zlib.decompressobj().decompress(body[:4096], 8)
            size = 8 + struct.unpack(f"{order}II", tag)[1]
        elements.append((kind, body, size))
        unpacked += size
        check_limit(len(elements), MAX_VARIABLES, "or more variables")
    check_unpacked(unpacked, len(data), MAX_ARCHIVE_BYTES)
    count = 0
    for kind, body, size in elements:
        if kind == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, size)
            kind, body = next(_elements(memoryview(inflated), order))
        if kind != _MATRIX:
            raise ValueError("a variable is not an array")
        for _ in _checked_arrays(body, order, 0):
            check_limit(count := count + 1, MAX_VARIABLES, "or more variables")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data[at : at + 8].tobytes().ljust(8, b"\xff"))
        if kind >> 16 in range(1, 5):  # the short form: type, size and data in eight bytes
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _checked_arrays(array: memoryview, order: str, depth: int) -> Iterator[None]:
    """Check an array and those inside it, yielding once for each element."""
    check_limit(depth, MAX_NESTING, "or more levels of structures")
    parts = []
    for kind, body in _elements(array, order):
        parts.append((kind, body))
        if kind == _MATRIX:
            yield from _checked_arrays(body, order, depth + 1)
        elif kind not in _PLAIN_TYPES:
            raise ValueError(f"an element has the unknown type {kind}")
        if kind == _MATRIX or len(parts) > 8:
            yield
    if not parts:
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    if flags & 0xFF == _OPAQUE:
        return
    sides = np.frombuffer(parts[1][1], f"{order}u4").tolist()[:64]
    if flags & 0xFF != _SPARSE and math.prod(sides) > len(array):
        raise ValueError("an array is larger than its data")
    # After the flags, the dimensions and the name come a sparse array's indices, then the values.
    needed = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX_FLAG)
    plain = len(parts) >= needed and all(kind != _MATRIX for kind, _ in parts)
    if flags & 0xFF in (4, _SPARSE, *_NUMERIC_CLASSES) and not plain:
        raise ValueError("an array lacks its values")
