"""Draw the truth, the best method's analysis and its error, at the end of the first run."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label
from modelerror.study.figures.maps import draw_field, rows_of
from modelerror.study.figures.summary import main_parameter_set, ranked_methods


def draw(ranking: xr.Dataset) -> Figure:
    setting = main_parameter_set(ranking).isel(members=-1)
    best = ranked_methods(setting)[0]
    last = setting.sel({"method": best})
    drawn, panels, names = rows_of(last, "last_truth")
    for layer, (row, name) in enumerate(zip(panels, names, strict=True)):
        truth, analysis = (last[key].isel(layer=layer) for key in ("last_truth", "last_analysis"))
        draw_field(row[0], truth, truth)
        draw_field(row[1], analysis, truth)
        draw_field(row[2], analysis - truth)
        row[0].set_ylabel(name)
    for axes, title in zip(panels[0], ("Truth", "Analysis", "Analysis − truth"), strict=True):
        axes.set_title(title)
    drawn.supxlabel(f"{method_label(best)}. The axes count grid points.", fontsize=8)
    return drawn
