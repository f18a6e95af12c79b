"""Draw the curves of the results page as SVG."""

import io

from evsense_models.host import import_extra
from evsense_models.plotting import finished, labelled_axes

from .table import Curves

# Text stays text, and the same curves give the same file.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "", "font.size": 9}
_SIZE_INCHES = (6.8, 2.8)


def svg(curves: Curves) -> str:
    """The text of a picture of the curves."""
    matplotlib = import_extra("matplotlib", "notebook")
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(_SIZE_INCHES, layout="constrained")
        axes = labelled_axes(figure.subplots(), "", curves.x_label, curves.y_label)
        for label, points in curves.lines.items():
            axes.plot(*zip(*points, strict=True), "o-", markersize=4, label=label)
        if curves.published:
            axes.plot(*zip(*curves.published, strict=True), "k*", markersize=9, label="Published")
        if curves.x_ticks:
            axes.set_xscale("log")
            axes.set_xticks(curves.x_ticks, [f"{tick:g}" for tick in curves.x_ticks])
            axes.minorticks_off()
        axes.grid(color="#e4e4e4")
        finished(axes)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
