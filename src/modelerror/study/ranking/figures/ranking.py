"""Draw the ranking: every method's error, for each ensemble size and coupling."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.figures.style import ERROR, PAGE, PAPER_MARK, line_style
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.panels import dots
from modelerror.study.figures.paper import is_papers
from modelerror.study.figures.summary import by_coupling, main_setting, place, ranked_methods


def draw(ranking: xr.Dataset) -> Figure:
    order, sizes = ranked_methods(main_setting(ranking)), ranking["members"].values[::-1]
    drawn = Figure((PAGE, 0.8 + len(sizes) * (0.7 + 0.16 * len(order))))
    grid = drawn.subplots(
        len(sizes), len(by_coupling(ranking)), squeeze=False, sharex=True, sharey=True
    )
    legend = {}
    for panels, members in zip(grid, sizes, strict=True):
        for axes, here in zip(panels, by_coupling(ranking.sel(members=members)), strict=True):
            scores = here["rmse"]
            for row, method in enumerate(order):
                dots(axes, row, mean_interval(scores.sel({"method": method})), method)
            for method in ranking["method"].values[ranking["reference"].values]:
                level = mean_interval(scores.sel({"method": method})).mean.item()
                legend[method] = axes.axvline(
                    level, **line_style(method, marker=None, linewidth=0.8)
                )
            papers = ranking.attrs.get("system", "lorenz96") == "lorenz96"
            if papers and place(here) == {"members": paper.MEMBERS, "coupling": 1}:
                for method in set(paper.TUNED_SCORES) & set(order):
                    at = paper.TUNED_SCORES[method], order.index(method)
                    (legend["paper"],) = axes.plot(*at, label="The paper's value", **PAPER_MARK)
            axes.set(title=point_label(place(here)), xscale="log")
            axes.grid(axis="y", linewidth=0.3)
    labels = [method_label(method) + (" †" if is_papers(method) else "") for method in order]
    axes.set_yticks(range(len(order)), labels)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(low, 1.3 * high), ylim=(len(order) - 0.5, -0.5))
    axes.minorticks_off()
    for axes in grid[-1]:
        axes.set_xlabel(ERROR)
    title = "† a method of the paper, tuned like the others.  ✕n: n runs blew up."
    drawn.legend(handles=list(legend.values()), loc="outside lower center", ncols=3, title=title)
    return drawn
