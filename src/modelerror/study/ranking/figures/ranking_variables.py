"""Draw the ranking for each named variable."""

import math

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label, point_label, score_labels
from modelerror.evaluation.figures.style import ERROR, PAGE, line_style
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures.panels import blow_up_key, dots
from modelerror.study.figures.summary import by_variable, main_setting, place, ranked_methods


def draw(ranking: xr.Dataset) -> Figure:
    setting = main_setting(ranking)
    order, variables = ranked_methods(setting), by_variable(setting)
    columns = min(4, len(variables))
    rows = math.ceil(len(variables) / columns)
    drawn, legend = Figure((PAGE, 0.6 + rows * (0.8 + 0.16 * len(order)))), {}
    labels = score_labels(variables)[1:]
    for number, (label, errors) in enumerate(zip(labels, variables.values(), strict=True)):
        axes = drawn.add_subplot(rows, columns, number + 1)
        for row, method in enumerate(order):
            dots(axes, row, mean_interval(errors.sel({"method": method})), method)
        for method in ranking["method"].values[ranking["reference"].values]:
            level = mean_interval(errors.sel({"method": method})).mean.item()
            legend[method] = axes.axvline(level, **line_style(method, marker=None, linewidth=0.8))
        names = [method_label(method) for method in order] if number % columns == 0 else []
        axes.set_yticks(range(len(order)), names)
        axes.set(title=label, xlabel=ERROR + blow_up_key(axes))
        axes.set(xlim=(0, None), ylim=(len(order) - 0.5, -0.5))
        axes.grid(axis="y", linewidth=0.3)
    title = point_label(place(setting))
    drawn.legend(handles=list(legend.values()), loc="outside lower center", ncols=2, title=title)
    return drawn
