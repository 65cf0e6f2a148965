"""This is the ensemble transform Kalman filter (ETKF), as in Mitchell and Carrassi (2015), section
3.

With the forecast mean x̄, its deviations X′ and P = X′ X′ᵀ / (k − 1), the analysis is

    B  = (1 + δ) P∘Ω + Q                     equations 22 and 27; Q = α² P_m in ETKF-TC, else 0
    x̄ ← x̄ + B Hᵀ (H B Hᵀ + R)⁻¹ (y − H x̄)    equations 15 and 16
    X′ ← X′ T                                equation 19
    T  = (I + Yᵀ Y)^−½,  Y = H X′ / √((k − 1) R)    equations 20 and 21

As in the paper, δ, Ω and Q act on the mean only. `etkf_analysis` in examples/paper_in_numpy.py is
the same in ten lines of NumPy, and a test holds the two together. The kernel here is longer because
it allocates nothing within its loop over realizations, forms only the observed columns of P, and
finds T in the smaller of observation and ensemble space.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from modelerror.assimilation.schemes import localization
from modelerror.assimilation.schemes.algebra import (
    add_product,
    multiply,
    padded_matrix,
    row_mean,
    solve,
    square_roots,
    unpadded,
)
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.past import Past, empty_update, smooth_row
from modelerror.assimilation.schemes.scheme import Analysis, Rows, Scheme
from modelerror.base.kernels.arrays import Array, Ensemble, symmetric_root
from modelerror.base.kernels.jit import kernel
from modelerror.systems.problem import Problem

# With a smaller R, the climate of Lorenz-96 would leave the transform under three digits.
_LEAST_VARIANCE_IN_SINGLE_PRECISION = 0.01


class Dense(NamedTuple):
    """This holds the observed columns of the localization Ω, and of any covariance Q added in the
    gain.
    """

    weights: Array  # Ω Hᵀ, (site, observation). Its precision is that of the work on deviations
    added: Array  # Q Hᵀ


class ETKF(Scheme):
    """The mean uses the gain of (1 + δ) P∘Ω. The deviations use the symmetric transform."""

    name, label = "etkf", "ETKF"
    is_local = False
    added_root: Array | None = None  # Q^½, kept if the observations are not rows of the state

    def __init__(self, problem: Problem, *arguments: Any) -> None:
        super().__init__(problem, *arguments)
        is_precise = self.terms.variance < _LEAST_VARIANCE_IN_SINGLE_PRECISION
        if problem.single_precision and not self.appends_misfits and not is_precise:
            weights = self.localization.weights.astype(np.float32)
            self.localization = self.localization._replace(weights=weights)

    @staticmethod
    @lru_cache(maxsize=32)
    def localize(rows: Rows, radius: float | None, taper: str) -> Dense:
        weights = localization.weights(rows.points.distances(rows.observed), radius, taper)
        # Every observation reaches in full a parameter that has no position.
        sites = rows.state.sites
        of_parameters = weights[:sites] if rows.parameters_at_sites else 1.0
        weights = np.insert(weights, [sites] * rows.parameters, of_parameters, axis=0)
        return Dense(np.ascontiguousarray(weights), np.zeros(weights.shape))

    def add_to_gain(self, covariance: Array) -> None:
        if self.appends_misfits:
            self.added_root = symmetric_root(covariance)
        else:
            added = np.zeros(self.localization.added.shape)
            added[: self.sites] = covariance[:, self.terms.observed]
            self.localization = self.localization._replace(added=added)

    def update(
        self,
        ensemble: Ensemble,
        observations: Array,
        terms: Analysis,
        departures: Departures,
        past: Past,
    ) -> None:
        if self.added_root is None:
            etkf(ensemble, observations, terms, self.localization, past)
            return
        columns = _observed_columns(self.added_root, departures, ensemble[:, : self.sites])
        for run, added in enumerate(columns):
            dense = self.localization._replace(added=added)
            this_run = slice(run, run + 1)
            etkf(ensemble[this_run], observations[this_run], terms, dense, past.of_run(run))


def _observed_columns(root: Array, departures: Departures, ensemble: Ensemble) -> Array:
    """Return Q Hᵀ stacked on H Q Hᵀ for each run.

    H is the operator's slope between the mean − Q^½ and the mean + Q^½.
    """
    mean = ensemble.mean(axis=2, keepdims=True)
    slopes = (departures.misfits(mean + root) - departures.misfits(mean - root)) / 2
    rows = np.concatenate([np.broadcast_to(root, (len(mean), *root.shape)), slopes], axis=1)
    return np.ascontiguousarray(rows @ slopes.swapaxes(1, 2))


@kernel
def etkf(
    ensemble: Ensemble, observations: Array, terms: Analysis, dense: Dense, past: Past
) -> None:
    """Replace the forecast by the analysis, given observations of shape (realization, M).

    The deviations become X′T with T = (I + Yᵀ Y)^−½, Y = H X′ / √((k − 1) R). With fewer
    observations than members the same is had from an M×M problem: for C = I + Y Yᵀ,
    X′T = X′ − X′ Yᵀ (C + C^½)⁻¹ Y.
    """
    runs, sites, members = ensemble.shape
    count = len(terms.observed)
    size = min(count, members)
    scale = 1 / ((members - 1) * terms.variance)
    like = dense.weights  # whose precision the work takes
    mean, a = np.empty(sites), np.empty((size, size), like.dtype)
    x, change = np.empty((sites, members), like.dtype), np.empty((sites, members), like.dtype)
    hx, hx_transposed = np.empty((count, members), like.dtype), padded_matrix(members, count, like)
    pht, gain = padded_matrix(sites, count, like), padded_matrix(sites, count, like)
    square = padded_matrix(size, size, like)
    work = padded_matrix(4 * size, size, like).reshape(4, size, -1)
    for_mean = padded_matrix(count, count + 1, mean)
    for_spread = padded_matrix(size, 2 * size, mean)
    for run in range(runs):
        _split(ensemble[run], terms, mean, x, hx, hx_transposed)
        multiply(pht, x, hx_transposed)
        _update_mean(terms, dense, observations[run], mean, pht, members, gain, for_mean)
        if count <= members:
            for i in range(count):
                for j in range(count):
                    a[i, j] = scale * pht[terms.observed[i], j]
            root, _ = square_roots(a, work)
            _invert_sum(a, root, for_spread, square)
            multiply(gain, pht, square)
            np.dot(unpadded(gain, count), hx, change)
            _join(ensemble[run], mean, 1.0, x, -scale, change)
            if past.mean.size:
                _smooth(past, run, terms, dense, hx, for_mean[:, count], square)
        else:
            np.dot(hx.T, hx, a)
            for i in range(members):
                for m in range(members):
                    a[i, m] *= scale
            transform = unpadded(square_roots(a, work)[1], members)
            np.dot(x, transform, change)
            _join(ensemble[run], mean, 0.0, x, 1.0, change)
            if past.mean.size:
                _smooth(past, run, terms, dense, hx, for_mean[:, count], transform)


@kernel
def _split(
    state: Array, terms: Analysis, mean: Array, x: Array, hx: Array, hx_transposed: Array
) -> None:
    """Split one run's members into their mean, X′ and H X′."""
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
    for m in range(members):
        for j in range(len(hx)):
            hx_transposed[m, j] = hx[j, m]


@kernel
def _join(state: Array, mean: Array, kept: float, x: Array, scale: float, change: Array) -> None:
    """Set state = mean + kept · x + scale · change."""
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
    """Add B Hᵀ (H B Hᵀ + R)⁻¹ (y − H mean) to the mean, with B = (1 + δ) P∘Ω + Q."""
    observed, variance = terms.observed, terms.variance
    weights, added = dense
    factor = terms.gain_inflation / (members - 1)  # (1 + δ) / (k − 1)
    count = len(observed)
    for i in range(len(mean)):
        for j in range(count):
            bht[i, j] = factor * pht[i, j] * weights[i, j] + added[i, j]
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
def _invert_sum(a: Array, root: Array, system: Array, inverse: Array) -> None:
    """Set inverse = (I + a + root)⁻¹."""
    size = len(a)
    for i in range(size):
        for j in range(size):
            system[i, j] = (i == j) + a[i, j] + root[i, j]
            system[i, size + j] = i == j
    solve(system)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = system[i, size + j]


@kernel
def _smooth(
    past: Past, run: int, terms: Analysis, dense: Dense, hx: Array, solved: Array, matrix: Array
) -> None:
    """Update a smoother's earlier means with the localized gain, and its deviations with T.

    `solved` is (H B Hᵀ + R)⁻¹ (y − H x̄). `matrix` is (C + C^½)⁻¹ or, with more observations than
    members, T itself.
    """
    (count, members), rows, n = hx.shape, past.mean.shape[1], len(matrix)
    y, update = hx.astype(np.float64), empty_update(past, n)
    pulls = dense.weights[:rows] * (solved * np.sqrt(terms.gain_inflation) / (members - 1))
    if count <= members:
        add_product(update.z, matrix / (-(members - 1) * terms.variance), y)
    else:  # p is x′ itself
        pulls, y = np.dot(pulls, y), np.eye(members)
        for m in range(members):
            for j in range(members):
                update.z[m, j] = matrix[m, j] - y[m, j]
    for m in range(members):
        for j in range(n):
            update.y_transposed[m, j] = y[j, m]
    for row in range(rows):
        for j in range(n):
            update.pull[0, j] = pulls[row, j]
        smooth_row(past, run, row, update)
