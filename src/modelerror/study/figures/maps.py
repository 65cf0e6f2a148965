"""The maps of a system on a grid share these functions."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.evaluation.figures.labels import variable_label
from modelerror.evaluation.figures.style import PAGE

_MOST_VARIABLES = 6


def rows_of(data: xr.Dataset, name: str) -> tuple[Figure, np.ndarray, list[str]]:
    """Return a figure, three panels for each variable of the field `name`, and each row's label."""
    names = (
        [variable_label(v) for v in data["variable"].values] if "variable" in data.dims else [""]
    )
    names, (height, width) = names[:_MOST_VARIABLES], data[name].shape[-2:]
    drawn = Figure((PAGE, 0.35 + len(names) * np.clip(1.9 * height / width, 1.3, 2.4)))
    return drawn, drawn.subplots(len(names), 3, squeeze=False), names


def draw_field(axes: Axes, field: xr.DataArray, like: xr.DataArray | None = None) -> None:
    """Draw a field on the colour scale of `like`, or else as a difference, which is white at 0.

    Of three axes, the middle of the first is shown.
    """
    plane = field.values if field.ndim == 2 else field.values[len(field) // 2]
    if like is None:
        reach = float(np.nan_to_num(np.abs(plane)).max()) or 1.0
        colours, low, high = "RdBu_r", -reach, reach
    else:
        colours, low, high = "viridis", float(like.min()), float(like.max())
    image = axes.imshow(plane, colours, vmin=low, vmax=high, origin="lower", aspect="auto")
    axes.figure.colorbar(image, pad=0.02).ax.tick_params(labelsize=6.5)
    axes.locator_params(integer=True, nbins=4)
    axes.tick_params(labelsize=6.5)
