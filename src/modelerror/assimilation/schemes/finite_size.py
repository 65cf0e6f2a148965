"""In the LETKF-N, each local analysis inflates P by the λ that minimizes the EnKF-N's cost.

With A = D H P Hᵀ D and d = D times the innovation, for D = (Ω / R)^½, that cost is

    dᵀ (I + λ A)⁻¹ d / (k − 1) + ε / λ + c ln λ.

ε and c are as in `treatments.enkfn`. Eight sites are solved together.
"""

import numpy as np

from modelerror.assimilation.schemes.algebra import centre, row_dot
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.letkf import LETKF, letkf
from modelerror.assimilation.schemes.neighbours import Groups
from modelerror.assimilation.schemes.past import Past
from modelerror.assimilation.schemes.resolvents import reduce, reflect
from modelerror.assimilation.schemes.scheme import Analysis
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store, zeros

_LEAST_LOG, _STEP, _STEPS, _HALVINGS = -1.0, 0.5, 13, 9  # the search over ln λ


class LocalFiniteSize(LETKF):
    def update(
        self,
        ensemble: Ensemble,
        observations: Array,
        terms: Analysis,
        departures: Departures,
        past: Past,
    ) -> None:
        letkf_n(ensemble, observations, terms, self.localization, past)


def letkf_n(
    ensemble: Ensemble, observations: Array, terms: Analysis, reach: Groups, past: Past
) -> None:
    """Replace the forecast by the analysis.

    To inflate P by λ, it analyses with R / λ and then multiplies the deviations by √λ.
    """
    groups = np.arange(len(reach.starts) - 1)
    group_of_root = np.repeat(groups, np.diff(reach.starts))
    group_of_layer = np.repeat(groups, np.diff(reach.layers))
    used = reach.rows >= 0
    for run, factors in enumerate(np.sqrt(_factors(ensemble, observations, terms, reach))):
        sharper = reach._replace(roots=reach.roots * factors[group_of_root])
        rows, row_factors = reach.rows[used], factors[group_of_layer][used]
        earlier, this_run = past.of_run(run), slice(run, run + 1)
        earlier_means = earlier.mean.copy()
        letkf(ensemble[this_run], observations[this_run], terms, sharper, earlier)
        _widen(ensemble[run], rows, row_factors)
        if past.mean.size:  # earlier analyses are not inflated, so their means gain less
            sorted_factors = row_factors[np.argsort(rows)][: past.mean.shape[1], None]
            earlier.mean[:] = earlier_means + (earlier.mean - earlier_means) / sorted_factors


@kernel
def _widen(x: Array, rows: Array, factors: Array) -> None:
    """Set x_i ← x̄_i + factor · (x_i − x̄_i), for each of the `rows`."""
    for at, i in enumerate(rows):
        mean = x[i].mean()
        for m in range(x.shape[1]):
            x[i, m] = mean + factors[at] * (x[i, m] - mean)


@kernel
def _factors(ensemble: Ensemble, observations: Array, terms: Analysis, reach: Groups) -> Array:
    """Return the inflation factors λ, (realization, group, lane)."""
    runs, _, k = ensemble.shape
    factors, mean = np.ones((runs, len(reach.starts) - 1, WIDTH)), np.empty(len(terms.observed))
    a, work = aligned(1, k * k, WIDTH)[0], aligned(6, k + 1, WIDTH)
    v, diagonal, off, scales = work[0], work[1], work[2], work[3]
    for run in range(runs):
        y = ensemble[run][terms.observed]
        centre(y, mean, 1 / np.sqrt((k - 1) * terms.variance))
        d = (observations[run] - mean) / np.sqrt((k - 1) * terms.variance)
        for group in range(len(reach.starts) - 1):
            part = slice(reach.starts[group], reach.starts[group + 1])
            near, roots = reach.near[part], reach.roots[part]
            if not len(near):
                continue
            n, by_members = min(len(near), k), len(near) > k
            if by_members:
                _by_members(a, v, y, d, near, roots)
            else:
                _by_observations(a, v, y, d, near, roots)
            reduce(n, a, diagonal, off, scales, work[4], work[5])
            for row in range(n - 1, 1, -1):
                reflect(a, row * n, row, scales, v)
            factors[run, group] = _best(diagonal[:n], off, v, k, by_members)
    return factors


@kernel
def _by_observations(a: Array, v: Array, y: Array, d: Array, near: Array, roots: Array) -> None:
    """Write A to `a`, and d / √(k − 1) to `v`."""
    n = len(near)
    for i in range(n):
        store(v, i, 0, load(roots, i, 0) * d[near[i]])
        for j in range(i + 1):
            product = row_dot(y, near[i], y, near[j])
            store(a, i * n + j, 0, load(roots, i, 0) * load(roots, j, 0) * product)


@kernel
def _by_members(a: Array, v: Array, y: Array, d: Array, near: Array, roots: Array) -> None:
    """Write B = YᵀY to `a`, and p = Yᵀd / √(k − 1) to `v`, where A = Y Yᵀ.

    The misfit is then a constant − λ pᵀ (I + λB)⁻¹ p.
    """
    k = y.shape[1]
    a[:], v[:] = 0.0, 0.0
    for at, seen in enumerate(near):
        for i in range(k):
            term = load(roots, at, 0) * load(roots, at, 0) * y[seen, i]
            store(v, i, 0, load(v, i, 0) + term * d[seen])
            for j in range(i + 1):
                store(a, i * k + j, 0, load(a, i * k + j, 0) + term * y[seen, j])


@kernel
def _best(diagonal: Array, off: Array, v: Array, k: int, by_members: bool) -> Array:
    """Return the λ of least cost, found on a grid in ln λ and then by ever shorter steps."""
    unexplained = (_trace_of_inverse(diagonal, off) + k - len(diagonal)) / k
    correction = ((k * k - 1) / (k * k)) ** (unexplained / 2)
    epsilon, c = (1 + 1 / k) / correction, k / (k - 1) * correction
    trial, misfit = np.empty((1, WIDTH)), np.empty((1, WIDTH))
    best, least = np.ones(WIDTH), np.full(WIDTH, np.inf)
    best_log, trial_log = np.zeros(WIDTH), np.zeros(WIDTH)
    for number in range(_STEPS + 2 * _HALVINGS):
        if number < _STEPS:
            trial_log[:] = _LEAST_LOG + _STEP * number
            trial[:] = np.exp(trial_log[0])
        else:
            halving, down = divmod(number - _STEPS, 2)
            step = (-_STEP if down else _STEP) / 2 ** (halving + 1)
            times = np.exp(step)
            for lane in range(WIDTH):
                trial_log[lane], trial[0, lane] = best_log[lane] + step, best[lane] * times
        _quadratic_form(misfit, diagonal, off, v, trial)
        for lane in range(WIDTH):
            factor = trial[0, lane]
            cost = -factor * misfit[0, lane] if by_members else misfit[0, lane]
            cost += epsilon[lane] / factor + c[lane] * trial_log[lane]
            if cost < least[lane]:
                least[lane], best[lane], best_log[lane] = cost, factor, trial_log[lane]
    return best


@kernel
def _quadratic_form(out: Array, diagonal: Array, off: Array, v: Array, factors: Array) -> None:
    """Write vᵀ (I + λ T)⁻¹ v to `out`, for a tridiagonal T, by elimination."""
    factor = load(factors, 0, 0)
    total = inverse = left = zeros()
    for i in range(len(diagonal)):
        joined = factor * load(off, i, 0)
        left = load(v, i, 0) - joined * inverse * left
        inverse = 1.0 / (1.0 + factor * load(diagonal, i, 0) - joined * joined * inverse)
        total = total + left * left * inverse
    store(out, 0, 0, total)


@kernel
def _trace_of_inverse(diagonal: Array, off: Array) -> Array:
    """Return tr (s + T)⁻¹ at s = 1, as the derivative in s of the sum of the pivots' logarithms."""
    total = inverse = slope = zeros()
    for i in range(len(diagonal)):
        ratio = load(off, i, 0) * inverse
        slope = 1.0 + ratio * ratio * slope
        inverse = 1.0 / (1.0 + load(diagonal, i, 0) - ratio * load(off, i, 0))
        total = total + slope * inverse
    out = np.empty((1, WIDTH))
    store(out, 0, 0, total)
    return out[0]
