"""Run the filter over the series, for the likelihood of the observations and its slopes.

The slopes ψ of the filter's mean along each unknown go through the model by finite differences,
and through the analysis with its gain. They give the normal equations of a Gauss-Newton step.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.additive_noise import smoothing
from modelerror.assimilation.blow_up import BLOW_UP
from modelerror.assimilation.schemes.departures import weights_of
from modelerror.assimilation.schemes.ensrf import serial_localization
from modelerror.assimilation.schemes.tangent import add_centred, nudged, stacked, tangent_ensrf
from modelerror.base import progress
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.rows import add_mixed
from modelerror.base.kernels.scales import variable_numbers
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.learning.series import Stretches, TrainingSeries
from modelerror.systems.own_model import Model

BLOCKS = 4  # in each stretch; their spread gives a score's noise
_STEP = 2e-3  # of the state's scale: far above single precision, and still nearly linear
# Where the filter loses the state, slopes grow as errors do, and a few of them stall every step.
_STEEPEST, _STEEPEST_IN_SECOND_TRY = 1000.0, 30.0
_BATCH_VALUES, _VISITS = 100_000, 32


class Errors(NamedTuple):
    """Errors are what the filter takes to be left once the closure has acted."""

    std: tuple[float, ...]  # of the noise in each variable
    length: float  # over which that is smooth
    variance_factor: float = 1.0  # on the observations' stated variance

    @property
    def rms(self) -> float:
        """Return the RMS of the noise over the variables."""
        return float(np.sqrt(np.mean(np.square(self.std))))


@dataclass(frozen=True)
class Guess:
    """A Guess holds values of the unknowns: the coefficients, then the sizes of the `patterns`."""

    closure: Closure  # its own coefficients are not used
    patterns: Array  # (observation, pattern), of the observations' offsets
    values: Array  # (unknown,), or (stretch, unknown)
    errors: Errors

    @property
    def coefficients(self) -> Array:
        return self.values[..., : len(self.closure.terms)]

    @property
    def offsets(self) -> Array:
        return self.values[..., len(self.closure.terms) :] @ self.patterns.T


class PassResult(NamedTuple):
    """A PassResult holds what one pass found, with the stretches on each array's first axis."""

    loss: Array  # (stretch, block): −2 log likelihood, but for a constant; NaN after a blow-up
    mean_square: Array  # of the innovations, weighted as `Departures` does
    lagged: Array  # (stretch, 3, observation): Σ e e′, Σ e² and the count, of pairs in succession
    ends: Ensemble
    visited: Array  # (stretch, time, site): some of the analysis means
    curvature: Array  # (stretch, free, free)
    pull: Array  # (stretch, free)


def run_pass(
    series: TrainingSeries,
    stretches: Stretches,
    guess: Guess,
    free: Array | None = None,
    turn: int = 0,
) -> PassResult:
    """Filter the stretches, and find the slopes along the unknowns `free`, in order.

    Passes with the same `turn` use the same random draws.
    """
    count, sites, members = stretches.first.shape
    free = np.empty(0, np.intp) if free is None else free
    size = max(1, _BATCH_VALUES // (sites * (members + len(free))))
    batches = np.array_split(np.arange(count), -(-count // size))
    with np.errstate(all="ignore"):
        parts = [_Batch(series, stretches, guess, runs, free, turn).run() for runs in batches]
    return PassResult._make(np.concatenate(values) for values in zip(*parts, strict=True))


class _Batch:
    """A _Batch filters several stretches together.

    If slopes are wanted, the ensemble mean and its perturbed copies are appended to the members.
    """

    def __init__(
        self,
        series: TrainingSeries,
        stretches: Stretches,
        guess: Guess,
        runs: Array,
        free: Array,
        turn: int,
    ) -> None:
        self.series, self.problem, self.unknowns = series, series.problem, len(free)
        if guess.values.ndim == 2:
            guess = replace(guess, values=guess.values[runs])
        self.guess, self.offsets = guess, guess.offsets
        closure = replace(guess.closure, coefficients=guess.coefficients)
        self.closure = closure.standardized(self.problem.state.scales)
        terms = self.closure.terms
        self.free = replace(self.closure, terms=tuple(terms[t] for t in free[free < len(terms)]))
        self.patterns = guess.patterns[:, free[free >= len(terms)] - len(terms)]
        self.first, self.rows = stretches.first[runs], stretches.observations[:, runs]
        self.first_cycle = stretches.first_cycle[runs, None]
        self.ensemble, self.members = self.first.copy(), self.first.shape[2]
        self.slopes = np.zeros((*self.first.shape[:2], len(free)))
        self.noise = Noise(series.seed, f"learning {turn}", runs.tolist())
        self.std = np.array(guess.errors.std)[variable_numbers(self.problem.state.groups)]
        self.smoothing = smoothing(self.problem.state, guess.errors.length)
        self.reach = serial_localization(self.problem, series.filter.radius, series.filter.taper)
        self.variance = self.problem.network.common * guess.errors.variance_factor
        self.limit = BLOW_UP * max(*map(abs, series.limits), series.scale)

    def run(self) -> PassResult:
        cycles, count, seen = self.rows.shape
        whitened, variances, squares = np.zeros((3, cycles, count, seen))
        curvature = np.zeros((count, self.unknowns, self.unknowns))
        pull, waiting, visited = np.zeros((count, self.unknowns)), [], []
        for cycle in progress.with_progress_bar(range(cycles), "a pass of the learner", cycles):
            whitened[cycle], variances[cycle], squares[cycle], responses = self._step(cycle)
            if cycle % max(1, cycles // _VISITS) == 0:
                visited.append(self.ensemble.mean(axis=2))
            if self.unknowns:
                waiting.append(_weighted_rows(whitened[cycle], responses))
            if waiting and (len(waiting) * seen >= 256 or cycle == cycles - 1):
                rows, waiting = np.concatenate(waiting, axis=1), []
                products = rows.swapaxes(1, 2) @ rows
                curvature += products[:, 1:, 1:]
                pull += products[:, 0, 1:]
        present = ~np.isnan(self.rows)
        losses = np.where(present, whitened**2 + np.log(variances), 0 * whitened).sum(axis=2)
        loss = np.array([block.sum(axis=0) for block in np.array_split(losses, BLOCKS)]).T
        mean_square = squares.sum(axis=(0, 2)) / np.maximum(present.sum(axis=(0, 2)), 1)
        mean_square[np.isnan(loss).any(axis=1)] = np.nan
        lagged = _lag_one_sums(np.where(present, whitened, np.nan))
        return PassResult(
            loss, mean_square, lagged, self.ensemble, np.stack(visited, axis=1), curvature, pull
        )

    def _step(self, cycle: int) -> tuple[Array, Array, Array, Array]:
        """Run a cycle. Return the whitened innovations, their variances, raw squares and slopes."""
        now, sites = self.first_cycle + cycle, self.problem.state.sites
        states, steps = self._forecast(self.problem.model_at(now))
        add_centred(states, self.std, self._draws(cycle))
        weights = weights_of(self.problem.network, self.rows[cycle], now)
        seen = np.ascontiguousarray(self.problem.observe(states))
        targets = self.rows[cycle] - self.offsets
        ensemble, slopes, squares = stacked(states, seen, targets, weights, self.members, steps)
        if self.unknowns > len(self.free.terms):
            slopes[:, sites:, len(self.free.terms) :] += weights[..., None] * self.patterns
        whitened, variances, responses = tangent_ensrf(ensemble, slopes, self.variance, self.reach)
        self.ensemble, self.slopes = self.problem.state.bounded(ensemble[:, :sites]), slopes
        blown = ~(np.abs(self.ensemble[:, :, 0]).max(axis=1) < self.limit)
        if blown.any():
            self.ensemble[blown], self.slopes[blown], whitened[blown] = self.first[blown], 0, np.nan
        return whitened, variances, squares, responses

    def _forecast(self, model: Model) -> tuple[Ensemble, Array]:
        """Return the states one cycle on, and the size of each nudge."""
        if not self.unknowns:
            states = self.closure.advance(model, self.problem.pieces, self.ensemble.copy())
            return states, np.empty((len(states), 0))
        k = self.members
        steepest = _STEEPEST_IN_SECOND_TRY if self.series.is_second_try else _STEEPEST
        states, steps = nudged(self.ensemble, self.slopes, _STEP * self.series.scale, steepest)

        def add(states: Ensemble, share: float) -> Ensemble:
            mean = states[:, :, k].copy()
            states = self.closure.add(states, share)
            self.free.add_features(states, k + 1, mean, share * steps)
            return states

        if self.series.own_noise.any():
            model = _with_regressed_nudges(model, k)
        return self.closure.advance(model, self.problem.pieces, states, add), steps

    def _draws(self, cycle: int) -> Array:
        self.noise.begin_cycle(cycle + 1)
        white = self.noise.normal(self.first.shape)
        if self.smoothing is None:
            return white
        smooth = np.zeros(white.shape)
        add_mixed(smooth, 1.0, white, *self.smoothing)
        smooth.flags.writeable = False  # like the white draws, so one compiled kernel serves both
        return smooth


def _with_regressed_nudges(model: Model, members: int) -> Model:
    """Wrap a stochastic model, so that the nudged states advance by regression on the members.

    The model's own noise would swamp a small difference.
    """

    def advance(states: Ensemble) -> Ensemble:
        before = states - states[:, :, :members].mean(axis=2, keepdims=True)
        after = model(np.ascontiguousarray(states[:, :, :members]))
        inverse = np.linalg.pinv(np.nan_to_num(before[:, :, :members]), rcond=1e-6)
        mean = after.mean(axis=2, keepdims=True)
        return np.concatenate(
            [after, mean + (after - mean) @ inverse @ before[:, :, members:]], axis=2
        )

    return advance


def _weighted_rows(whitened: Array, responses: Array) -> Array:
    """Stack innovations and responses, with less weight where the filter has lost track."""
    usual = 2 + 10 / whitened.shape[1]  # a mean square that chance hardly reaches
    weights = np.minimum(1, usual / (whitened**2).mean(axis=1))
    rows = np.concatenate([whitened[..., None], responses], axis=2) * weights[:, None, None]
    rows[~np.isfinite(rows.sum(axis=(1, 2)))] = 0
    return rows


def _lag_one_sums(whitened: Array) -> Array:
    products = whitened[1:] * whitened[:-1]
    squares = 0 * products + (whitened[1:] ** 2 + whitened[:-1] ** 2) / 2
    return np.stack([np.nansum(x, axis=0) for x in (products, squares, 1 + 0 * products)], axis=1)
