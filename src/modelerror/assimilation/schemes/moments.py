"""Compute an ensemble's mean and variance. This is compiled, as each cycle needs them twice."""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.schemes.algebra import row_mean
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, load, total, zeros


class Moments(NamedTuple):
    """These are the mean and variance over members, each (realization, site)."""

    mean: Array
    variance: Array


@kernel
def moments(ensemble: Ensemble) -> tuple[Array, Array]:
    """Return the mean and unbiased variance over members, each (realization, site)."""
    runs, sites, members = ensemble.shape
    mean, variance = np.empty((runs, sites)), np.empty((runs, sites))
    whole = members // WIDTH * WIDTH
    for run in range(runs):
        x = ensemble[run]
        for i in range(sites):
            mean[run, i] = row_mean(x, i)
        for i in range(sites):
            middle, squares = mean[run, i], zeros()
            for m in range(0, whole, WIDTH):
                deviation = load(x, i, m) - middle
                squares = squares + deviation * deviation
            value = total(squares)
            for m in range(whole, members):
                value += (x[i, m] - middle) ** 2
            variance[run, i] = value / (members - 1)
    return mean, variance
