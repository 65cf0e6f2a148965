"""Draw the scores of all gauges."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.evaluation.figures.comparison import ratio_axis
from modelerror.evaluation.figures.style import BLACK, BLUE, GREY, PAGE
from modelerror.study.rivers.findings import days, label, over_gauges, scored_gauges
from modelerror.study.rivers.joined import BASELINE

_FAR = ["open_loop", "climatology"]  # they would stretch the axes; the table has them


def draw(rivers: xr.Dataset) -> Figure:
    shown = rivers.drop_sel(candidate=[BASELINE, *_FAR])
    shown = shown.isel(candidate=np.argsort(shown["is_baseline"].values, kind="stable"))
    names, leads = shown["candidate"].values, shown["lead"].values
    drawn = Figure((PAGE, 1.2 + 0.42 * len(names)))
    panels = drawn.subplots(2, len(leads), sharex="col", sharey=True, squeeze=False)
    for row, score in zip(panels, ("RMSE", "CRPS"), strict=True):
        for axes, lead in zip(row, leads, strict=True):
            _ratios(axes, shown.sel(lead=lead), f"{score.lower()}_ratio")
            axes.set_title(f"{score} at {days(lead)}")
        row[0].set_yticks(range(len(names)), [label(name) for name in names])
    for axes in panels.flat:
        ratio_axis(axes)
    panels[0, 0].set_ylim(len(names) - 0.5, -0.5)
    drawn.supxlabel("Score over that of the corrected open loop; left of 1 is better", size=8.5)
    drawn.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return drawn


def _ratios(axes: Axes, scores: xr.Dataset, name: str) -> None:
    rows = np.arange(scores.sizes["candidate"])
    groups = [
        (True, "none", GREY, -0.25, "Development gauge"),
        (False, BLUE, BLUE, 0, "Test gauge"),
    ]
    for is_development, face, edge, offset, text in groups:
        ratios = scores[name].isel(gauge=scores["development"].values == is_development)
        if ratios.size:
            heights = np.tile(rows + offset, ratios.sizes["gauge"])
            values = ratios.transpose("gauge", "candidate").values.ravel()
            axes.plot(values, heights, "o", mfc=face, mec=edge, markersize=2.8, label=text)
    mean, low, high, _ = over_gauges(scored_gauges(scores)[name])
    axes.plot(mean, rows + 0.25, "D", color=BLACK, label="Their mean, with its 95% interval")
    axes.hlines(rows + 0.25, low, high, color=BLACK)
    axes.axhline(np.sum(scores["is_baseline"].values == 0) - 0.5, color=GREY, lw=0.5, ls=":")
