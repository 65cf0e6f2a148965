"""Draw error against cost, on each system."""

import math

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from modelerror.evaluation.figures.labels import system_label
from modelerror.evaluation.figures.style import ERROR, GREY, PAGE, line_style
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures.summary import by_system, ranked, ranked_overall


def draw(systems: xr.Dataset) -> Figure:
    each, legend = by_system(systems), {}
    rows = math.ceil(len(each) / 2)
    drawn = Figure((PAGE, 1.3 + 2.2 * rows))
    for number, own in enumerate(each):
        axes = drawn.add_subplot(rows, min(2, len(each)), number + 1)
        front = list[tuple[float, float]]()
        for method in ranked(own):
            found = mean_interval(own["rmse"].sel({"method": method}))
            cost, error = own["cost"].sel({"method": method}).item(), found.mean.item()
            style = line_style(method, linestyle="none", markersize=5)
            (legend[method],) = axes.plot(cost, error, **style)
            if found.lost:
                axes.annotate(
                    f" ✕{found.lost.item()}", (cost, error), fontsize=6, color=style["color"]
                )
            elif not front or cost < front[-1][0]:
                front.append((cost, error))
        axes.step([c for c, _ in front], [e for _, e in front], color=GREY, linewidth=0.6, zorder=0)
        axes.set(title=system_label(own["system"].item()), xscale="log", yscale="log")
        axes.set(xlabel="Cost (µs a cycle)", ylabel=ERROR)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
            axis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    handles = [legend[method] for method in ranked_overall(systems)]
    title = "Grey line: nothing is both cheaper and better.  ✕n: n runs blew up."
    drawn.legend(handles=handles, loc="outside lower center", ncols=3, title=title, handlelength=1)
    return drawn
