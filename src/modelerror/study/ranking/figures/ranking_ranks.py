"""Draw rank histograms of the ranked methods."""

import math
import textwrap

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.figures.style import BLUE, GREY, ORANGE, PAGE
from modelerror.study.figures.summary import main_parameter_set, main_setting, place, ranked_methods


def draw(ranking: xr.Dataset) -> Figure:
    order, parameter_set = ranked_methods(main_setting(ranking)), main_parameter_set(ranking)
    rows = math.ceil(len(order) / 4)
    drawn = Figure((PAGE, 0.8 + 1.25 * rows))
    sizes = sorted(set(ranking["members"].values[[0, -1]]), reverse=True)
    for number, method in enumerate(order):
        axes = drawn.add_subplot(rows, min(4, len(order)), number + 1)
        for members, colour, dashes in zip(sizes, [BLUE, ORANGE], ["-", "--"], strict=False):
            own = parameter_set.sel({"method": method, "members": members})
            counts = own["rank_count"].values[: members + 1]
            edges, label = np.linspace(0, 1, members + 2), point_label(place(own))
            shares = counts / (counts.mean() or np.nan)
            axes.stairs(shares, edges, baseline=None, color=colour, ls=dashes, label=label)
        axes.axhline(1, color=GREY, linewidth=0.5)
        axes.set_title(textwrap.fill(method_label(method), 22), fontsize=8)
        axes.set(yscale="log", ylim=(0.05, 40), xticks=[0, 0.5, 1])
        if number >= len(order) - 4:
            axes.set_xlabel("Truth's rank / (k + 1)")
        axes.set_yticks([0.1, 1, 10], ["0.1", "1", "10"])
    drawn.supylabel("Frequency / flat", fontsize="medium")
    drawn.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return drawn
