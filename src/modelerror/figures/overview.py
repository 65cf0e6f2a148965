"""A plot of estimated statistics."""

import warnings

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.base.files import FilePath, whole
from modelerror.figures.style import BLUE, PAGE, styled
from modelerror.increments.describe.cf_state import horizontal
from modelerror.increments.match.stored_statistics import estimated_names


def plot(statistics: xr.Dataset, path: FilePath) -> None:
    """The bias and variance of each variable, and the spectrum."""
    names = estimated_names(statistics)
    with (
        styled(),
        warnings.catch_warnings(action="ignore", category=UserWarning),
        matplotlib.rc_context({"text.parse_math": False}),
    ):
        drawn = Figure((PAGE, 2.3 * (len(names) + 1)))
        grid = drawn.add_gridspec(len(names) + 1, 2)
        for row, name in enumerate(names):
            for column, kind in enumerate(("bias", "variance")):
                _field(
                    drawn.add_subplot(grid[row, column]), statistics[f"{name}_{kind}"], name, kind
                )
        axes = drawn.add_subplot(grid[-1, :])
        axes.plot(
            statistics["mode"],
            statistics["variance_fraction"].values.reshape(-1, statistics.sizes["mode"]).T,
            "o-",
            color=BLUE,
        )
        axes.set(xlabel="Mode", ylabel="Share of the variance", title="Spectrum", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        with whole(path) as partial:
            drawn.savefig(partial)


def _mean(field: xr.DataArray, dims: list[str]) -> xr.DataArray:
    """A layer at a time, since the whole may be large."""
    first = field.isel(dict.fromkeys(dims, 0), drop=True)
    total, count = np.zeros((2, *first.shape))
    for at in np.ndindex(*field.shape[: len(dims)]):
        layer = field.variable[at].values
        total, count = total + np.nan_to_num(layer), count + np.isfinite(layer)
    return first.copy(deep=False, data=total / np.where(count > 0, count, np.nan))


def _field(axes: Axes, field: xr.DataArray, name: str, kind: str) -> None:
    field = field.squeeze()
    steps = {dim: slice(None, None, 1 + field.sizes[dim] // 1000) for dim in field.dims[-2:]}
    others, field = [str(dim) for dim in field.dims[:-2]], field.isel(steps)
    field = _mean(field, others)
    label = f"{kind}, {field.attrs['units']}" if "units" in field.attrs else kind
    axes.set_title(f"{name}: {kind}" + f", mean over {', '.join(others)}" * bool(others))
    along = [
        field[dim].values if field[dim].dtype.kind in "iuf" else np.arange(field.sizes[dim])
        for dim in field.dims
    ]
    if field.ndim < 2:
        axes.plot(*along, field.values, ".-", color=BLUE)
        axes.set(xlabel=next(iter(field.dims), ""), ylabel=label)
        return
    reach = float(abs(field).max()) or 1.0
    low, colours = (-reach, "RdBu_r") if kind == "bias" else (0, "viridis")
    shown, names = field.values[np.ix_(*map(np.argsort, along))], list(field.dims[::-1])
    along = list(map(np.sort, along[::-1]))
    placed = {
        horizontal(str(key), each.attrs): each
        for key, each in field.coords.items()
        if each.ndim == 2
    }
    if {"longitude", "latitude"} <= placed.keys():
        x, y = (placed[key].transpose(*field.dims).values for key in ("longitude", "latitude"))
        if np.isfinite([x, y]).all():
            x = np.unwrap(np.unwrap(x, period=360), period=360, axis=0)
            shown, along, names = field.values, [x, y], ["longitude", "latitude"]
    mesh = axes.pcolormesh(*along, shown, vmin=low, vmax=reach, cmap=colours, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set(xlabel=names[0], ylabel=names[1], facecolor="#BBBBBB")
