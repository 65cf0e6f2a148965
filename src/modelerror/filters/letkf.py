"""The local ETKF: each site has its own analysis, with R divided by the taper.

Eight neighbouring places are solved together, one in each lane, and the sites at one place share
their matrix. That is A = D H P Hᵀ D, for D = (Ω / R)^½, or with many observations its twin in the
space of the members.
"""

import numpy as np

from modelerror.filters import by_members, by_observations
from modelerror.filters.algebra import centre
from modelerror.filters.neighbours import Groups
from modelerror.filters.resolvents import Rules, prepare, rules
from modelerror.filters.scheme import Analysis
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.jit import kernel
from modelerror.kernels.lanes import WIDTH, aligned, store, zeros
from modelerror.kernels.rows import copy_row

_SHARED = 3  # times the members: the most observations of a group that go by observations


def letkf(ensemble: Ensemble, observations: Array, terms: Analysis, taper: Groups) -> None:
    """Replace the forecast by the analysis."""
    _analyse(ensemble, observations, terms, taper, rules())


@kernel
def _analyse(
    ensemble: Ensemble, observations: Array, terms: Analysis, taper: Groups, rule: Rules
) -> None:
    runs, sites, k = ensemble.shape
    observed, scale = terms.observed, 1 / ((k - 1) * terms.variance)
    counts, shift = np.diff(taper.starts), 1 / terms.gain_inflation
    many = (taper.fullest > k) | (counts > _SHARED * k)
    size = min(counts.max(), k)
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
            part = slice(taper.starts[group], taper.starts[group + 1])
            near, roots, n = taper.near[part], taper.roots[part], taper.fullest[group]
            if many[group]:
                by_members.gather(products, hx, innovation, near, roots, taper.first_there, scale)
                by_members.fill(a, work[10], products, k)
                prepare(k, a, work)
            elif n:
                by_observations.gather(picked, hx, near, roots)
                by_observations.fill(a, n, picked, len(near), scale)
                prepare(n, a, work)
            for layer in range(taper.layers[group], taper.layers[group + 1]):
                rows = taper.rows[layer]
                for lane in range(WIDTH):
                    copy_row(own, lane, x, max(rows[lane], 0), 0.0)
                if many[group]:
                    by_members.update(own, shifts, a, work, shift, rule)
                elif n:
                    by_observations.project(work[9], own, n, picked, len(near), scale)
                    by_observations.update(
                        own, shifts, a, work, shift, rule, n, picked, near, innovation
                    )
                else:
                    store(shifts, 0, 0, zeros())
                for lane in range(WIDTH):
                    if rows[lane] >= 0:
                        copy_row(x, rows[lane], own, lane, mean[rows[lane]] + shifts[0, lane])
