"""Draw what a cycle of each method costs on each system, against one of the plain filter."""

from itertools import cycle

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import system_label
from modelerror.evaluation.figures.style import GREY, PAGE, PALETTE
from modelerror.study.figures.summary import by_system, ranked_methods, ranked_overall
from modelerror.study.ranking.standings import PLAIN


def draw(systems: xr.Dataset) -> Figure:
    methods = ranked_overall(systems)
    drawn = Figure((0.8 * PAGE, 1.5 + 0.17 * len(methods)))
    axes = drawn.subplots()
    for system, colour, marker in zip(by_system(systems), cycle(PALETTE), cycle("os^Dv<")):
        costs = system["cost"].sel({"method": ranked_methods(system)})
        plain = costs.sel({"method": PLAIN}) if PLAIN in costs["method"] else costs.min()
        rows = [methods.index(method) for method in ranked_methods(system)]
        label = f"{system_label(system['system'].item())} ({plain.item():,.0f} µs)"
        axes.plot(costs / plain, rows, marker, color=colour, markersize=4, label=label)
    axes.axvline(1, color=GREY, linewidth=0.7)
    axes.grid(axis="y", color="#E4E4E4", linewidth=0.5)
    axes.set_yticks(range(len(methods)), methods, fontsize=7, family="monospace")
    axes.set(xlim=(0, None), ylim=(len(methods) - 0.5, -0.5))
    axes.set_xlabel("Time of a cycle over that of the plain filter")
    title = "Each system, with the time of its plain filter"
    drawn.legend(loc="outside lower center", ncols=3, title=title, handlelength=1)
    return drawn
