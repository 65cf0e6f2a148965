"""Draw the figure of `compare`: each candidate's scores at each lead."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from modelerror.evaluation.figures.labels import method_label, variable_label
from modelerror.evaluation.figures.style import DASHES, GREY, PAGE, PALETTE

_MOST_LEADS = 4  # at which the ratios are drawn
_CURVES_HEIGHT = 2.8


def draw(scores: xr.Dataset) -> Figure:
    """Draw the ratios to the best baseline and, above them, the skill against several leads."""
    names = scores["candidate"].values.tolist()
    height = 1.3 + len(names) * max(0.25, 0.08 * min(scores.sizes["lead"], _MOST_LEADS))
    if scores.sizes["lead"] == 1:
        drawn = Figure((PAGE, height))
        _draw_ratios(drawn, scores)
        return drawn
    drawn = Figure((PAGE, height + _CURVES_HEIGHT))
    rows = drawn.add_gridspec(2, 1, height_ratios=[_CURVES_HEIGHT, height])
    above, below = drawn.add_subfigure(rows[0]), drawn.add_subfigure(rows[1])
    _draw_curves(above, scores)
    some = np.linspace(0, scores.sizes["lead"] - 1, _MOST_LEADS).round().astype(int)
    _draw_ratios(below, scores.isel(lead=np.unique(some)))
    return drawn


def _draw_curves(drawn: FigureBase, scores: xr.Dataset) -> None:
    """Draw each candidate's skill against the lead time."""
    correlation = scores["correlation"].where(scores["is_target"]).mean(scores["is_target"].dims)
    series = {"RMSE": scores["rmse"], "CRPS": scores["crps"], "Correlation": correlation}
    panels = drawn.subplots(1, 3)
    for axes, (title, values) in zip(panels, series.items(), strict=True):
        baselines = 0
        for number, name in enumerate(scores["candidate"].values.tolist()):
            style: dict[str, Any] = {"color": PALETTE[number % len(PALETTE)], "marker": "."}
            if scores["is_baseline"][number]:
                style, baselines = {"color": GREY, "linestyle": DASHES[baselines]}, baselines + 1
            label = variable_label(method_label(name))
            axes.plot(scores["lead"], values[number], label=label, **style)
        axes.set(title=title, xlabel="Lead (cycles)")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if title != "Correlation":  # a candidate that has diverged must not squeeze the others
            limit = 10 * float(values.min("candidate").max())
            axes.set_ylim(0, min(axes.get_ylim()[1], limit) if limit > 0 else None)
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_ratios(drawn: FigureBase, scores: xr.Dataset) -> None:
    """Draw the errors over those of the baseline with the least RMSE at each lead."""
    names = scores["candidate"].values.tolist()
    best = scores["rmse"].where(scores["is_baseline"]).fillna(np.inf).idxmin("candidate")
    relative = scores.sel(reference=best)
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


def _points(axes: Axes, scores: xr.Dataset, name: str, best: xr.DataArray) -> None:
    # A far worse baseline would squeeze the filters together, so it is drawn at the edge.
    limit = 2 * max(1.0, float(scores[name].where(~scores["is_baseline"]).max()))
    leads = scores["lead"].values
    for number, lead in enumerate(leads):
        # Greys, since the colours stand for the methods in the curves above.
        own, colour = scores.sel(lead=lead), str(0.65 * number / max(1, len(leads) - 1))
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
