"""Compute the differences and the waves of a regular grid that all variables share.

Fields are (realization, …the grid's axes…, member). Lengths are in the shortest cell's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble

# The wave numbers at which the bands peak. π is the shortest wave along an axis.
PEAKS = np.pi * np.array([0, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1])


@dataclass(frozen=True, eq=False)
class Grid:
    sites: Array  # (variable, …axes): the place in the state of each value
    periodic: tuple[bool, ...]
    spacing: tuple[float, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sites.shape[1:]

    def fields(self, ensemble: Ensemble) -> Array:
        """Return an ensemble as read-only fields, (variable, realization, …axes, member)."""
        if self._is_in_order:
            return ensemble.reshape(len(ensemble), *self.sites.shape, -1).swapaxes(0, 1)
        return ensemble[:, self.sites].swapaxes(0, 1)

    def ensemble(self, fields: Array) -> Ensemble:
        """Turn fields back into an ensemble."""
        joined = fields.swapaxes(0, 1).reshape(fields.shape[1], self.sites.size, -1)
        return joined if self._is_in_order else joined[:, np.argsort(self.sites.ravel())]

    @cached_property
    def _is_in_order(self) -> bool:
        return np.array_equal(self.sites.ravel(), np.arange(self.sites.size))

    def slope(self, field: Array, axis: int) -> Array:
        """Differentiate along `axis` by centred differences, and one-sided ones at a boundary."""
        return self._multiply_along(self._differences[axis], field, axis)

    @cached_property
    def _differences(self) -> list[Array]:
        axes = zip(self.shape, self.periodic, self.spacing, strict=True)
        return [_difference(n, periodic) / spacing for n, periodic, spacing in axes]

    def waves(self, field: Array) -> Array:
        """Expand a field in orthonormal sines and cosines, or cosines alone on a bounded axis."""
        for axis, (basis, _) in enumerate(self._bases):
            field = self._multiply_along(basis, field, axis)
        return field

    def points(self, waves: Array) -> Array:
        for axis, (basis, _) in enumerate(self._bases):
            waves = self._multiply_along(basis.T, waves, axis)
        return waves

    def _multiply_along(self, matrix: Array, field: Array, axis: int) -> Array:
        behind = math.prod(self.shape[axis + 1 :]) * field.shape[-1]
        return (matrix @ field.reshape(-1, len(matrix), behind)).reshape(field.shape)

    @cached_property
    def _bases(self) -> list[tuple[Array, Array]]:
        return [_basis(*axis) for axis in zip(self.shape, self.periodic, strict=True)]

    @cached_property
    def _angles(self) -> tuple[Array, ...]:
        """Return each wave's change of phase from one point to the next, along each axis."""
        return tuple(np.meshgrid(*(angles for _, angles in self._bases), indexing="ij"))

    @cached_property
    def wave_number(self) -> Array:
        """Return |k| of each wave."""
        return np.sqrt(sum((a / h) ** 2 for a, h in zip(self._angles, self.spacing, strict=True)))

    @cached_property
    def laplacian(self) -> Array:
        """Return the factor of second differences on each wave. No flux passes a boundary."""
        pairs = zip(self._angles, self.spacing, strict=True)
        return np.sum([(2 * np.cos(angle) - 2) / h**2 for angle, h in pairs], axis=0)

    @cached_property
    def bands(self) -> Array:
        """Return the weights of each band of wave numbers, (band, …axes), which sum to 1.

        Each falls from 1 at its peak to 0 at the next band's.
        """
        return np.array([np.interp(self.wave_number, PEAKS, row) for row in np.eye(len(PEAKS))])

    def spectrum(self, ensemble: Ensemble) -> Array:
        """Return the mean square in each band of wave numbers, (variable, ring).

        Ring j has j waves along the longest axis. The rings sum to the field's mean square.
        """
        longest = max(n * h for n, h in zip(self.shape, self.spacing, strict=True))
        rings = np.rint(self.wave_number * longest / (2 * np.pi) + 1e-9).astype(int).ravel()
        squares = (self.waves(self.fields(ensemble)) ** 2).mean(axis=(1, -1)) / len(rings)
        return np.array([np.bincount(rings, values.ravel()) for values in squares])


def _difference(n: int, periodic: bool) -> Array:
    if not periodic:
        return np.asarray(np.gradient(np.eye(n), axis=0))
    return (np.roll(np.eye(n), 1, axis=1) - np.roll(np.eye(n), -1, axis=1)) / 2


def _basis(n: int, periodic: bool) -> tuple[Array, Array]:
    """Return an axis's orthonormal basis, (wave, point), and each wave's angle."""
    index = np.arange(n)
    if periodic:
        angles = 2 * np.pi * np.minimum(index, n - index) / n
        phases = 2 * np.pi * np.outer(index, index) / n
        basis = np.cos(phases) + np.sin(phases)  # Hartley's
    else:
        angles = np.pi * index / n
        basis = np.cos(np.outer(angles, index + 0.5))
    return basis / np.linalg.norm(basis, axis=1, keepdims=True), angles
