"""A Gaussian process through the losses that were tried, which says where to try next."""

import numpy as np

from modelerror.kernels.arrays import Array

_LENGTHS = (0.15, 0.3, 0.6, 1.2, 2.4, 6.0)  # as shares of a setting's range
_NOISES = (1e-4, 1e-3, 1e-2, 1e-1)  # as shares of the losses' variance


class Surrogate:
    """`points` is (trial, setting). It takes the lengths and noise that make `losses` likeliest."""

    def __init__(self, points: Array, losses: Array) -> None:
        # It expects the worst where nothing was tried, which keeps the search from the corners.
        self.points, self.values = points, (losses - losses.max()) / (losses.std() or 1.0)
        self.lengths, self.noise = np.full(points.shape[1], 0.6), 1e-2
        for _ in range(2):
            for axis in range(points.shape[1]):
                options = np.tile(self.lengths, (len(_LENGTHS), 1))
                options[:, axis] = _LENGTHS
                self.lengths = min(options, key=lambda lengths: self._misfit(lengths, self.noise))
            self.noise = min(_NOISES, key=lambda noise: self._misfit(self.lengths, noise))

    def proposals(self, options: Array, count: int) -> Array:
        """The option that is expected to be best, and then those that could well be."""
        matrix = self._matrix(self.points, self.lengths, self.noise)
        weights = np.linalg.solve(matrix, self.values)
        mean = _correlation(options, self.points, self.lengths) @ weights
        size, taken = np.sqrt(self.values @ weights / len(weights)), [int(mean.argmin())]
        while len(taken) < count:
            tried = np.concatenate([self.points, options[taken]])
            near = _correlation(options, tried, self.lengths)
            inverse = np.linalg.inv(self._matrix(tried, self.lengths, self.noise))
            uncertainty = size * np.sqrt((1 - ((near @ inverse) * near).sum(axis=1)).clip(0))
            hopes = mean - 1.5 * uncertainty
            hopes[taken] = np.inf
            taken.append(int(hopes.argmin()))
        return options[taken]

    def _matrix(self, points: Array, lengths: Array, noise: float) -> Array:
        return _correlation(points, points, lengths) + noise * np.eye(len(points))

    def _misfit(self, lengths: Array, noise: float) -> float:
        """−2 log likelihood, at the likeliest variance."""
        matrix = self._matrix(self.points, lengths, noise)
        variance = self.values @ np.linalg.solve(matrix, self.values) / len(matrix)
        return float(len(matrix) * np.log(variance + 1e-12) + np.linalg.slogdet(matrix)[1])


def _correlation(points: Array, others: Array, lengths: Array) -> Array:
    """Matérn's, of order 5/2."""
    r = np.sqrt(5) * np.linalg.norm((points[:, None] - others) / lengths, axis=2)
    return (1 + r + r**2 / 3) * np.exp(-r)
