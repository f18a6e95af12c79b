"""MATLAB files of version 7.3, which are HDF5 files. Long arrays are read in pieces."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evsense_models.host import import_extra

from ..limits import (
    MAX_BLOCK_BYTES,
    MAX_NESTING,
    MAX_STREAMED_BYTES,
    MAX_VARIABLES,
    check_limit,
    check_unpacked,
)
from ..naming import library_errors
from .classic import OBJECT
from .variables import Matrix, Variables

_KIND = "a MATLAB file"
_HELD_VALUES = 1 << 12  # a smaller array is read at once


def read_hdf5(path: Path) -> Variables:
    """The variables of a file. Links to other files are never followed."""
    h5py = import_extra("h5py", "formats")
    walk = _Walk(path, h5py)
    with library_errors(_KIND), h5py.File(path, "r", locking=False) as file:
        walk.group("", file, 0)
    return walk.variables


class _Walk:
    """Goes through a file's structures and cell arrays, and counts what they hold."""

    def __init__(self, path: Path, h5py: Any) -> None:
        self.variables = Variables()
        self._path, self._h5py = path, h5py
        self._file_bytes = path.stat().st_size
        self._count = self._bytes = 0

    def group(self, prefix: str, group: Any, depth: int) -> None:
        for key in group:
            inside = isinstance(group.get(key, getlink=True), self._h5py.HardLink)
            if inside and not key.startswith("#"):  # MATLAB keeps cells' contents under #refs#
                self._node(prefix + key, group[key], depth + 1)

    def _node(self, name: str, node: Any, depth: int) -> None:
        self._count += 1
        check_limit(self._count, MAX_VARIABLES, "or more variables")
        check_limit(depth, MAX_NESTING, "or more levels of structures")
        if "MATLAB_object_decode" in node.attrs:
            self.variables.unread[name] = OBJECT
        elif "MATLAB_sparse" in node.attrs:
            self.variables.unread[name] = "a sparse matrix"
        elif isinstance(node, self._h5py.Group):
            self.group(f"{name}.", node, depth)
        elif node.external or node.is_virtual:
            self.variables.unread[name] = "stored in another file"
        elif node.size and "MATLAB_empty" not in node.attrs:
            self._bytes += node.nbytes
            check_unpacked(self._bytes, self._file_bytes, MAX_STREAMED_BYTES)
            block = math.prod(node.chunks or ()) * node.dtype.itemsize
            check_limit(block, MAX_BLOCK_BYTES, "bytes in one compressed block")
            self._dataset(name, node, depth)

    def _dataset(self, name: str, node: Any, depth: int) -> None:
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
        long_sides = sorted((n for n in range(node.ndim) if node.shape[n] > 1), reverse=True)
        if self._h5py.check_ref_dtype(node.dtype):
            check_limit(node.size, MAX_VARIABLES, "or more variables")
            # References with no class are one field of each member of an array of structures.
            outer, _, key = name.rpartition(".")
            for n, reference in enumerate(np.ravel(node[()]), 1):
                inner = f"{name}{{{n}}}" if kind == "cell" else f"{outer}({n}).{key}"
                self._node(inner, node.file[reference], depth + 1)
        elif kind == "char":
            if node.size <= 16 * _HELD_VALUES:  # HDF5 holds every MATLAB array transposed
                rows = np.atleast_2d(node[()].T).tolist()
                self.variables.add_text(name, ["".join(map(chr, row)) for row in rows])
        elif node.dtype.kind not in "iuf":
            self.variables.unread[name] = "complex, or not numeric"
        elif len(long_sides) > 2:
            self.variables.unread[name] = f"an array of {len(long_sides)} dimensions"
        elif node.size <= _HELD_VALUES:
            self.variables.add_array(name, np.asarray(node[()]).T)
        else:
            along = max(long_sides, key=node.shape.__getitem__)
            across = next((n for n in long_sides if n != along), None)
            piece = partial(_piece, self._path, node.name, along, across)
            length = node.shape[along]
            self.variables.matrices[name] = Matrix(node.size // length, length, piece)


def _piece(
    path: Path, key: str, along: int, across: int | None, place: int, start: int, stop: int
) -> NDArray[Any]:
    """Part of one channel. Time runs ``along`` one axis, and channels ``across`` another."""
    h5py = import_extra("h5py", "formats")
    with library_errors(_KIND), h5py.File(path, "r", locking=False) as file:
        axes: dict[int | None, int | slice] = {across: place, along: slice(start, stop)}
        return np.asarray(file[key][tuple(axes.get(n, 0) for n in range(file[key].ndim))])
