"""What every ``plot`` method draws with. Matplotlib is imported only when one is called."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from .errors import WrongTypeError
from .host import import_extra

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

Axes: TypeAlias = "matplotlib.axes.Axes"
Plot: TypeAlias = "matplotlib.figure.Figure"
"""A Matplotlib figure. In evsense, ``Figure`` is a number from a data sheet."""

_SIZE_INCHES = (9.0, 3.6)
_BAR_INCHES = 0.28


def literal(text: str) -> str:
    """Keep Matplotlib from reading the dollar signs in a user's text as mathematics."""
    return text.replace("$", r"\$")


def labelled_axes(
    ax: "Axes | None", title: str, x_label: str, y_label: str, height_inches: float = 0
) -> Axes:
    """The user's axes, or those of a new figure, with a title and labels."""
    import_extra("matplotlib", "notebook")
    import matplotlib.axes

    if ax is None:
        from matplotlib import pyplot

        width, height = _SIZE_INCHES
        _, ax = pyplot.subplots(figsize=(width, max(height, height_inches)), layout="constrained")
    elif not isinstance(ax, matplotlib.axes.Axes):
        raise WrongTypeError(f"`ax` must be Matplotlib axes or None, not {type(ax).__name__}")
    ax.set_title(literal(title), loc="left", fontsize="medium")
    ax.set(xlabel=literal(x_label), ylabel=literal(y_label))
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finished(ax: Axes) -> Plot:
    """The figure that holds the axes, with a legend beside them if they show several things."""
    if len(ax.get_legend_handles_labels()[1]) > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return cast("Plot", getattr(ax.figure, "figure", ax.figure))


def plot_bars(
    ax: "Axes | None",
    title: str,
    value_label: str,
    names: Sequence[str],
    series: Mapping[str, Sequence[float | None]],
    digits: int = 3,
) -> Plot:
    """Horizontal bars with their values: for each name, one bar of each series that has one.

    Example:
        ``plot_bars(None, "Power", "µW", ["ADC", "radio"], {"pas": [2, 9], "uniform": [2, 80]})``
    """
    ax = labelled_axes(ax, title, value_label, "", 1 + _BAR_INCHES * len(names) * len(series))
    thickness = 0.8 / max(len(series), 1)
    for place, (label, values) in enumerate(series.items()):
        middles = np.arange(len(names)) - 0.4 + thickness * (place + 0.5)
        lengths = [value or 0 for value in values]
        bars = ax.barh(middles, lengths, thickness, label=literal(label))
        ax.bar_label(bars, [_shown(v, digits) for v in values], padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    ax.margins(x=0.08)
    return finished(ax)


def scaled(values: Sequence[Any], factor: float) -> list[float | None]:
    """Each value times a factor, such as 1e6 from watts to microwatts. None stays None."""
    return [None if value is None else value * factor for value in values]


def _shown(value: float | None, digits: int) -> str:
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"
