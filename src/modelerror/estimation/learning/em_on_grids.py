"""Run expectation maximization for a large state on a grid, taking Q to be homogeneous.

Q then acts on each wave alone, as a matrix between the variables that depends on |k| only. So a
local filter of a few dozen members can carry the draws, each beside its own site.
"""

import numpy as np

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, symmetric_root
from modelerror.base.kernels.grid import Grid
from modelerror.estimation.learning.em import (
    ROUNDS,
    CarriedDraws,
    best_level,
    smoothed_moments,
    stride_for,
)
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.estimation.statistics.model_error import (
    ErrorStatistics,
    Homogeneous,
)
from modelerror.systems.problem import Problem

_CYCLES = 1200  # in a round


def maximize_on_grid(
    observed: ObservationSeries, problem: Problem, method: Method, seed: int
) -> ErrorStatistics:
    """Estimate b and Q by EM, starting from the best noise of one level. b is one number for each
    variable.
    """
    series = TrainingSeries(observed, problem, method, seed)
    state, stretches = series.problem.state, series.folds()
    grid = state.grid
    assert grid is not None
    level, bias = best_level(series, stretches), np.zeros(state.sites)
    size = np.exp(-((grid.wave_number * level.length / series.spacing) ** 2) / 2).clip(1e-3)
    size *= level.std / np.sqrt(np.mean(size**2))
    spread = Homogeneous(grid, np.multiply.outer(size, np.eye(len(grid.sites))), np.ones(len(bias)))
    for number in range(ROUNDS):
        treatment, part = CarriedDraws(bias, spread.colour), stretches.shortened(_CYCLES, number)
        moments = smoothed_moments(series, part, treatment, lambda a, b: _by_band(grid, a, b))
        if moments is None:
            break
        mean, change = moments
        gained = spread.colour(mean[None, :, None])[0, :, 0]
        for sites in state.groups:
            bias[sites] += gained[sites].mean() * 2 * (1 - number / ROUNDS)
        spread = _step_covariance(spread, change, number)
    statistics = ErrorStatistics(bias, spread)
    return statistics if state.unit is None else statistics.times(state.unit)


def _by_band(grid: Grid, left: Array, right: Array) -> Array:
    """Return Σ_member left rightᵀ for the mean wave of each band.

    The result is (realization, band, variable, variable).
    """
    left, right = (grid.waves(np.concatenate(grid.fields(x))) for x in (left, right))
    shape = len(grid.sites), -1, grid.sites[0].size, left.shape[-1]
    products = np.einsum("arwm,brwm->rwab", left.reshape(shape), right.reshape(shape))
    bands = grid.bands.reshape(len(grid.bands), -1)
    return np.einsum("cw,rwab->rcab", bands / bands.sum(axis=1, keepdims=True).clip(1), products)


def _step_covariance(spread: Homogeneous, change: Array, number: int) -> Homogeneous:
    """Take an EM step with a length for each band, as the observations say more of long waves."""
    strides = [stride_for(np.linalg.eigvalsh(matrix), number) for matrix in change]
    by_wave = np.einsum("c...,c,cab->...ab", spread.grid.bands, strides, change)
    values, vectors = np.linalg.eigh(by_wave)
    roots = spread.roots @ (vectors * np.exp(values / 2)[..., None, :])
    return Homogeneous(spread.grid, symmetric_root(roots @ roots.swapaxes(-1, -2)), spread.unit)
