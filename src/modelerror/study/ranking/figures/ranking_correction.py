"""Draw the learned correction over the true model error."""

import math

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import point_label, variable_label
from modelerror.evaluation.figures.style import BLACK, PAGE, PURPLE
from modelerror.study.figures.summary import by_coupling, main_parameter_set, place


def draw(ranking: xr.Dataset) -> Figure:
    parts, named = by_coupling(ranking), "variable" in ranking["fitted"].dims
    if named:
        parts = [
            main_parameter_set(ranking).sel(variable=name) for name in ranking["variable"].values
        ]
    columns = min(3, len(parts)) if named else len(parts)
    rows = math.ceil(len(parts) / columns)
    drawn = Figure((PAGE, 0.6 + 2.3 * rows))
    for number, here in enumerate(parts):
        axes = drawn.add_subplot(rows, columns, number + 1)
        dots: dict = {"s": 2, "color": "#BBBBBB", "linewidths": 0, "rasterized": True}
        axes.scatter(here["forecast"], here["error"], label="True model error", **dots)
        x = np.linspace(here["forecast"].values.min(), here["forecast"].values.max(), 100)
        for name, label, colour, dashes in [
            ("learned", "Learned from observations", PURPLE, "-"),
            ("fitted", "Fitted to the truth", BLACK, "--"),
        ]:
            y = np.polynomial.polynomial.polyval(x, here[name].values)
            axes.plot(x, y, color=colour, linestyle=dashes, linewidth=1.6, label=label)
        lost = here["learned_segments_lost"].item()
        title = point_label(place(here))
        if named:
            title = f"Variable {variable_label(here['variable'].item())}"
        axes.set_title(f"{title}  ({lost:.0%} of segments blew up)" if lost else title)
        axes.set_xlabel("Forecast less its mean, in σ_clim" if named else "Forecast x")
        if number % columns == 0:
            axes.set_ylabel("Truth − forecast, in one cycle")
    drawn.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=3
    )
    return drawn
