"""Score settings on training runs by their innovations, which needs no truth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.filtering import Observed
from modelerror.assimilation.method import Method
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.noise import Noise
from modelerror.kernels.seeds import generator
from modelerror.learning.series import GLOBAL_SITES, Stretches, TrainingSeries
from modelerror.systems.problem import Problem
from modelerror.tuning.search import Trials, later_part

_LOCK_CYCLES, _LOCK_MEMBERS, _LARGEST_LOG = 120, 80, 300.0
_MOST = 3.0  # times the median run's error: one that is lost must not decide all
_LEAST_EXCESS = 0.05  # of the innovations' mean square, that is taken to be the forecast's


class OnInnovations:
    """The error of the corrected forecasts, as the likelihood of the observations shows it.

    It is handed no truth. `observed` holds `runs` runs one after the other. Each starts from the
    model's climate, and finds the observations under strong noise, with the scheme and radius of
    `method`. That analysis is then put off by `start_std`, as the truth is in an OSSE.
    """

    def __init__(
        self,
        observed: Observed,
        runs: int,
        problem: Problem,
        method: Method,
        seed: int,
        start_std: float,
    ) -> None:
        # A small ensemble often fails to find them, and the settings would be tuned for that.
        if problem.state.sites <= GLOBAL_SITES:
            method = replace(method, members=max(method.members, _LOCK_MEMBERS))
        self.series = series = TrainingSeries(observed, problem, method, seed, least=1)
        length = (len(observed.values) + 1) // runs
        self.lock = min(_LOCK_CYCLES, length // 3)
        self.starts, self.cycles = self.lock + length * np.arange(runs), length - 1 - self.lock
        self.whole = series.cut(self.starts, self.cycles, self.lock)
        self.problem, self.seed, self.start_std = series.problem, seed, start_std
        self.floor: float | None = None

    def whole_runs(self, methods: Sequence[Method]) -> Trials:
        return self._trials(methods, self.whole, part=0, unscored=0)

    def short_runs(self, methods: Sequence[Method], part: int) -> Array:
        """The error in the second half of that short run within each whole one, (method, run)."""
        skipped, cycles = later_part(self.cycles, part)
        stretches = self.series.cut(self.starts + skipped, cycles, self.lock)
        return self._trials(methods, stretches, part, unscored=cycles // 2).errors

    def _trials(
        self, methods: Sequence[Method], stretches: Stretches, part: int, unscored: int
    ) -> Trials:
        runs = [self._run(method, stretches, f"tuning {part}", unscored) for method in methods]
        squares, spreads = np.array(runs).swapaxes(0, 1)
        if self.floor is None and np.isfinite(squares).any():
            # The observations' own error is the same for all, and would hide their differences.
            self.floor = min(self.problem.network.common, (1 - _LEAST_EXCESS) * np.nanmin(squares))
        errors = np.sqrt(np.maximum(squares - (self.floor or 0.0), 1e-6 * squares))
        medians = np.median(np.nan_to_num(errors, nan=np.inf), axis=1, keepdims=True)
        return Trials(np.minimum(errors, _MOST * medians), spreads)

    def _run(
        self, method: Method, stretches: Stretches, stream: str, unscored: int
    ) -> tuple[Array, Array]:
        """The mean square that a calibrated filter of the same likelihood has; and the spread."""
        locked, rows, first_cycle = stretches
        runs, sites, _ = locked.shape
        draws = generator(self.seed, stream).standard_normal((runs, sites, 1 + method.members))
        first = locked.mean(axis=2, keepdims=True) + self.start_std * (
            draws[..., :1] + draws[..., 1:]
        )
        noise = Noise(self.seed, stream, range(runs))
        running = Filter(method, self.problem, first, noise, first_cycle=first_cycle)
        losses, spreads = np.zeros((2, runs))
        with np.errstate(over="ignore", invalid="ignore"):
            for observations in rows[:unscored]:
                running.step(observations)
            rows = rows[unscored:]
            for observations in rows:
                ensemble = running.predict(observations)
                losses += _losses(running, ensemble).sum(axis=1, where=~np.isnan(observations))
                running.analyse(ensemble)
                spreads += np.sqrt(running.analysis.variance.mean(axis=1)) / len(rows)
            counts = np.maximum(np.count_nonzero(~np.isnan(rows), axis=(0, 2)), 1)
            squares = np.exp(np.minimum(losses / counts - 1, _LARGEST_LOG))
        return np.where(running.diverged, np.nan, squares), spreads


def _losses(running: Filter, ensemble: Ensemble) -> Array:
    """−2 log likelihood of each innovation d alone: d² / s + ln s, for s = (1 + δ) HPHᵀ + R."""
    departures, treatment = running.departures, running.treatment
    if treatment.sees_observations:  # its correction could simply move to them
        innovation, spread = departures.innovation, departures.forecast_variance
    else:
        misfits = departures.misfits(treatment.background(ensemble))
        innovation, spread = misfits.mean(axis=2), misfits.var(axis=2, ddof=1)
    variance = (1 + running.method.inflation) * spread + departures.variance
    return innovation**2 / variance + np.log(variance)
