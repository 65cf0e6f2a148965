"""Draw how the scores depend on the way that the paper is read."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from modelerror.evaluation.figures.labels import AXES, method_label, reading_label
from modelerror.evaluation.figures.style import ERROR, GREY, PAGE, PAPER_MARK, line_style
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.panels import dots


def draw(readings: xr.Dataset) -> Figure:
    drawn = Figure((PAGE, 7.6))
    grid = drawn.add_gridspec(2, height_ratios=[4, 3])
    _switches(drawn.add_subfigure(grid[0]).subplots(), readings)
    seeds, alpha = drawn.add_subfigure(grid[1]).subplots(1, 2)
    _seeds(seeds, readings)
    _alpha(alpha, readings)
    return drawn


def _switches(axes: Axes, readings: xr.Dataset) -> None:
    labels = [reading_label(label) for label in readings["reading"].values]
    methods = [point for point in readings["point"].values if not point.endswith("_tuned")]
    for row in range(len(labels)):
        axes.axhline(row + 0.5, color=GREY, linewidth=0.3)
        for method, shift in zip(methods, np.linspace(-0.36, 0.36, len(methods)), strict=True):
            found = mean_interval(readings["rmse"].isel(reading=row).sel(point=method))
            dots(axes, row + shift, found, method, label=None if row else method_label(method))
    inflated = mean_interval(readings["inflated_rmse"])
    dots(axes, len(labels), inflated, "etkf", label=None, markerfacecolor="white")
    best = paper.TUNED_SCORES["etkf_tv"]
    axes.plot(best, len(labels), label="The paper's best", **PAPER_MARK)
    axes.set_yticks(range(len(labels) + 1), [*labels, "ETKF, inflate: ensemble,\ntuned"])
    axes.set(xlim=(0, None), ylim=(len(labels) + 0.5, -0.5), title="(a) One change at a time")
    axes.set_xlabel(f"{ERROR}  (✕n: n runs blew up, or their reanalysis did)")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=1)


def _seeds(axes: Axes, readings: xr.Dataset) -> None:
    found, labels = mean_interval(readings["seeds_rmse"]), list[str]()
    shifts = np.linspace(-0.2, 0.2, readings.sizes["seed_number"])
    for method in readings["method"].values:
        for kind in readings["reanalysis"].values:
            where, at = {"method": method, "reanalysis": kind}, len(labels)
            axes.plot(at + shifts, found.mean.sel(where), **line_style(method, linestyle="none"))
            axes.plot(at + 0.35, paper.TUNED_SCORES[method], **PAPER_MARK)
            lost = int(found.lost.sel(where).sum())
            labels.append(f"{method_label(method)}\n{kind}" + (f"\n✕{lost}" if lost else ""))
    axes.set_xticks(range(len(labels)), labels, fontsize=7)
    axes.set(ylabel=ERROR, title="(b) Independent reanalyses; stars: the paper", yscale="log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def _alpha(axes: Axes, readings: xr.Dataset) -> None:
    found = mean_interval(readings["alpha_rmse"])
    unit = found.mean.sel(alpha=1, method="nearest")
    axes.plot(
        readings["alpha"], (found.mean / unit).T, **line_style("etkf_tc", linewidth=0.8, ms=2.5)
    )
    axes.plot(paper.BEST_ALPHA["etkf_tc"], 1 - paper.ALPHA_GAIN, **PAPER_MARK)
    lost = int(found.lost.sum())
    axes.set_xlabel(AXES["alpha"] + (f"  (blow-ups: {lost})" if lost else ""))
    axes.set_ylabel(f"RMSE / RMSE at α = {unit['alpha'].item():g}")
    axes.set(title="(c) ETKF-TC on each continuous reanalysis", ylim=(0, None))
