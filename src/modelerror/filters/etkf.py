"""The ensemble transform Kalman filter, with the symmetric square root."""

from typing import NamedTuple

import numpy as np

from modelerror.filters.algebra import padded, row_mean, solve, square_roots
from modelerror.filters.scheme import Analysis
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.jit import kernel
from modelerror.kernels.lanes import aligned


class Dense(NamedTuple):
    """The observed columns of the taper, and of a covariance Q that is added in the gain."""

    weights: Array  # Ω Hᵀ, (site, observation). Its precision is that of the work on deviations
    added: Array  # Q Hᵀ


@kernel
def etkf(ensemble: Ensemble, observations: Array, terms: Analysis, taper: Dense) -> None:
    """Replace the forecast by the analysis, given observations of shape (realization, M).

    The deviations become X′T with T = (I + Yᵀ Y)^−½, Y = H X′ / √((k − 1) R). With fewer
    observations than members the same is had from an M×M problem: for C = I + Y Yᵀ,
    X′T = X′ − X′ Yᵀ (C + C^½)⁻¹ Y.
    """
    runs, sites, members = ensemble.shape
    count = len(terms.observed)
    size = min(count, members)
    scale = 1 / ((members - 1) * terms.variance)
    mean, precision = np.empty(sites), taper.weights.dtype
    x, change = np.empty((sites, members), precision), np.empty((sites, members), precision)
    pht, gain = np.empty((sites, count), precision), np.empty((sites, count), precision)
    hx, a = np.empty((count, members), precision), np.empty((size, size), precision)
    work = np.empty((4, size, size), precision)
    for_mean = aligned(1, count, padded(count + 1))[0]
    for_spread = aligned(1, size, padded(2 * size))[0]
    for run in range(runs):
        _split(ensemble[run], terms, mean, x, hx)
        np.dot(x, hx.T, pht)
        _update_mean(terms, taper, observations[run], mean, pht, members, gain, for_mean)
        if count <= members:
            for i in range(count):
                for j in range(count):
                    a[i, j] = scale * pht[terms.observed[i], j]
            root, _ = square_roots(a, work)
            _invert_sum(a, root, for_spread)
            np.dot(pht, a, gain)
            np.dot(gain, hx, change)
            _join(ensemble[run], mean, 1.0, x, -scale, change)
        else:
            np.dot(hx.T, hx, a)
            for i in range(members):
                for m in range(members):
                    a[i, m] *= scale
            _, transform = square_roots(a, work)
            np.dot(x, transform, change)
            _join(ensemble[run], mean, 0.0, x, 1.0, change)


@kernel
def _split(state: Array, terms: Analysis, mean: Array, x: Array, hx: Array) -> None:
    """One run's members into their mean, X′ and H X′."""
    sites, members = state.shape
    for i in range(sites):
        mean[i] = row_mean(state, i)
    for i in range(sites):  # apart, so that no row waits for its own sum
        middle = mean[i]
        for m in range(members):
            x[i, m] = terms.deviation_scale * (state[i, m] - middle)
    for j, site in enumerate(terms.observed):
        for m in range(members):
            hx[j, m] = x[site, m]


@kernel
def _join(state: Array, mean: Array, kept: float, x: Array, scale: float, change: Array) -> None:
    """state = mean + kept · x + scale · change"""
    for i in range(len(state)):
        middle = mean[i]
        for m in range(state.shape[1]):
            state[i, m] = middle + kept * x[i, m] + scale * change[i, m]


@kernel
def _update_mean(
    terms: Analysis,
    dense: Dense,
    y: Array,
    mean: Array,
    pht: Array,
    members: int,
    bht: Array,
    system: Array,
) -> None:
    """mean += B Hᵀ (H B Hᵀ + R)⁻¹ (y − H mean), with B = (1 + δ) P∘Ω + Q."""
    (observed, variance, inflation, _, _), (taper, added) = terms, dense
    count = len(observed)
    for i in range(len(mean)):
        for j in range(count):
            bht[i, j] = inflation / (members - 1) * pht[i, j] * taper[i, j] + added[i, j]
    for i in range(count):
        for j in range(count):
            system[i, j] = bht[observed[i], j]
        system[i, i] += variance
        system[i, count] = y[i] - mean[observed[i]]
    solve(system)
    for j in range(count):
        weight = system[j, count]
        for i in range(len(mean)):
            mean[i] += bht[i, j] * weight


@kernel
def _invert_sum(a: Array, root: Array, system: Array) -> None:
    """a = (I + a + root)⁻¹"""
    size = len(a)
    for i in range(size):
        for j in range(size):
            system[i, j] = (i == j) + a[i, j] + root[i, j]
            system[i, size + j] = i == j
    solve(system)
    for i in range(size):
        for j in range(size):
            a[i, j] = system[i, size + j]
