"""Draw Fig. 5: the first realization, cycle by cycle, and the mean error of many long runs."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.style import (
    BLACK,
    ERROR,
    GREY,
    PAGE,
    PAPER_MARK,
    line_style,
    paper_mark,
)
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.panels import BAND


def draw(trace: xr.Dataset, evolution: xr.Dataset) -> Figure:
    drawn = Figure((PAGE, 7.0))
    *panels, errors, long = drawn.subplots(4)
    cycles, observed = trace["cycle"].values, trace["observed"].values
    for letter, axes, site in zip("ab", panels, [0, int(observed.argmin())], strict=True):
        axes.plot(cycles, trace["truth"].sel(site=site), color=BLACK, linewidth=1.8, label="Truth")
        kind = "Observed" if observed[site] else "Unobserved"
        axes.set(title=f"({letter}) {kind} grid point, one run", ylabel=f"$x_{{{site}}}$")
        axes.set_xlim(0, 1.03 * cycles[-1])
        for method in trace["method"].values:
            style = line_style(method, marker=None)
            style["label"] += " (blew up)" if trace["diverged"].sel({"method": method}) else ""
            axes.plot(cycles, trace["analysis"].sel({"method": method}).sel(site=site), **style)
    for method in trace["method"].values:
        style, pick = line_style(method, marker=None), {"method": method}
        found = mean_interval(evolution["run_rmse"].sel(pick))
        errors.plot(cycles, trace["run_rmse"].sel(pick), color=style["color"], linewidth=0.6)
        errors.plot(evolution["cycle"], found.mean, **style | {"linewidth": 2})
        errors.plot(1.015 * cycles[-1], paper.ONE_RUN_SCORES[method], **paper_mark(method))
        long.plot(evolution["day"], found.mean, **style)
        long.fill_between(evolution["day"], found.low, found.high, color=style["color"], **BAND)
    count, lost = evolution.sizes["realization"], int(evolution["run_rmse"][..., 0].isnull().sum())
    errors.set_title(
        f"(c) Error over all grid points: that run (thin), and the mean of {count} (thick)"
    )
    errors.set(xlabel="Analysis cycle", ylabel=ERROR, xlim=(0, 1.03 * cycles[-1]), ylim=(0, None))
    days = evolution["day"].values
    end = long.axvline(days[0] * cycles[-1], color=GREY, linewidth=0.7)
    long.legend([end], ["End of panel (c)"], loc="upper left", handlelength=1)
    blown = f"; blow-ups left out: {lost}" if lost else ""
    long.set_title(f"(d) The same mean over {days[-1]:g} days, with its 95% interval{blown}")
    long.set(xlabel="Days", ylabel=ERROR, xlim=(0, days[-1]), ylim=(0, None))
    panels[0].plot([], [], label="Level in the paper's run", **PAPER_MARK | {"clip_on": True})
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return drawn
