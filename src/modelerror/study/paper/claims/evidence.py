"""Resample the study's files, so that any function of their means gets a paired interval."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from modelerror.evaluation.figures.labels import point_label
from modelerror.evaluation.intervals import bootstrap_counts, bootstrap_interval
from modelerror.study.figures.summary import best_point
from modelerror.study.paper.claims.rules import Measurement

_DRAWS = 2000


@cache
def _weights(count: int) -> np.ndarray:
    """Return bootstrap weights, the same for every quantity. Row 0 is the sample itself."""
    draws = bootstrap_counts(count, _DRAWS, np.random.default_rng(0))
    return np.vstack([np.ones(count), draws])


def select(data: Any, at: dict[str, Any]) -> Any:
    """Select `at` from the data. A value in `at` that is a list is a closed range."""
    found = data.sel({key: slice(*v) if isinstance(v, list) else v for key, v in at.items()})
    if 0 in found.sizes.values():
        raise KeyError(at)
    return found


class Evidence:
    """Evidence gives one claim its data. It keeps notes, and counts the blow-ups that it meets.

    `within` is a key with the ends of the only part of its range that is to be seen.
    """

    def __init__(self, files: dict[str, Any], within: tuple[str, float, float] | None = None):
        self.files, self.within, self.notes, self.lost = files, within, list[str](), 0
        self.spanned: set[str] = set()  # the keys whose range the claim has looked along

    def file(self, name: str) -> Any:
        return self.files[name]

    def by_interval(self) -> list[xr.Dataset]:
        self.spanned.add("interval")
        low, high = self.within[1:] if self.within and self.within[0] == "interval" else (0, np.inf)
        found = [each for each in self.file("diagnostics") if low <= each["interval"] <= high]
        if not found:
            raise KeyError("interval")
        return found

    def scores(self, sweep: str, method: str, score: str = "rmse", **at: Any) -> xr.DataArray:
        """Return a method's scores in a sweep, by realization."""
        found = select(self.file(sweep)[score], {"method": method, **at}).reset_coords(drop=True)
        self.spanned.update(map(str, found.dims))
        if self.within and self.within[0] in found.dims:
            return select(found, {self.within[0]: list(self.within[1:])})
        return found

    def errors(self, method: str, cycles: int) -> tuple[xr.DataArray, str]:
        """Return the errors by realization and cycle, and the name of the score.

        They cover at least `cycles`, if there are so many.
        """
        found = self.file("evolution")
        return found["run_rmse"].sel({"method": method}, drop=True), found.attrs["score"]

    def means(self, values: xr.DataArray) -> xr.DataArray:
        """Return the mean over realizations or blocks, on a new dimension `draw`."""
        dim = "block" if "block" in values.dims else "realization"
        if dim == "realization":
            self.lost += int(values.isnull().sum())
        values = values.transpose(dim, ...)
        flat, weights = values.values.reshape(len(values), -1), _weights(len(values))
        means = weights @ np.nan_to_num(flat) / (weights @ np.isfinite(flat))
        if len(values) < 2:
            means[1:] = np.nan
        coords = {key: values[key].values for key in values.dims[1:]}
        return xr.DataArray(means.reshape(-1, *values.shape[1:]), coords, ["draw", *coords])

    def best(self, values: xr.DataArray) -> xr.DataArray:
        """Return the values at our best point, chosen on the other half of the replicates.

        Choosing and scoring on the same ones would flatter it.
        """
        dim = "block" if "block" in values.dims else "realization"
        best = best_point(values, dim)
        edge = any(0 < best[key] == values[key].max() for key in best)
        beyond = ", at the edge of our grid, so the true best may lie beyond" if edge else ""
        self.notes.append(f"our best: {point_label(best)}{beyond}")
        even = np.arange(values.sizes[dim]) % 2 == 0
        picks = [
            values.sel(best_point(values.isel({dim: half}), dim), drop=True)
            for half in (~even, even)
        ]
        return picks[0].where(xr.DataArray(even, dims=dim), picks[1])


def to_measurement(draws: xr.DataArray) -> Measurement:
    """Summarize the draws of a value, or of a series along one more dimension."""
    values = draws.transpose("draw", ...).values
    rises = falls = False
    if values.ndim == 2:
        if values.shape[1] < 2:
            return Measurement()
        down, up = bootstrap_interval(np.diff(values[1:]))
        rises, falls = bool((down > 0).any()), bool((up < 0).any())
        values = values[:, -1] / values[:, 0]
    low, high = bootstrap_interval(values[1:])
    return Measurement(float(values[0]), float(low), float(high), rises, falls)
