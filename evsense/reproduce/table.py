"""A published table beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One figure.

    Attributes:
        label: What it is, with its unit.
        published: The paper's value, which is only ever compared with. None if it has none.
        ours: What we computed. None if it cannot be, and then ``note`` says why.
        decimals: The decimal places to show.
        note: Why the two differ, where they do.
    """

    label: str
    published: float | None
    ours: float | None
    decimals: int = 2
    note: str = ""

    @property
    def difference(self) -> float | None:
        """Ours less the published figure."""
        return None if self.published is None or self.ours is None else self.ours - self.published


@dataclass(frozen=True)
class PaperTable:
    """A paper's table or figure: its title, how ours was measured, and the rows."""

    title: str
    method: str
    rows: Sequence[Row]


def percent(share: float | None) -> float | None:
    """A share as a percentage; what is absent stays absent."""
    return None if share is None else 100 * share
