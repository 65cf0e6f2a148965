"""Accumulate a mean and a variance in a way that loses no digits to a large mean."""

import numpy as np

from modelerror.base.kernels.arrays import Array


class GappyMoments:
    """GappyMoments accumulates each column's mean and variance, and skips NaN."""

    count: Array

    def add(self, block: Array) -> Array | None:
        """Take rows (time, value), and return where they were missing, if anywhere.

        It leaves the rows less `origin`, with zero for the missing values.
        """
        if not hasattr(self, "count"):
            self.count = np.zeros(block.shape[1], int)
            self.origin, self._sum, self._squares = np.zeros((3, block.shape[1]))
        # Each column is measured from its first value, so that a large mean costs no digits.
        if len(fresh := np.flatnonzero(self.count == 0)):
            first = block[0, fresh]
            late = np.isnan(first)
            first[late] = np.fmax.reduce(block[:, fresh[late]], axis=0)
            self.origin[fresh] = np.nan_to_num(first)
        block -= self.origin
        total = block.sum(axis=0)
        self.count += len(block)
        missing = None
        if np.isnan(total).any():
            missing = np.isnan(block)
            block[missing] = 0
            total = block.sum(axis=0)
            self.count -= missing.sum(axis=0)
        self._sum += total
        self._squares += np.einsum("ti,ti->i", block, block)
        return missing

    @property
    def _counted(self) -> Array:
        return np.where(self.count > 1, self.count, np.nan)

    @property
    def mean(self) -> Array:
        return self.origin + self._sum / self._counted

    def variance(self) -> Array:
        return (self._squares - self._sum**2 / self._counted).clip(0) / (self._counted - 1)
