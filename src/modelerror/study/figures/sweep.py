"""Draw the default plot of any sweep."""

import math
import textwrap

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import method_label, point_label, score_labels
from modelerror.evaluation.figures.style import COLUMN, ERROR
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures.panels import BANDS, blow_up_key, contour, curves, dots
from modelerror.study.figures.summary import best_point, by_variable


def draw(sweep: xr.Dataset) -> Figure:
    """Draw dots for no key, curves for one, and maps for two. Further keys are held at their best.

    Named variables each get their own panels, after those of their mean.
    """
    overall = sweep["rmse"]
    fixed = {str(k): overall[k].item() for k in overall.dims[1:-1] if overall.sizes[k] == 1}
    variables = by_variable(sweep)
    every = [scores.squeeze(list(fixed)) for scores in (overall, *variables.values())]
    scores = dict(zip(score_labels(variables), every, strict=True))
    if "rmse_smoothed" in sweep:
        scores = {label or "Filter": errors for label, errors in scores.items()}
        scores["Smoother"] = sweep["rmse_smoothed"].squeeze(list(fixed))
    return _maps(scores, fixed) if every[0].ndim > 3 else _lines(scores, fixed)


def _lines(scores: dict[str, xr.DataArray], fixed: dict[str, float]) -> Figure:
    columns = 2 if len(scores) == 4 else min(3, len(scores))
    rows = math.ceil(len(scores) / columns)
    drawn = Figure((COLUMN * (0.4 + 0.8 * columns), 0.9 + 2.3 * rows))
    for number, (label, errors) in enumerate(scores.items()):
        axes = drawn.add_subplot(rows, columns, number + 1)
        axes.set_title(f"{label}  {point_label(fixed)}".strip())
        if errors.ndim == 3:
            curves(axes, errors)
        else:
            _dots(axes, errors)
    if errors.ndim == 3:
        entries = axes.get_legend_handles_labels()
        drawn.legend(*entries, loc="outside lower center", ncols=1 + columns, title=BANDS)
    return drawn


def _dots(axes: Axes, errors: xr.DataArray) -> None:
    methods = list(errors["method"].values)
    for row, method in enumerate(methods):
        dots(axes, row, mean_interval(errors.sel({"method": method})), method)
    axes.set_yticks(range(len(methods)), [method_label(method) for method in methods])
    axes.set_xlabel(ERROR + blow_up_key(axes))
    axes.set(xlim=(0, None), ylim=(len(methods) - 0.5, -0.5))


def _maps(scores: dict[str, xr.DataArray], fixed: dict[str, float]) -> Figure:
    overall = next(iter(scores.values()))
    panels = [(label, method) for label in scores for method in overall["method"].values]
    columns, rows = min(2, len(panels)), math.ceil(len(panels) / 2)
    drawn = Figure((1.2 * COLUMN * columns, 3.2 * rows))
    for number, (label, method) in enumerate(panels):
        axes, best = drawn.add_subplot(rows, columns, number + 1), {"method": method}
        held = {k: v for k, v in best_point(overall.sel(best)).items() if k in overall.dims[3:-1]}
        contour(axes, scores[label].sel(best | held))
        title = [label, method_label(method), point_label(fixed | held)]
        axes.set_title("  ".join(filter(None, title)), pad=8)
        if axes.lines:
            # A legend that is wider than its panel would squeeze the map to nothing.
            handles, (text,) = axes.get_legend_handles_labels()
            lines = [textwrap.fill(text, 36)]
            axes.legend(handles, lines, loc="upper left", bbox_to_anchor=(-0.05, -0.2))
    return drawn
