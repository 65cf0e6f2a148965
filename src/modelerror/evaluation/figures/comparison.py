"""Draw the figure of `compare`: each candidate's scores at each lead."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from modelerror.evaluation.figures.labels import method_label, variable_label
from modelerror.evaluation.figures.style import GREY, PAGE, PALETTE


def draw(scores: xr.Dataset) -> Figure:
    """Draw the scores, with errors over those of the baseline with the least RMSE at that lead."""
    names = scores["candidate"].values.tolist()
    baselines = scores["rmse"].where(scores["is_baseline"]).fillna(np.inf)
    best = baselines.idxmin("candidate")
    relative = scores.sel(reference=best)
    drawn = Figure((PAGE, 1.3 + len(names) * max(0.25, 0.08 * scores.sizes["lead"])))
    panels = drawn.subplots(1, 3, sharey=True)
    titles = {
        "rmse_ratio": "RMSE over the best baseline's",
        "crps_ratio": "CRPS over that baseline's",
        "spread_error_ratio": "Spread over error",
    }
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        _points(axes, relative, name, best)
        axes.set_title(title)
        ratio_axis(axes)
        axes.axhline((~scores["is_baseline"]).sum() - 0.5, color=GREY, linewidth=0.5, linestyle=":")
    panels[0].set_yticks(range(len(names)), [variable_label(method_label(name)) for name in names])
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    drawn.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        title="Bars are 95% intervals, and an open triangle is off the scale",
    )
    return drawn


def _points(axes: Axes, scores: xr.Dataset, name: str, best: xr.DataArray) -> None:
    # A far worse baseline would squeeze the filters together, so it is drawn at the edge.
    limit = 2 * max(1.0, float(scores[name].where(~scores["is_baseline"]).max()))
    leads = scores["lead"].values
    for number, lead in enumerate(leads):
        own, colour = scores.sel(lead=lead), PALETTE[number % len(PALETTE)]
        rows = np.arange(own.sizes["candidate"]) + 0.6 * ((number + 0.5) / len(leads) - 0.5)
        baseline = method_label(best.sel(lead=lead).item()).lower()
        label = f"Lead {lead}; the best baseline is {baseline}"
        is_far = (own[name] > limit).values
        shown = own[[name, f"{name}_low", f"{name}_high"]].where(own[name] <= limit)
        axes.plot(shown[name], rows, "osD^v"[number % 5], color=colour, label=label)
        axes.hlines(rows, shown[f"{name}_low"], shown[f"{name}_high"], color=colour)
        axes.plot(np.full(is_far.sum(), limit), rows[is_far], ">", color=colour, fillstyle="none")


def ratio_axis(axes: Axes) -> None:
    """Give the panel a logarithmic x axis with plain numbers, and a line at 1."""
    axes.axvline(1, color=GREY, linewidth=0.7)
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 2.5:
        axes.set_xscale("linear")
        return
    steps = (1, 1.5, 2, 3, 5, 7) if high / low < 8 else (1, 2, 5) if high / low < 100 else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
