"""Uniformly sampled signals, in ADC codes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import checked, checked_fields
from .errors import InputError, WrongTypeError
from .options import keep_verbatim
from .plotting import Axes, Plot, finished, labelled_axes
from .quantities import unit_factor
from .summaries import summary, time_span

__all__ = ["Scale", "Signal", "SignalInfo", "Source"]

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

CHUNK_SAMPLES = 1 << 20

# A plot shows this much by default, whichever is longer. More would merge into a band.
_PLOTTED_S, _PLOTTED_SAMPLES = 10, 2000


@checked_fields
@dataclass(frozen=True)
class Scale:
    """How codes map to a physical unit: ``physical = (code - zero) / gain``."""

    gain: float
    unit: str
    zero: float = 0.0

    def __post_init__(self) -> None:
        if not math.isfinite(self.gain) or self.gain == 0 or not math.isfinite(self.zero):
            raise InputError(
                f"a scale needs a finite gain other than 0 and a finite zero, "
                f"not {self.gain} and {self.zero}"
            )

    @property
    def codes_per_volt(self) -> float | None:
        """The size of the gain in codes per volt, or None if the unit is no voltage."""
        volts = unit_factor(self.unit, "V")
        return None if volts is None else abs(self.gain) / volts

    def physical(self, codes: ArrayLike) -> Floats:
        """Convert codes to the scale's unit."""
        return (np.asarray(codes, dtype=np.float64) - self.zero) / self.gain


@dataclass(frozen=True)
class Recorded:
    """The sampling rate and the length of the recording that a slower ADC has sampled."""

    fs_hz: float
    length: int


@dataclass(frozen=True, kw_only=True)
class SignalInfo:
    """All that is known of a signal but its samples.

    Attributes:
        fs_hz: The sampling rate.
        length: Sample periods from the first sample to the last, gaps included.
        bits: The ADC's resolution, which is what one uniform sample costs.
        code_bits: A two's-complement width that holds every code (17 for unsigned 16-bit data).
        scale: The map to physical units, if there is one.
        name: The recording's name.
        channel: The channel's name.
        synthetic: Whether the signal was generated rather than recorded.
        recorded: The recording, if this signal is what a slower ADC made of it.
    """

    fs_hz: float
    length: int
    bits: int = 16
    code_bits: int = 16
    scale: Scale | None = None
    name: str = ""
    channel: str = ""
    synthetic: bool = False
    recorded: Recorded | None = None

    def __post_init__(self) -> None:
        keep_verbatim(self.name)
        keep_verbatim(self.channel)
        if not (math.isfinite(self.fs_hz) and self.fs_hz > 0):
            raise InputError(f"the sampling rate must be above 0 Hz, not {self.fs_hz}")
        if self.length < 1:
            raise InputError(f"{self.name or 'the signal'} holds no samples")
        if not 1 <= self.bits <= 32:
            raise InputError(f"the ADC's width must be 1 to 32 bits, not {self.bits}")

    @property
    def duration_s(self) -> float:
        """The length in seconds, gaps included."""
        return self.length / self.fs_hz

    @property
    def title(self) -> str:
        """The recording's name and the channel's, for a heading."""
        return ", ".join(filter(None, (self.name, self.channel))) or "unnamed"

    def as_recorded(self) -> "SignalInfo":
        """What is known of the recording ahead of a slower ADC. Without one, it is this."""
        if self.recorded is None:
            return self
        return replace(self, fs_hz=self.recorded.fs_hz, length=self.recorded.length, recorded=None)

    def recorded_index(self, index: ArrayLike) -> Ints:
        """The recording's nearest sample numbers for this signal's, which may be fractions."""
        recorded = self.as_recorded()
        nearest = np.floor(np.asarray(index) * (recorded.fs_hz / self.fs_hz) + 0.5)
        return np.asarray(nearest.clip(0, recorded.length), dtype=np.int64)

    def physical(self, codes: ArrayLike) -> Floats:
        """Convert codes to the scale's unit. Without a scale, the error says how to give one."""
        if self.scale is None:
            raise InputError(
                f"{self.name or 'the signal'} states no unit, so it has only ADC codes. "
                "Read it with --gain (such as 200/mV), or with --unit if its values are physical"
            )
        return self.scale.physical(codes)

    def as_plotted(self, codes: ArrayLike) -> Floats:
        """Codes in the physical unit if there is one, and else as they are."""
        return self.physical(codes) if self.scale else np.asarray(codes, dtype=np.float64)

    @checked
    def plotted_span(self, start_s: float, stop_s: float | None) -> tuple[int, int]:
        """The indices ``[start, stop)`` of a stretch to plot; by default about ten seconds."""
        if not 0 <= start_s < self.duration_s or not (stop_s is None or stop_s > start_s):
            raise InputError(
                f"`start_s` must be from 0 to below {self.duration_s:g} s, and `stop_s` after it"
            )
        if stop_s is None:
            stop_s = start_s + max(_PLOTTED_S, _PLOTTED_SAMPLES / self.fs_hz)
        return int(start_s * self.fs_hz), math.ceil(min(stop_s * self.fs_hz, self.length))

    def time_axes(self, ax: "Axes | None", title: str, start: int, stop: int) -> Axes:
        """Axes for the indices ``[start, stop)``, in seconds and in the signal's unit."""
        part = f" of {self.duration_s:,.0f} s in all" if stop - start < self.length else ""
        unit = self.scale.unit if self.scale else "ADC codes"
        ax = labelled_axes(ax, title, f"Time (s){part}", unit)
        ax.set_xlim(start / self.fs_hz, stop / self.fs_hz)
        return ax

    def codes_per_volt(self, purpose: str) -> float:
        """The gain in codes per volt. Without one, the error says that ``purpose`` needs it."""
        gain = self.scale.codes_per_volt if self.scale else None
        if gain is None:
            found = f"is in {self.scale.unit!r}" if self.scale else "states no unit"
            raise InputError(
                f"{purpose} needs a signal in volts, and {self.name or 'this one'} {found}. "
                "Give --unit for physical values (V, mV or uV), or --gain for ADC codes "
                "(such as 200/mV)"
            )
        return gain


class Source(Protocol):
    """One channel that can be read in pieces, so that it need not fit in memory."""

    @property
    def info(self) -> SignalInfo:
        """What is known of the signal."""

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        """Yield ``(first index, codes)`` in order, never empty. Skipped indices are gaps."""


def as_integers(values: ArrayLike, what: str) -> Ints:
    """Convert to a one-dimensional integer array, refusing anything that would be rounded."""
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iuf":
        raise WrongTypeError(f"{what} must be whole numbers, not {array.dtype} values")
    if array.ndim != 1:
        raise InputError(f"{what} must be one-dimensional, not of shape {array.shape}")
    if array.size and array.dtype.kind not in "iu":
        whole = array.dtype.kind == "f" and np.all(
            (np.abs(array) < 2.0**53) & (array == np.rint(array))
        )
        if not whole:
            raise InputError(f"{what} must be whole numbers; quantise physical values first")
    return np.ascontiguousarray(array, dtype=np.int64)


def as_intervals(observed: ArrayLike | None, length: int) -> Ints:
    """Check half-open ``[start, stop)`` rows and join those that touch. None is everything."""
    if observed is None:
        return np.array([[0, length]], dtype=np.int64)
    edges = as_integers(np.ravel(observed), "observed intervals")
    if edges.size == 0:
        return edges.reshape(0, 2)
    if edges.size % 2 or edges[0] < 0 or edges[-1] > length or np.any(np.diff(edges) < 0):
        raise InputError(f"observed intervals must be ordered pairs within 0 to {length}")
    rows = edges.reshape(-1, 2)
    rows = rows[rows[:, 0] < rows[:, 1]]
    if len(rows) == 0:
        return rows
    apart = rows[1:, 0] > rows[:-1, 1]
    return np.column_stack([rows[np.r_[True, apart], 0], rows[np.r_[apart, True], 1]])


def signed_width(low: int, high: int) -> int:
    """The narrowest two's-complement width that holds ``low`` to ``high``."""
    return max(max(high, 0).bit_length(), max(~low, 0).bit_length()) + 1


def codes_between(source: Source, start: int, stop: int) -> Floats:
    """The codes at the indices ``[start, stop)``, with NaN in gaps. It reads no further."""
    codes = np.full(stop - start, np.nan)
    for first, chunk in source.chunks():
        if first >= stop:
            break
        begin, end = max(first, start), min(first + len(chunk), stop)
        if begin < end:
            codes[begin - start : end - start] = chunk[begin - first : end - first]
    return codes


class SignalView:
    """What a signal offers a user, whether it is held in memory or read in pieces."""

    info: SignalInfo

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        """Yield ``(first index, codes)`` in order, never empty. Skipped indices are gaps."""
        raise NotImplementedError

    @property
    def fs_hz(self) -> float:
        """The sampling rate."""
        return self.info.fs_hz

    @property
    def duration_s(self) -> float:
        """The length in seconds, gaps included."""
        return self.info.duration_s

    @property
    def unit(self) -> str | None:
        """The unit of :attr:`physical`; None if the signal has only ADC codes."""
        return self.info.scale.unit if self.info.scale else None

    @property
    def time_s(self) -> Floats:
        """Each sample's time in seconds from the start."""
        return np.arange(self.info.length, dtype=np.float64) / self.fs_hz

    @property
    def physical(self) -> Floats:
        """Each sample in :attr:`unit`, with NaN in gaps."""
        return self.info.physical(codes_between(self, 0, self.info.length))

    def plot(
        self, start_s: float = 0, stop_s: float | None = None, *, ax: "Axes | None" = None
    ) -> Plot:
        """Draw a stretch of the signal against time.

        Args:
            start_s: Where the stretch begins.
            stop_s: Where it ends; by default about ten seconds later.
            ax: Matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The Matplotlib figure, as in ``signal.plot(60, 65).savefig("ecg.png")``.
        """
        info = self.info
        start, stop = info.plotted_span(start_s, stop_s)
        ax = info.time_axes(ax, info.title, start, stop)
        values = info.as_plotted(codes_between(self, start, stop))
        ax.plot(np.arange(start, stop) / info.fs_hz, values, linewidth=0.9, label="signal")
        return finished(ax)

    def __repr__(self) -> str:
        info, scale = self.info, self.info.scale
        gain = f"{scale.gain:g} codes/{scale.unit}" if scale else "no unit"
        rows = {
            "samples": f"{info.length:,} at {info.fs_hz:g} Hz ({time_span(info.duration_s)})",
            "ADC": f"{info.bits} bits, {gain}",
        }
        return summary(self, info.title, rows)


@checked_fields
class Signal(SignalView):
    """One channel held in memory.

    Args:
        codes: Integer ADC codes. Those outside ``observed`` are never read.
        fs_hz: The sampling rate.
        bits: The ADC's resolution; by default 16, or as many as the codes span.
        scale: The map to physical units, if known.
        observed: Half-open ``[start, stop)`` index pairs that hold valid samples; all by default.
        name: The recording's name.
        channel: The channel's name.
        synthetic: Whether the signal was generated rather than recorded.
    """

    def __init__(
        self,
        codes: ArrayLike,
        fs_hz: float,
        *,
        bits: int | None = None,
        scale: Scale | None = None,
        observed: ArrayLike | None = None,
        name: str = "",
        channel: str = "",
        synthetic: bool = False,
    ) -> None:
        self.codes = as_integers(codes, "ADC codes")
        self.observed = as_intervals(observed, len(self.codes))
        runs = [codes for _, codes in self.chunks()]
        low = min((int(run.min()) for run in runs), default=0)
        high = max((int(run.max()) for run in runs), default=0)
        self.info = SignalInfo(
            fs_hz=float(fs_hz),
            length=len(self.codes),
            bits=max(16, (high - low).bit_length()) if bits is None else bits,
            code_bits=signed_width(low, high),
            scale=scale,
            name=name,
            channel=channel,
            synthetic=synthetic,
        )

    @classmethod
    @checked
    def load(cls, source: Source, limit: int | None = None) -> "Signal":
        """Read a source into memory: all of it, or at most its first ``limit`` samples."""
        info = source.info
        if limit is not None and limit < info.length:
            info = replace(info, length=limit)
        elif isinstance(source, Signal):
            return source
        codes = np.zeros(info.length, dtype=np.int64)
        observed = []
        for start, chunk in source.chunks():
            if start >= info.length:
                break
            stop = min(start + len(chunk), info.length)
            codes[start:stop] = chunk[: stop - start]
            observed.append((start, stop))
        signal = cls(codes, info.fs_hz, bits=info.bits, observed=observed)
        signal.info = info
        return signal

    def chunks(self) -> Iterator[tuple[int, Ints]]:
        """Yield ``(first index, codes)`` for the observed samples."""
        for start, stop in self.observed.tolist():
            for first in range(start, stop, CHUNK_SAMPLES):
                yield first, self.codes[first : min(first + CHUNK_SAMPLES, stop)]
