"""These classes hold the model error that a treatment assumes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, symmetric_root
from modelerror.base.kernels.grid import Grid
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.scales import Scales
from modelerror.estimation.statistics.regression import Line

# What multiplies the mean increment before it is added to a forecast.
BIAS_SIGNS = {"printed": -1.0, "derived": 1.0, "none": 0.0}
_WRITTEN_OUT = 5000  # sites, up to which modes plus a diagonal become a matrix on request


@dataclass(frozen=True, eq=False)
class Full:
    """Full holds P_m as a matrix."""

    matrix: Array
    unit: Array | None = None  # (site,), in which the root is symmetric; draws then scale with it

    @cached_property
    def root(self) -> Array:
        if self.unit is None:
            return symmetric_root(self.matrix)
        return self.unit[:, None] * self.times(1 / self.unit).root

    def white(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of the white noise from which `colour` makes draws of this shape."""
        return shape

    def colour(self, white: Array) -> Array:
        return self.root @ white

    def times(self, factors: Array) -> "Full":
        return Full(self.matrix * factors * factors[:, None])


@dataclass(frozen=True, eq=False)
class LowRank:
    """LowRank holds P_m as FᵀF + D, as `estimate` keeps it for a large state."""

    factor: Array  # (mode, site)
    remainder: Array  # (site,)

    def white(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape[0], len(self.factor) + shape[1], shape[2]

    def colour(self, white: Array) -> Array:
        draws = self.factor.T @ white[:, : len(self.factor)]
        draws += np.sqrt(self.remainder)[:, None] * white[:, len(self.factor) :]
        return draws

    def times(self, factors: Array) -> "LowRank":
        return LowRank(self.factor * factors, self.remainder * factors**2)


@dataclass(frozen=True, eq=False)
class Homogeneous:
    """Homogeneous holds a P_m that is the same all over a grid, but for a `unit` at each site."""

    grid: Grid
    roots: Array  # (…axes, variable, variable): of the covariance in each wave
    unit: Array

    def white(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape

    def colour(self, white: Array) -> Array:
        waves = np.stack([self.grid.waves(field) for field in self.grid.fields(white)], axis=-2)
        mixed = np.moveaxis(self.roots @ waves, -2, 0)
        fields = np.array([self.grid.points(variable) for variable in mixed])
        return np.ascontiguousarray(self.grid.ensemble(fields) * self.unit[:, None])

    def times(self, factors: Array) -> "Homogeneous":
        return Homogeneous(self.grid, self.roots, self.unit * factors)


@dataclass(frozen=True)
class ErrorStatistics:
    """ErrorStatistics describe the model error over one cycle.

    It is that of analysis − forecast, until `with_sign` is used.
    """

    bias: Array  # (site,)
    spread: Full | LowRank | Homogeneous  # P_m, in the form in which it is held
    stored: Array | None = None  # (time, site): analysis − forecast, for resampling
    sign: float = 1.0  # s, by which `with_sign` has multiplied `bias`

    def __deepcopy__(self, memo: dict) -> "ErrorStatistics":
        return self  # it never changes, so the copies of a treatment can share it

    def times(self, factors: Array) -> "ErrorStatistics":
        """Return the statistics in other units, given a factor for each site."""
        stored = None if self.stored is None else self.stored * factors
        return ErrorStatistics(self.bias * factors, self.spread.times(factors), stored, self.sign)

    def standardized(self, scales: Scales | None) -> "ErrorStatistics":
        """Return the statistics in the standard units of `scales`."""
        return self if scales is None else self.times(1 / scales.scale)

    def drawn_in(self, unit: Array | None) -> "ErrorStatistics":
        """Return the same statistics, with the draws that they would give in standard units."""
        if unit is None or not isinstance(self.spread, Full):
            return self
        return replace(self, spread=Full(self.spread.matrix, unit))

    @cached_property
    def _full(self) -> Full:
        if isinstance(self.spread, LowRank) and len(self.bias) <= _WRITTEN_OUT:
            factor = self.spread.factor
            return Full(factor.T @ factor + np.diag(self.spread.remainder))
        if not isinstance(self.spread, Full):
            raise InputError(
                "P_m of so many grid points is not held in full; use statistics.sample"
            )
        return self.spread

    @property
    def covariance(self) -> Array:
        return self._full.matrix

    @property
    def root(self) -> Array:
        """Return the symmetric square root of the covariance."""
        return self._full.root

    @cached_property
    def increments(self) -> Array | None:
        return None if self.stored is None else self.signed(self.stored)

    def signed(self, increments: Array) -> Array:
        return self.sign * increments if self.sign else increments - self._stored_mean

    @cached_property
    def _stored_mean(self) -> Array:
        return np.asarray(self.stored).mean(axis=0)

    def random_part(self, shape: tuple[int, ...], noise: Noise) -> Array:
        """Return read-only draws from N(0, P_m), of shape (realization, site, member)."""
        return noise.coloured(self.spread.white(shape), self.spread.colour)

    def sample(self, shape: tuple[int, ...], noise: Noise) -> Array:
        """Draw from N(b_m, P_m)."""
        return self.random_part(shape, noise) + self.bias[:, None]


def with_sign(statistics: ErrorStatistics, bias_sign: str) -> ErrorStatistics:
    """Read statistics of analysis − forecast with the given sign of the bias."""
    return replace(
        statistics, bias=BIAS_SIGNS[bias_sign] * statistics.bias, sign=BIAS_SIGNS[bias_sign]
    )


class Regression(NamedTuple):
    """A Regression holds what `estimate --slope` finds, by site. P_m is that of the residual."""

    statistics: ErrorStatistics
    line: Line

    def standardized(self, scales: Scales | None) -> "Regression":
        """Return the regression in the standard units of `scales`."""
        if scales is None:
            return self
        slope, *levels = self.line
        line = Line(slope, *((level - scales.centre) / scales.scale for level in levels))
        return Regression(self.statistics.times(1 / scales.scale), line)
