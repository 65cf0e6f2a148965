"""Plot estimated statistics."""

import warnings

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.archives.describe.cf_state import horizontal
from modelerror.base.files import FilePath, atomic_write
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.read_statistics import estimated_names
from modelerror.evaluation.figures.style import BLACK, BLUE, ORANGE, PAGE, figure_style

_MOST_CELLS = 1000  # along an axis of a map
_MOST_VARIABLES = 24


def plot(statistics: xr.Dataset, path: FilePath) -> None:
    """Draw each variable, the spectrum, and what the corrections explain at held-out times."""
    every = estimated_names(statistics)
    names, kinds = every[:_MOST_VARIABLES], ["bias", "variance"]
    if f"{names[0]}_slope" in statistics:
        kinds.insert(1, "slope")
    with (
        figure_style(),
        warnings.catch_warnings(action="ignore", category=UserWarning),
        matplotlib.rc_context({"text.parse_math": False}),
    ):
        heights = [2.3] * len(names) + [max(2.3, 0.9 + 0.4 * len(names))]
        figure = Figure((PAGE * len(kinds) / 2, sum(heights)))
        if len(names) < len(every):
            figure.suptitle(f"The first {len(names)} of {len(every)} variables")
        grid = figure.add_gridspec(len(names) + 1, len(kinds), height_ratios=heights)
        for row, name in enumerate(names):
            for column, kind in enumerate(kinds):
                _draw(figure.add_subplot(grid[row, column]), statistics, name, kind)
        _skill(figure.add_subplot(grid[-1, :-1]), statistics, names, kinds[:-1])
        _spectrum(figure.add_subplot(grid[-1, -1]), statistics)
        with atomic_write(path) as partial:
            figure.savefig(partial)


def _skill(axes: Axes, statistics: xr.Dataset, names: list[str], kinds: list[str]) -> None:
    bars = {"bias": ("The mean", BLUE), "slope": ("The mean with the slope", ORANGE)}
    height = 0.7 / len(kinds)
    for at, kind in enumerate(kinds):
        shares = [100 * statistics[f"{name}_{kind}"].attrs["explained"] for name in names]
        places = np.arange(len(names)) + height * (at - (len(kinds) - 1) / 2)
        drawn = axes.barh(places, shares, height, label=bars[kind][0], color=bars[kind][1])
        axes.bar_label(drawn, fmt="%.1f", padding=2)
    axes.vlines(0, -0.5, len(names) - 0.5, color=BLACK, linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.set(xlabel="Share of the increments' mean square, %", ylim=(len(names) - 0.5, -1.1))
    axes.set_title("Explained at held-out times")
    axes.legend(loc="upper left", ncols=2)


def _spectrum(axes: Axes, statistics: xr.Dataset) -> None:
    shares = statistics["variance_fraction"].values.reshape(-1, statistics.sizes["mode"])
    axes.plot(statistics["mode"], shares.T, "o-", color=BLUE)
    axes.set(xlabel="Mode", ylabel="Share of the variance", title="Spectrum", ylim=(0, None))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _draw(axes: Axes, statistics: xr.Dataset, name: str, kind: str) -> None:
    variable = statistics.variables[f"{name}_{kind}"]
    long_dims = [str(dim) for dim, size in variable.sizes.items() if size > 1]
    shown, averaged = long_dims[-2:], long_dims[:-2]
    thinning = {dim: slice(None, None, 1 + variable.sizes[dim] // _MOST_CELLS) for dim in shown}
    values = _mean_over_layers(variable.isel(thinning), shown)
    coords = {}
    for key in map(str, statistics.coords):
        coordinate = statistics.variables[key]
        if (
            coordinate.dims
            and set(coordinate.dims) <= set(shown)
            and coordinate.dtype.kind in "iuf"
        ):
            coords[key] = coordinate.isel(thinning, missing_dims="ignore")
    title = f"{name}: {kind}"
    axes.set_title(f"{title}, mean over {', '.join(averaged)}" if averaged else title)
    units = variable.attrs.get("units", "1")
    label = kind if units == "1" else f"{kind}, {units}"
    along = [_axis(coords, dim, size) for dim, size in zip(shown, values.shape, strict=True)]
    if not shown:
        axes.bar_label(axes.bar([name], values.ravel(), 0.3, color=BLUE), fmt="%.3g")
        axes.set(xlim=(-1, 1), ylabel=label)
        axes.margins(y=0.15)
        return
    if len(shown) == 1:
        axes.plot(*along, values, ".-", color=BLUE)
        axes.set(xlabel=shown[0], ylabel=label)
        return
    if places := _longitudes_and_latitudes(coords, shown):
        (x, y), axis_names = places, ["longitude", "latitude"]
    else:
        values = values[np.ix_(*map(np.argsort, along))]
        (y, x), axis_names = map(np.sort, along), shown[::-1]
    reach = float(np.abs(np.nan_to_num(values)).max()) or 1.0
    low, colours = (0, "viridis") if kind == "variance" else (-reach, "RdBu_r")
    mesh = axes.pcolormesh(x, y, values, vmin=low, vmax=reach, cmap=colours, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.set(xlabel=axis_names[0], ylabel=axis_names[1], facecolor="#BBBBBB")


def _mean_over_layers(variable: xr.Variable, shown: list[str]) -> Array:
    """Average one layer at a time, since the whole may be large."""
    others = {dim: size for dim, size in variable.sizes.items() if dim not in shown}
    total, count = np.zeros((2, *(variable.sizes[dim] for dim in shown)))
    for position in np.ndindex(*others.values()):
        layer = variable.isel(dict(zip(others, position, strict=True))).values
        total, count = total + np.nan_to_num(layer), count + np.isfinite(layer)
    return total / np.where(count > 0, count, np.nan)


def _axis(coords: dict[str, xr.Variable], dim: str, size: int) -> Array:
    """A coordinate may have the name of a dimension and lie on two."""
    if dim in coords and coords[dim].dims == (dim,) and np.isfinite(coords[dim].values).all():
        return coords[dim].values
    return np.arange(size)


def _longitudes_and_latitudes(coords: dict[str, xr.Variable], dims: list[str]) -> list[Array]:
    """Return the coordinates of a curvilinear grid, and none for any other."""
    by_kind = {
        horizontal(key, coordinate.attrs): coordinate
        for key, coordinate in coords.items()
        if coordinate.ndim == 2
    }
    if not {"longitude", "latitude"} <= by_kind.keys():
        return []
    x, y = (by_kind[kind].transpose(*dims).values for kind in ("longitude", "latitude"))
    if not np.isfinite([x, y]).all():
        return []
    return [np.unwrap(np.unwrap(x, period=360), period=360, axis=0), y]
