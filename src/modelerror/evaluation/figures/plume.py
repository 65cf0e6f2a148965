"""Draw the figure of `forecast`: the latest observations, and the plume that follows them."""

import numpy as np
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from scipy.special import ndtri

from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.figures.style import BLACK, BLUE, PAGE

_MOST_PANELS = 6


def draw(plume: xr.Dataset, recent: Array, times: Array | None, coordinate: str | None) -> Figure:
    """Draw a panel for each observation, or for a few of many.

    `recent` holds the last observations, (cycle, observation), at the given `times`. The plume has
    its own times in `coordinate`.
    """
    observation = plume["predicted"].dims[1]
    past, future, name = np.arange(1 - len(recent), 1), plume["lead"].values, "Lead (cycles)"
    if times is not None and times.dtype.kind in "iufM" and coordinate in plume.coords:
        past, future, name = times, plume[coordinate].values, "Time"
    count = min(plume.sizes[observation], _MOST_PANELS)
    drawn = Figure((PAGE, 0.9 + 1.6 * count))
    panels = drawn.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
    columns = np.linspace(0, plume.sizes[observation] - 1, count).round().astype(int)
    for axes, column in zip(panels, columns, strict=True):
        mean, std = (plume[key].values[:, column] for key in ("predicted", "predicted_std"))
        for share, opacity in {0.9: 0.2, 0.5: 0.35}.items():
            half = ndtri(0.5 + share / 2) * std
            band = {"color": BLUE, "alpha": opacity, "label": f"{share:.0%} interval"}
            if len(future) > 1:
                axes.fill_between(future, mean - half, mean + half, linewidth=0, **band)
            else:
                axes.vlines(future, mean - half, mean + half, linewidth=8, **band)
        axes.plot(future, mean, ".-", color=BLUE, label="Forecast")
        axes.plot(past, recent[:, column], ".", color=BLACK, label="Observed")
        label = plume[observation].values[column]
        text = label if isinstance(label, str) else f"{observation} {label}"
        axes.set_ylabel(text, parse_math=False)
    if future.dtype.kind == "M":
        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    else:
        panels[-1].set_xlabel(name)
    drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return drawn
