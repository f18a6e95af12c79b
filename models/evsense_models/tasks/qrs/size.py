"""How large an ECG's beats are, measured before any are detected."""

import numpy as np

from ...detector.matched_filter import filter_lengths
from ...signals import Source

_WINDOW_S = 2.0  # holds a beat at any rate from 30 a minute up
_STRIDE_S = 5.0
_WINDOWS = 60  # so the first five minutes are looked at


def beat_size(signal: Source, speed: float = 1.0) -> float | None:
    """The height of a typical QRS complex in codes, or None for a flat or very short signal.

    It is the median over windows of half the matched filter's largest output, so drift, hum and a
    few artefacts do not move it. ``speed`` is the detector's, for hearts other than a human's.
    """
    fs_hz = signal.info.fs_hz
    design = filter_lengths(fs_hz, speed)
    lobe, box, window = design.lobe, design.box, round(_WINDOW_S * fs_hz)
    # A short recording is looked at whole.
    stride = max(min(round(_STRIDE_S * fs_hz), signal.info.length // _WINDOWS), window, 1)
    sizes: list[float] = []
    for _, codes in signal.chunks():
        width = min(window, len(codes))
        if width > 2 * lobe + box:
            windows = np.lib.stride_tricks.sliding_window_view(codes, width)[::stride]
            sums = windows[: _WINDOWS - len(sizes)].cumsum(axis=1)
            sums = sums[:, box:] - sums[:, :-box]
            outputs = 2 * sums[:, lobe:-lobe] - sums[:, : -2 * lobe] - sums[:, 2 * lobe :]
            sizes += [top / (2 * box) for top in np.abs(outputs).max(axis=1).tolist() if top]
        if len(sizes) >= _WINDOWS:
            break
    return float(np.median(sizes)) if sizes else None
