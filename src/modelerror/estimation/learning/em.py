"""Estimate the mean and covariance Q of the model error, by expectation maximization.

The forecast gains b + L w, with w white and Q = L Lᵀ. The ensemble smoother carries each draw w
for a few cycles, so that later observations correct it: that is the expectation. The moments of
the smoothed draws are then the next b and Q. It is handed observations only.
"""

from collections import deque
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Array, Ensemble, symmetric_root
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.learning.series import (
    NoiseLevel,
    Stretches,
    TrainingSeries,
    spanning_filter,
)
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full
from modelerror.systems.problem import Problem

LAG, ROUNDS = 3, 10
_TRIAL_CYCLES = 1000
_VALUES = 130_000  # cycles × sites in a round
# Plain steps are tiny where Q is small beside R. Longer ones have the same fixed point.
_STRIDE, _LONGEST = 20.0, 0.7


class CarriedDraws(BaseTreatment):
    """This treatment adds `bias` and coloured draws, and keeps the draws for the smoother."""

    parameters_at_sites = True

    def __init__(self, bias: Array, colour: Callable[[Array], Array]) -> None:
        self.bias, self.colour = bias, colour
        self.drawn: deque[Array] = deque()  # as they were before any analysis, oldest first

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.parameters = np.zeros(ensemble.shape)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        draws = noise.normal(ensemble.shape)
        self.parameters = draws - draws.mean(axis=2, keepdims=True)
        self.drawn.append(self.parameters)
        return ensemble + self.bias[:, None] + self.colour(self.parameters)


def smoothed_moments(
    series: TrainingSeries,
    stretches: Stretches,
    treatment: CarriedDraws,
    products: Callable[[Array, Array], Array],
) -> tuple[Array, Array] | None:
    """Return the smoothed draws' mean and the change in their square, or None if all blew up.

    `products` sums left rightᵀ over the members, in the form in which Q is held.
    """
    running, (_, sites, members) = series.start(stretches, treatment, LAG), stretches.first.shape
    means, squares, count = np.zeros(()), np.zeros(()), 0
    with np.errstate(over="ignore", invalid="ignore"):
        for observations in stretches.observations:
            for ensemble in running.newly_smoothed(is_last=False):
                drawn, smoothed = treatment.drawn.popleft(), ensemble[:, sites:]
                mean = smoothed.mean(axis=2, keepdims=True)
                both, change = smoothed - mean + drawn, smoothed - mean - drawn
                squares = squares + products(both, change) / (members - 1) + products(mean, mean)
                means, count = means + mean[..., 0], count + 1
            running.step(observations)
    if running.diverged.all() or not count:
        return None
    mean, change = (sums[~running.diverged].mean(axis=0) / count for sums in (means, squares))
    return mean, (change + change.swapaxes(-1, -2)) / 2


def stride_for(changes: Array, number: int) -> float:
    """Return the step length of round `number`, given the eigenvalues of the square's change."""
    return min(_STRIDE, _LONGEST / max(np.abs(changes).max(), 1e-12)) * (1 - number / ROUNDS)


def _average_diagonals(matrix: Array) -> Array:
    """Replace each diagonal of a matrix on a ring by its mean."""
    apart = (np.arange(len(matrix))[:, None] - np.arange(len(matrix))) % len(matrix)
    return (np.bincount(apart.ravel(), matrix.ravel()) / len(matrix))[apart]


def best_level(series: TrainingSeries, stretches: Stretches) -> NoiseLevel:
    """Lower or raise the noise for as long as the innovations shrink."""
    trial = stretches.shortened(_TRIAL_CYCLES)

    @cache
    def misfit(level: NoiseLevel) -> float:
        return float(np.nan_to_num(series.run(trial, series.noisy(level))[1].mean(), nan=np.inf))

    best = min((NoiseLevel(series.scale / 16, length) for length in series.lengths), key=misfit)
    for factor in (1 / 2.5, 2.5, 1 / 1.6, 1.6):
        while series.scale / 2000 < best.std * factor < series.scale:
            other = best._replace(std=float(f"{best.std * factor:.6g}"))
            if not misfit(other) < misfit(best):
                break
            best = other
    return best


def maximize(
    observed: ObservationSeries,
    problem: Problem,
    method: Method,
    seed: int,
    more_members: int = 0,
    cycles: int | None = None,
) -> ErrorStatistics:
    """Estimate b and Q by EM, starting from the best noise of one level.

    On a ring, b and Q are the same at every site.
    """
    series = TrainingSeries(
        observed, problem, spanning_filter(method, problem.state.sites, more_members), seed
    )
    geometry, unit = series.problem.state.geometry, series.problem.state.unit
    stretches = series.stretches()
    level = best_level(series, stretches)
    cycles = cycles or min(6000, max(1200, _VALUES // geometry.sites))
    root, bias = np.eye(geometry.sites), np.zeros(geometry.sites)
    if level.length:
        root = np.exp(-((geometry.distances(np.arange(geometry.sites)) / level.length) ** 2) / 2)
    root = level.std * root / np.linalg.norm(root, axis=1, keepdims=True)
    for number in range(ROUNDS):
        treatment = CarriedDraws(bias, partial(np.matmul, root))
        part = stretches.shortened(cycles, number)
        moments = smoothed_moments(series, part, treatment, lambda a, b: a @ b.swapaxes(1, 2))
        if moments is None:
            break
        mean, change = moments
        if series.is_ring:
            mean, change = np.full_like(mean, mean.mean()), _average_diagonals(change)
        values, vectors = np.linalg.eigh(change)
        stride = stride_for(values, number)
        bias = bias + root @ mean * min(stride, 2.0)
        root = root @ (vectors * np.exp(stride * values / 2))
        root = symmetric_root(root @ root.T)
    statistics = ErrorStatistics(bias, Full(root @ root.T))
    return statistics if unit is None else statistics.times(unit)
