"""Draw the figure of the three experiments."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label
from modelerror.evaluation.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    PAGE,
    PURPLE,
    VERMILION,
    line_style,
)
from modelerror.evaluation.intervals import ratio_interval
from modelerror.study.figures.panels import curve, curves
from modelerror.study.smoothing.findings import SOURCES

_COLOURS = {
    "reanalysis": VERMILION,
    "filter": BLUE,
    "smoother": PURPLE,
    "long_memory": GREEN,
    "truth": BLACK,
}


def draw(lags: xr.Dataset, error_memory: xr.Dataset, error_estimates: xr.Dataset) -> Figure:
    drawn = Figure((PAGE, 5.8))
    (by_lag, means), (correlations, by_memory) = drawn.subplots(2, 2)
    curves(by_lag, lags["rmse_smoothed"])
    by_lag.set_title("(a) The smoother")
    drawn.legend(
        *by_lag.get_legend_handles_labels(), loc="outside upper center", ncols=4, fontsize=7
    )
    _means(means, error_estimates)
    _correlations(correlations, error_memory)
    _by_memory(by_memory, error_memory)
    return drawn


def _means(axes: Axes, estimates: xr.Dataset) -> None:
    axes.axhline(0, color=GREY, linewidth=0.5)
    for source, label in SOURCES.items():
        axes.plot(estimates["mean"].sel(source=source), color=_COLOURS[source], label=label)
    axes.set(title="(b) The mean model error", xlabel="Grid point", ylabel="$b_m$")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.6 * (high - low))  # room for the legend
    axes.legend(fontsize=6.5, loc="upper left")


def _correlations(axes: Axes, memory: xr.Dataset) -> None:
    apart, tuned = memory["separation"], memory["tuned_memory"].item()
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(apart, memory["autocorrelation"], color=BLACK, label="True model error")
    axes.plot(apart, tuned**apart, "--", color=PURPLE, label=f"Tuned memory, {tuned:g}")
    axes.set(title="(c) The model error in time", xlabel="Cycles apart", ylabel="Correlation")
    axes.legend(fontsize=6.5)


def _by_memory(axes: Axes, memory: xr.Dataset) -> None:
    method = memory["method"].item()
    errors, least = memory["rmse"], memory["memory"].min().item()
    curve(
        axes,
        ratio_interval(errors, errors.sel(memory=least, drop=True)),
        **line_style(method, label=None),
    )
    one_cycle = memory["autocorrelation"].sel(separation=1).item()
    axes.axvline(one_cycle, color=BLACK, label="True correlation over one cycle")
    axes.axvline(memory["tuned_memory"].item(), color=PURPLE, linestyle="--", label="Tuned memory")
    axes.set(title=f"(d) {method_label(method)}, as a filter", xlabel="Memory")
    axes.set_ylabel(f"RMSE over that at {least:g}")
    axes.legend(fontsize=6.5)
