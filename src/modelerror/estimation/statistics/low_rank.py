"""Find the leading modes of a covariance that is too large to hold."""

import numpy as np

from modelerror.base.kernels.arrays import Array

DENSE_LIMIT = 2000  # values, up to which P_m is held in full
DEFAULT_RANK = 20
_SPARE_MODES = 20  # carried beyond those asked for, so that a mode that starts weak can grow
_NEW_ROWS = 32
_COLUMNS_AT_ONCE = 8192


class Sketch:
    """A Sketch is a truncated, streamed SVD: a few rows B with BᵀB ≈ AᵀA, as rows of A arrive.

    What is dropped is positive semi-definite, so B never claims more variance than there is.
    It is exact if the rank of A is at most `rank` + 20.
    """

    def __init__(self, size: int, rank: int, times: int = 0) -> None:
        """Given `times`, the number of rows to come, it also tracks how B is made of them."""
        self._rank, self._kept, self._used = rank, rank + _SPARE_MODES, 0
        self._rows = np.empty((self._kept + max(_NEW_ROWS, rank), size))
        self._shares, self._seen = np.zeros((len(self._rows), times)), 0

    def add(self, block: Array) -> None:
        for row in block:
            if self._used == len(self._rows):
                self._compress(self._kept)
            self._rows[self._used] = row
            self._shares[self._used] = np.arange(self._shares.shape[1]) == self._seen
            self._used, self._seen = self._used + 1, self._seen + 1

    def modes(self) -> Array:
        """Return orthogonal rows, longest first."""
        self._compress(self._rank)
        return self._rows[: self._used].copy()

    def weights(self) -> Array:
        """Return rows W with WᵀW ≈ AAᵀ."""
        self._compress(self._kept)
        rows = self._rows[: self._used]
        return np.sqrt(np.einsum("mi,mi->m", rows, rows))[:, None] * self._shares[: self._used]

    def _compress(self, keep: int) -> None:
        rows = self._rows[: self._used]
        rotation = np.linalg.eigh(rows @ rows.T)[1].T[::-1][:keep].copy()
        self._used = len(rotation)
        self._shares[: self._used] = rotation @ self._shares[: len(rows)]
        for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            columns = rows[:, start : start + _COLUMNS_AT_ONCE]
            columns[: self._used] = rotation @ columns
