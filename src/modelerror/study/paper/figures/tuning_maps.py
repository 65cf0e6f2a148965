"""Draw the maps of Figs. 4 and 7."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.figures.style import PAPER_MARK
from modelerror.study.figures import paper
from modelerror.study.figures.panels import contour


def tuning_maps(sweep: xr.Dataset, width: float) -> Figure:
    """Draw a panel for each method over δ and r, with the paper's optimum."""
    methods = sweep["method"].values
    drawn = Figure((width, 3.5 * len(methods)))
    for number, method in enumerate(methods):
        axes = drawn.add_subplot(len(methods), 1, number + 1)
        contour(axes, sweep["rmse"].sel({"method": method}))
        if method in paper.OPTIMA:
            point = paper.OPTIMA[method]
            label = f"The paper's: {paper.TUNED_SCORES[method]:.3f} at {point_label(point)}"
            at = [np.interp(v, sweep[key], np.arange(sweep.sizes[key])) for key, v in point.items()]
            axes.plot(*at, label=label, **PAPER_MARK)
        letter = f"({chr(97 + number % 26)}) " if len(methods) > 1 else ""
        axes.set_title(letter + method_label(method))
        axes.legend(loc="upper left", bbox_to_anchor=(-0.15, -0.17), labelspacing=1)
    return drawn
