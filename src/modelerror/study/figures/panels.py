"""Draw the kinds of panel that several figures share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.patheffects import withStroke

from modelerror.evaluation.figures.labels import AXES, point_label, value_label, variable_label
from modelerror.evaluation.figures.style import ERROR, line_style
from modelerror.evaluation.intervals import ConfidenceInterval, mean_interval
from modelerror.study.figures.summary import best_point

BAND: dict[str, Any] = {"alpha": 0.22, "linewidth": 0}
_BLOW_UPS = "  (✕n: n runs blew up)"
BANDS = "Bands: 95% intervals of the mean over realizations"


def positions(axes: Axes, coordinate: xr.DataArray, along: str = "x") -> np.ndarray:
    """Return where to draw each value. Words are drawn in turn, and a null past the others."""
    if coordinate.dtype.kind not in "iuf":
        words = [variable_label(word) for word in coordinate.values]
        getattr(axes, f"set_{along}ticks")(range(len(words)), words)
        getattr(axes, f"set_{along}lim")(-0.5, len(words) - 0.5)
        return np.arange(len(words))
    values = coordinate.values.astype(float)
    if np.isinf(values[-1]):
        labels = [*(f"{value:g}" for value in values[:-1]), "none"]
        values[-1] = (1.25 * values[-2] or 1) if len(values) > 1 else 1
        getattr(axes, f"set_{along}ticks")(values, labels)
    return values


def blow_up_key(axes: Axes) -> str:
    """Return the end of an axis label, if the panel counts any blow-ups."""
    return _BLOW_UPS if axes.texts else ""


def curve(axes: Axes, found: ConfidenceInterval, **style: Any) -> None:
    """Draw a line with its 95% band. Blow-ups are counted at the top edge."""
    (dim,) = found.mean.dims
    x = positions(axes, found.mean[dim])
    if found.mean[dim].dtype.kind in "iuf":
        axes.plot(x, found.mean, **style)
        axes.fill_between(x, found.low, found.high, color=style["color"], **BAND)
    else:  # nothing lies between two words
        style["linestyle"] = "none"
        axes.plot(x, found.mean, **style)
        axes.bar(x, found.high - found.low, 0.2, found.low, color=style["color"], **BAND)
    row = len({text.get_position()[1] for text in axes.texts})
    for at, lost in zip(x, found.lost.values, strict=True):
        if lost:
            place: Any = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
            axes.text(at, 1 - 0.06 * row, f"✕{lost}", color=style["color"], fontsize=7, **place)
            axes.update_datalim([(at, 0)], updatey=False)
            axes.margins(y=0.15)
    axes.set_xlabel(AXES.get(str(dim), str(dim)) + blow_up_key(axes))


def curves(axes: Axes, scores: xr.DataArray, label: str = ERROR) -> None:
    """Draw one curve for each method, from scores on (method, key, realization)."""
    for method in scores["method"].values:
        curve(axes, mean_interval(scores.sel({"method": method})), **line_style(method))
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0)


def contour(axes: Axes, scores: xr.DataArray) -> None:
    """Draw the mean over two keys, with its minimum and its blow-ups.

    The points are evenly spaced, whatever their values. Words get cells, as nothing lies between.
    """
    found = mean_interval(scores)
    x_key, y_key = map(str, found.mean.dims)
    mean, best = found.mean.T.values, best_point(scores)
    x, y, levels = np.arange(mean.shape[1]), np.arange(mean.shape[0]), _levels(mean)
    colours: Any = {"cmap": "viridis", "norm": BoundaryNorm(levels, 256)}
    are_numbers = all(scores[key].dtype.kind in "iuf" for key in (x_key, y_key))
    if are_numbers and min(mean.shape) > 2 and np.isfinite(mean).all():
        drawn: Any = axes.contourf(x, y, mean, levels, **colours)
        lines = axes.contour(x, y, mean, levels, colors="white", linewidths=0.5)
        for text in axes.clabel(lines, fmt="%g", fontsize=6.5):
            text.set_path_effects([withStroke(linewidth=1, foreground="#444444")])
    else:
        drawn = axes.pcolormesh(x, y, mean, **colours)
    axes.figure.colorbar(drawn, ax=axes, label=ERROR, ticks=levels, format="%g")
    for along, key in {"x": x_key, "y": y_key}.items():
        values, step = scores[key].values, 1 + scores.sizes[key] // 13
        labels = [variable_label(value_label(value)) for value in values]
        getattr(axes, f"set_{along}ticks")(np.arange(len(values))[::step], labels[::step])
    axes.tick_params(labelsize=6.5, length=2)
    outline = [withStroke(linewidth=1.2, foreground="white")]
    for i, j in np.argwhere(found.lost.values):
        count = f"✕{found.lost.values[i, j]}"
        axes.text(i, j, count, fontsize=5, ha="center", va="center", path_effects=outline)
    if np.isfinite(mean).any():
        i, j = (scores.indexes[key].get_loc(best[key]) for key in (x_key, y_key))
        among = " without blow-ups" if np.nanmin(mean) < mean[j, i] else ""
        label = f"Our minimum{among}: {mean[j, i]:.3f} at {point_label(best)}"
        ring: Any = {"mfc": "none", "mec": "#E8384F", "mew": 1.6, "ms": 13, "clip_on": False}
        axes.plot(i, j, "o", label=label, zorder=6, **ring)
    blow_ups = _BLOW_UPS if found.lost.any() else ""
    axes.set(xlabel=AXES.get(x_key, x_key) + blow_ups, ylabel=AXES.get(y_key, y_key))


def _levels(means: np.ndarray) -> np.ndarray:
    """Return round levels that span all the means, with about as many points between each two.

    With even levels, a few poor points would flatten all the others.
    """
    values = means[np.isfinite(means)]
    if not values.size or values.min() == values.max():
        return np.array([0.0, max(1.0, values.max(initial=0))])
    quantiles = np.quantile(values, np.linspace(0, 1, 9))
    steps = 10 ** (np.floor(np.log10(np.maximum(quantiles, 1e-12))) - 2)  # for three digits
    multiples = np.floor(quantiles / steps)
    multiples[-1] += 1
    return np.unique(steps * multiples)


def dots(axes: Axes, row: float, found: ConfidenceInterval, method: str, **changes: Any) -> None:
    """Draw one mean with its 95% interval, horizontally, and the count of its blow-ups."""
    style = line_style(method, linestyle="none", markersize=4.5) | changes
    axes.plot([found.low, found.high], [row, row], color=style["color"])
    axes.plot(found.mean, row, **style)
    if lost := int(found.lost):
        place: Any = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
        axes.text(1, row, f"✕{lost}", color=style["color"], fontsize=6.5, **place)
