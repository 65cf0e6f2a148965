"""Draw the error of free forecasts against their lead time."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import point_label
from modelerror.evaluation.figures.style import ERROR, PAGE, line_style
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.panels import curve
from modelerror.study.figures.summary import by_coupling, leads, place, ranked_methods


def draw(ranking: xr.Dataset) -> Figure:
    ranking, unit = leads(ranking)
    sizes, couplings = ranking["members"].values[::-1], by_coupling(ranking)
    drawn, legend = Figure((PAGE, 0.6 + 2.2 * len(sizes))), {}
    grid = drawn.subplots(len(sizes), len(couplings), squeeze=False, sharex=True, sharey=True)
    for panels, members in zip(grid, sizes, strict=True):
        for axes, parameter_set in zip(panels, couplings, strict=True):
            here = parameter_set.sel(members=members)
            forecasts = here["forecast_rmse"].notnull().any(["realization", "lead"])
            always = ranking["reference"] & forecasts | ranking["method"].isin(list(paper.OPTIMA))
            for method in dict.fromkeys(
                [*ranked_methods(here)[:2], *ranking["method"].values[always.values]]
            ):
                found = mean_interval(here["forecast_rmse"].sel({"method": method}))
                lost, style = int(found.lost.max()), line_style(method, marker=None)
                style["linewidth"] = 0.7 if here["reference"].sel({"method": method}) else 1.6
                style["label"] += f" ({lost} blew up at {point_label(place(here))})" if lost else ""
                curve(axes, found._replace(lost=0 * found.lost), **style)
                legend[style["label"]] = axes.lines[-1]
            axes.set(title=point_label(place(here)), xlabel=f"Lead ({unit}s)")
        panels[0].set_ylabel(f"Forecast {ERROR}")
    axes.set_ylim(bottom=0)
    drawn.legend(handles=list(legend.values()), loc="outside lower center", ncols=3)
    return drawn
