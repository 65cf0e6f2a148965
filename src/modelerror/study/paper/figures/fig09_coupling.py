"""Draw Fig. 9: the gain of each treatment against the coupling."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import COLUMN, GREY, line_style
from modelerror.evaluation.intervals import ratio_interval
from modelerror.study.figures.panels import BANDS, curve


def draw(coupling: xr.Dataset) -> Figure:
    drawn = Figure((1.2 * COLUMN, 3.5))
    axes, scores = drawn.subplots(), coupling["rmse"]
    for method in scores["method"].drop_sel(method="etkf").values:
        gain = ratio_interval(scores.sel({"method": "etkf"}), scores.sel({"method": method}))
        curve(axes, gain, **line_style(method))
    axes.axhline(1, color=GREY, linewidth=0.7, label="No gain")
    axes.set(ylabel="RMSE of the ETKF / RMSE of the method", ylim=(0, None))
    drawn.legend(loc="outside lower center", ncols=3, title=BANDS)
    return drawn
