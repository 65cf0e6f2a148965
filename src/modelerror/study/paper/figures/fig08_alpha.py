"""Draw Fig. 8: error against the scale of the assumed model error."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label
from modelerror.evaluation.figures.style import COLUMN, line_style
from modelerror.study.figures import paper
from modelerror.study.figures.panels import BANDS, curves


def draw(alpha: xr.Dataset) -> Figure:
    drawn = Figure((1.2 * COLUMN, 3.4))
    axes = drawn.subplots()
    curves(axes, alpha["rmse"])
    for method, best in paper.BEST_ALPHA.items():
        if method in alpha["method"]:
            label = f"The paper's best α for {method_label(method)}"
            axes.axvline(best, color=line_style(method)["color"], linestyle=":", label=label)
    drawn.legend(loc="outside lower center", ncols=2, title=BANDS)
    return drawn
