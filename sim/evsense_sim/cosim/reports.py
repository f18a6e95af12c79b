"""Read what the bench reported."""

from bisect import bisect_left
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evsense_models.signals import Ints

from ..waiting import PATIENCE_CLOCKS

_REPORT = np.dtype(
    [(name, ">i8") for name in ("kind", "resets", "transfer", "clock", "delta", "value")]
)
_OUTPUTS = ("in_ready", "out_valid", "out_sample", "out_delta")


class Kind(IntEnum):
    """What a report tells. The run ends with the first that is ``DONE`` or later."""

    WIDTHS = 0
    ALIVE = 1
    EVENT = 2
    DONE = 3
    UNKNOWN = 4
    UNSTEADY = 5
    HUNG = 6


class Reports:
    """The reports so far. Each carries the clock, and the resets and transfers before it."""

    def __init__(self, folder: Path) -> None:
        path = folder / "reports.bin"
        count = path.stat().st_size // _REPORT.itemsize if path.exists() else 0
        self._rows: NDArray[Any] = (
            np.memmap(path, _REPORT, "r", shape=count) if count else np.zeros(0, _REPORT)
        )

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def last_transfer(self) -> int:
        """How many transfers had begun by the last report."""
        return int(self._rows["transfer"][-1]) if len(self) else 0

    @property
    def done(self) -> bool:
        """Whether the bench played every transfer."""
        return bool(len(self) and self._rows["kind"][-1] == Kind.DONE)

    @property
    def handshake_cases(self) -> int:
        """A bit for each handshake case that a finished run met."""
        return int(self._rows["value"][-1]) if self.done else 0

    def port_widths(self) -> dict[str, int]:
        """The widths that the design's own ports have."""
        if not len(self):
            return {}
        inputs, outputs = (divmod(int(self._rows[name][0]), 1 << 16) for name in ("delta", "value"))
        names = ("threshold", "in_sample", "out_sample", "out_delta")
        return dict(zip(names, (*inputs, *outputs), strict=True))

    def breach(self) -> str | None:
        """The rule of the handshake whose breach ended the run, if any."""
        if not len(self):
            return None
        kind, _, _, clock, _, detail = self._rows[-1].tolist()
        unknown = " and ".join(name for bit, name in enumerate(_OUTPUTS) if detail >> bit & 1)
        stuck = "sent events without end" if detail else "took no sample"
        causes = {
            Kind.UNKNOWN: f"X or Z on {unknown} after reset",
            Kind.UNSTEADY: "an event changed or vanished while out_ready was low",
            Kind.HUNG: f"it hung: for {PATIENCE_CLOCKS} clocks it {stuck}",
        }
        return f"{causes[kind]} (clock {clock})" if kind in causes else None

    def events(self, resets: int, sample_bits: int) -> "Events":
        """The events that came after this many resets and before the next."""
        column = self._rows["resets"]
        rows = self._rows[bisect_left(column, resets) : bisect_left(column, resets + 1)]
        return Events(rows, sample_bits)


class Events:
    """The events between two resets, to be taken in order."""

    def __init__(self, rows: NDArray[Any], sample_bits: int) -> None:
        self._rows = rows
        self._sign = 1 << (sample_bits - 1)

    def take(self, count: int | None = None) -> tuple[Ints, Ints]:
        """``(delta, value)`` of up to ``count`` more events, or of all that are left."""
        missing = len(self._rows) if count is None else count
        found = [self._rows[:0]]
        while missing and len(self._rows):
            rows, self._rows = self._rows[:missing], self._rows[missing:]
            found.append(rows[rows["kind"] == Kind.EVENT])
            missing -= len(found[-1])
        events = np.concatenate(found)
        value = events["value"].astype(np.int64)
        return events["delta"].astype(np.int64), (value ^ self._sign) - self._sign
