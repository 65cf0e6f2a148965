"""This is the serial ensemble square-root filter of Whitaker and Hamill (2002).

`ensrf` in tests/textbook.py is the same in plain NumPy. The kernel visits only the rows within an
observation's reach, so that its cost grows in proportion to the state.
"""

from functools import lru_cache

import numpy as np

from modelerror.assimilation.schemes import neighbours
from modelerror.assimilation.schemes.algebra import centre, row_dot
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.neighbours import Neighbours
from modelerror.assimilation.schemes.past import Past
from modelerror.assimilation.schemes.scheme import Analysis, Rows, Scheme
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.rows import add_row, copy_row
from modelerror.base.settings import ENSRF_GAIN
from modelerror.systems.problem import Problem


class EnSRF(Scheme):
    """This filter takes the observations one at a time, with a localized gain."""

    name, label = "ensrf", "EnSRF"
    settings = [ENSRF_GAIN]

    @staticmethod
    @lru_cache(maxsize=32)
    def localize(rows: Rows, radius: float | None, taper: str) -> Neighbours:
        pairs = rows.with_parameters(*rows.within_reach(radius, taper))
        return neighbours.neighbours(*pairs, len(rows.observed))

    def update(
        self,
        ensemble: Ensemble,
        observations: Array,
        terms: Analysis,
        departures: Departures,
        past: Past,
    ) -> None:
        if past.mean.size:
            _smooth(ensemble.copy(), observations, terms, self.localization, past)
        ensrf(ensemble, observations, terms, self.localization)


def serial_localization(problem: Problem, radius: float | None, taper: str) -> Neighbours:
    """Return the EnSRF's localization, for rows of grid points followed by rows of observations."""
    network = problem.network
    rows = Rows(network.geometry, problem.state.geometry, network.rows.tobytes())
    return EnSRF.localize(rows, radius, taper)


@kernel
def ensrf(ensemble: Ensemble, observations: Array, terms: Analysis, reach: Neighbours) -> None:
    """Replace the forecast by the analysis, one observation at a time.

    With p = (1 + δ) Ω∘P hᵀ and s = h p + R, the mean uses the gain K = p / s, and the deviations
    lose K h X′ / (1 + √(R / s)).
    """
    observed, variance, inflation, deviation_scale, shared_gain = terms
    for_spread = inflation if shared_gain else 1.0
    runs, sites, members = ensemble.shape
    mean, hx = np.empty(sites), np.empty((1, members))
    for run in range(runs):
        x = ensemble[run]
        centre(x, mean, deviation_scale)
        for j, site in enumerate(observed):
            copy_row(hx, 0, x, site, 0.0)
            prior = row_dot(hx, 0, hx, 0) / (members - 1)
            weight = (
                inflation * (observations[run, j] - mean[site]) / (inflation * prior + variance)
            )
            s = for_spread * prior + variance
            shrink = for_spread / (s + np.sqrt(s * variance))
            for at in range(reach.starts[j], reach.starts[j + 1]):
                i = reach.rows[at]
                covariance = reach.weights[at] * row_dot(x, i, hx, 0) / (members - 1)
                mean[i] += covariance * weight
                add_row(x, i, -covariance * shrink, hx, 0, 0.0)
        for i in range(sites):
            copy_row(x, i, x, i, mean[i])


@kernel
def _smooth(
    ensemble: Ensemble, observations: Array, terms: Analysis, reach: Neighbours, past: Past
) -> None:
    """Repeat the steps of `ensrf` on a copy of the forecast, and update the earlier analyses too.

    It is kept apart from `ensrf`, since any line added there changes how the compiler rounds.
    """
    observed, variance, inflation, deviation_scale, shared_gain = terms
    for_spread = inflation if shared_gain else 1.0
    runs, sites, members = ensemble.shape
    mean, hx = np.empty(sites), np.empty((1, members))
    for run in range(runs):
        x = ensemble[run]
        centre(x, mean, deviation_scale)
        for j, site in enumerate(observed):
            copy_row(hx, 0, x, site, 0.0)
            prior = row_dot(hx, 0, hx, 0) / (members - 1)
            weight = (observations[run, j] - mean[site]) / (inflation * prior + variance)
            s = for_spread * prior + variance
            shrink = for_spread / (s + np.sqrt(s * variance))
            for at in range(reach.starts[j], reach.starts[j + 1]):
                i, localized = reach.rows[at], reach.weights[at] / (members - 1)
                _step(mean, x, i, hx, localized * weight * inflation, localized * shrink)
                if i < past.mean.shape[1]:
                    means, earlier = past.mean[run, i], past.deviations[run, i]
                    pull = localized * weight * np.sqrt(inflation)
                    for time in range(len(means)):
                        _step(means, earlier, time, hx, pull, localized * shrink)


@kernel_step
def _step(mean: Array, x: Array, i: int, hx: Array, pull: float, shrink: float) -> None:
    """Add p · `pull` to x̄ and take p · `shrink` · h X′ from x′, where p = x′ · h X′ in row i."""
    p = row_dot(x, i, hx, 0)
    mean[i] += p * pull
    add_row(x, i, -p * shrink, hx, 0, 0.0)
