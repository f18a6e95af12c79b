"""A published table beside ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Row:
    """One figure.

    Attributes:
        label: What it is, with its unit.
        published: The paper's value. None if it has none.
        ours: What we computed. None if it cannot be, and then ``note`` says why.
        decimals: The decimal places to show.
        note: Why the two differ, where they do.
        fitted: Set if agreement with the paper proves nothing. ``"calibrated"`` means that our
            model takes its inputs from the paper's results, and ``"chosen"`` that we picked a
            setting to reach this figure.
        shown: Whether the page and the terminal show it. By default they do if it has a published
            value. ``--json`` has every row.
    """

    label: str
    published: float | None
    ours: float | None
    decimals: int = 2
    note: str = ""
    fitted: Literal["calibrated", "chosen"] | None = None
    shown: bool | None = None

    @property
    def difference(self) -> float | None:
        """Our figure minus the published one."""
        return None if self.published is None or self.ours is None else self.ours - self.published


@dataclass(frozen=True)
class Curves:
    """A table's figures as a plot.

    Attributes:
        name: A few words, joined by hyphens, for the picture's file name.
        x_label: What the horizontal axis shows.
        y_label: What the vertical axis shows.
        lines: Our ``(x, y)`` points, by the name of the line that joins them.
        published: The points for which the paper gives numbers.
        x_ticks: If given, the horizontal axis is logarithmic and has these marks.
    """

    name: str
    x_label: str
    y_label: str
    lines: Mapping[str, Sequence[tuple[float, float | None]]]
    published: Sequence[tuple[float, float]] = ()
    x_ticks: Sequence[float] = ()


@dataclass(frozen=True)
class PaperTable:
    """A paper's table or figure: its title, how ours was measured, the rows, and any plot."""

    title: str
    method: str
    rows: Sequence[Row]
    curves: Curves | None = None

    @property
    def shown_rows(self) -> list[Row]:
        """The rows for a reader. Where a plot cannot be shown, all its rows stand in for it."""
        return [
            row
            for row in self.rows
            if self.curves or (row.published is not None if row.shown is None else row.shown)
        ]


def percent(share: float | None) -> float | None:
    """A share as a percentage. None stays None."""
    return None if share is None else 100 * share
