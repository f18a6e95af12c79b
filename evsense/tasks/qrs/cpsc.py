"""The layout of the 2019 China Physiological Signal Challenge (Gao et al. 2019).

A strip is ``data/data_00001.mat``, and its R peaks are in ``ref/R_00001.mat``. The files state
neither a rate nor a unit, so those come from the challenge's description.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from evsense_models import InputError, SignalInfo
from evsense_models.tasks.qrs import BeatLabels

from ...readers import ReadOptions
from ...readers.naming import library_errors, naming

_FS_HZ, _UNIT = 500.0, "mV"
_UNSCORED_S = 0.5  # at each end of a strip, by the challenge's rules
_STRIP = re.compile(r"data_(\d+)\.mat")


def reference_path(strip: Path) -> Path | None:
    """The file with a strip's R peaks, or None if ``strip`` is no labelled strip."""
    if not (name := _STRIP.fullmatch(strip.name)):
        return None
    path = strip.absolute().parent.parent / "ref" / f"R_{name[1]}.mat"
    return path if path.is_file() else None


def labelled_strips(place: Path) -> dict[str, Path]:
    """The labelled strips by name, given the data set's folder, its ``data`` folder or a strip."""
    paths = [*place.glob("data/data_*.mat"), *place.glob("data_*.mat"), place]
    return {path.stem: path for path in sorted(paths) if reference_path(path)}


def strip_options(options: ReadOptions) -> ReadOptions:
    """The user's options, with the challenge's rate and unit where none were given."""
    return replace(options, fs_hz=options.fs_hz or _FS_HZ, unit=options.unit or _UNIT)


def read_strip_labels(path: Path, info: SignalInfo) -> BeatLabels:
    """The R peaks in a reference file. The half second at each end is marked to be ignored."""
    from scipy.io import loadmat

    with naming(path):
        with library_errors("MATLAB"):
            peaks = loadmat(path, variable_names=["R_peak"]).get("R_peak")
        if not isinstance(peaks, np.ndarray) or peaks.dtype.kind not in "iuf":
            raise InputError("it has no list of numbers named R_peak")
        if not ((peaks >= 0) & (peaks <= info.length)).all():
            raise InputError(f"its R peaks lie outside the strip's {info.length:,} samples")
    index = np.maximum(np.rint(peaks.ravel()).astype(np.int64) - 1, 0)  # MATLAB counts from 1
    edge = round(_UNSCORED_S * info.fs_hz)
    return BeatLabels(np.sort(index), np.array([[0, edge], [info.length - edge, info.length]]))
