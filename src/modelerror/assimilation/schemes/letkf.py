"""In the local ETKF (LETKF), each grid point has its own analysis, with R divided by Ω.

With Y = H X′ and D = (Ω / R)^½ for one grid point, whose deviations are the row x′, that is

    A  = Yᵀ D² Y / (k − 1)
    x̄ ← x̄ + x′ (A + I / (1 + δ))⁻¹ Yᵀ D² (y − H x̄) / (k − 1)
    x′ ← x′ (I + A)^−½

`letkf` in tests/textbook.py is the same in plain NumPy. One small eigenproblem for each grid point
would leave the processor's vector units idle. So eight neighbouring places are solved together, one
in each lane, and the variables at one place share their matrix. A is formed in the space of the
members (`by_members`) or, if that is smaller, of the nearby observations (`by_observations`).
"""

from functools import lru_cache

import numpy as np

from modelerror.assimilation.schemes import by_members, by_observations, neighbours
from modelerror.assimilation.schemes.algebra import centre
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.neighbours import Groups
from modelerror.assimilation.schemes.past import Past
from modelerror.assimilation.schemes.resolvents import Rules, prepare, rules
from modelerror.assimilation.schemes.scheme import Analysis, Rows, Scheme
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, aligned, store, zeros
from modelerror.base.kernels.rows import copy_row

_SHARED = 3  # `by_observations` takes groups of up to this many observations for each member


class LETKF(Scheme):
    """This runs one ETKF at each grid point, with the observations' variances divided by Ω."""

    name, label = "letkf", "LETKF"

    @staticmethod
    @lru_cache(maxsize=32)
    def localize(rows: Rows, radius: float | None, taper: str) -> Groups:
        sites = rows.state.sites
        near, observations, weights = rows.within_reach(radius, taper)
        weights[near >= sites] = 0  # only a serial filter has to update the appended misfits
        if rows.parameters_at_sites:
            places = np.tile(rows.state.places(), 2)
        else:
            places = neighbours.with_own_places(rows.state.places(), rows.parameters)
        pairs = rows.with_parameters(near, observations, weights)
        return neighbours.groups(*pairs, places, rows.points.places()[rows.observed])

    def update(
        self,
        ensemble: Ensemble,
        observations: Array,
        terms: Analysis,
        departures: Departures,
        past: Past,
    ) -> None:
        letkf(ensemble, observations, terms, self.localization, past)


def letkf(
    ensemble: Ensemble, observations: Array, terms: Analysis, reach: Groups, past: Past
) -> None:
    """Replace the forecast by the analysis."""
    _analyse(ensemble, observations, terms, reach, rules(), past)


@kernel
def _analyse(
    ensemble: Ensemble, observations: Array, terms: Analysis, reach: Groups, rule: Rules, past: Past
) -> None:
    """Apply the module's equations to each run, each group of eight places and each variable."""
    runs, sites, k = ensemble.shape
    observed, scale = terms.observed, 1 / ((k - 1) * terms.variance)
    counts, shift = np.diff(reach.starts), 1 / terms.gain_inflation
    # The groups that are solved in the space of the members.
    many = (reach.fullest > k) | (counts > _SHARED * k)
    size = min(counts.max(), k)
    # All work space is made here, since allocating within the loops would cost more than they do.
    mean, innovation, hx = np.empty(sites), np.empty(len(observed)), aligned(1, len(observed), k)[0]
    a, work = aligned(1, size * size, WIDTH)[0], aligned(11, size + 1, WIDTH)
    own, shifts = aligned(1, WIDTH, k)[0], aligned(1, 1, WIDTH)[0]
    picked = by_observations.room(min(counts.max(), _SHARED * k), k)
    products = by_members.room(len(observed), counts.max() if many.any() else 0, k)
    for run in range(runs):
        x = ensemble[run]
        centre(x, mean, terms.deviation_scale)
        for j in range(len(observed)):
            copy_row(hx, j, x, observed[j], 0.0)
            innovation[j] = observations[run, j] - mean[observed[j]]
        by_members.forget(products)
        for group in range(len(counts)):
            part = slice(reach.starts[group], reach.starts[group + 1])
            near, roots, n = reach.near[part], reach.roots[part], reach.fullest[group]
            # Form A and make it tridiagonal, once for all variables at these places.
            if many[group]:
                by_members.gather(products, hx, innovation, near, roots, reach.first_there, scale)
                by_members.fill(a, work[10], products, k)
                prepare(k, a, work)
            elif n:
                by_observations.gather(picked, hx, near, roots)
                by_observations.fill(a, n, picked, len(near), scale)
                prepare(n, a, work)
            # Each variable's deviations x′ go into `own`, and its mean gains `shifts`.
            for layer in range(reach.layers[group], reach.layers[group + 1]):
                rows = reach.rows[layer]
                for lane in range(WIDTH):
                    copy_row(own, lane, x, max(rows[lane], 0), 0.0)
                if many[group]:
                    by_members.update(own, shifts, a, work, shift, rule)
                elif n:
                    by_observations.project(work[9], own, n, picked, len(near), scale)
                    by_observations.update(
                        own, shifts, a, work, shift, rule, n, picked, near, innovation
                    )
                else:  # no observation is within reach
                    store(shifts, 0, 0, zeros())
                for lane in range(WIDTH):
                    if rows[lane] >= 0:
                        copy_row(x, rows[lane], own, lane, mean[rows[lane]] + shifts[0, lane])
            if past.mean.size:  # a smoother updates the earlier analyses at these places too
                layers = reach.rows[reach.layers[group] : reach.layers[group + 1]]
                if many[group]:
                    by_members.smooth(past, run, layers, own, shifts, a, work, shift, rule)
                elif n:
                    by_observations.smooth(
                        past, run, layers, a, work, shift, rule, n, picked, innovation[near], scale
                    )
