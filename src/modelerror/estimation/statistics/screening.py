"""This is the one rule by which a few stretches of a series are found to dominate it."""

import numpy as np

from modelerror.base.kernels.arrays import Array

RATIO = 4.0


def outlying(mean_squares: Array, ratio: float = RATIO) -> Array:
    """Flag those whose RMS is over `ratio` times the median. NaN is neither counted nor flagged."""
    known = mean_squares[np.isfinite(mean_squares)]
    if len(known) < 3 or not (median := np.median(known)) > 0:
        return np.zeros(len(mean_squares), bool)
    return mean_squares > ratio**2 * median
