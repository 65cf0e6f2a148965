"""Score settings on training runs by their innovations, which needs no truth."""

from collections.abc import Sequence

import numpy as np

from modelerror.experiment.cycle import Filter
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.noise import Noise
from modelerror.experiment.record import Observed, Record
from modelerror.kernels.arrays import Array, Ensemble

_LOCK_CYCLES, _LARGEST_LOG = 120, 300.0
_MOST = 1.5  # times the median run's error: one that starts lost must not decide the settings
_LEAST_EXCESS = 0.05  # of the innovations' mean square, that is taken to be the forecast's


class OnInnovations:
    """The error of the corrected forecasts, as the likelihood of the observations shows it.

    It is handed no truth. `observed` holds `runs` runs one after the other. Each starts from the
    model's climate, and finds the observations under strong noise, with the scheme and taper
    of `method`, before it is scored.
    """

    def __init__(
        self, observed: Observed, runs: int, known: Known, method: Method, seed: int
    ) -> None:
        record = Record(observed, known, method, seed, least=1)
        length = (len(observed.values) + 1) // runs
        lock = min(_LOCK_CYCLES, length // 3)
        self.stretches = record.cut(lock + length * np.arange(runs), length - 1 - lock, lock)
        self.known, self.seed = record.known, seed
        self.floor: float | None = None

    def errors(self, methods: Sequence[Method]) -> Array:
        """(method, run). NaN is a blow-up."""
        squares = np.array([self._run(method) for method in methods])
        if self.floor is None and np.isfinite(squares).any():
            # The observations' own error is the same for all, and would hide their differences.
            self.floor = min(self.known.network.common, (1 - _LEAST_EXCESS) * np.nanmin(squares))
        errors = np.sqrt(np.maximum(squares - (self.floor or 0.0), 1e-6 * squares))
        medians = np.median(np.nan_to_num(errors, nan=np.inf), axis=1, keepdims=True)
        return np.minimum(errors, _MOST * medians)

    def _run(self, method: Method) -> Array:
        """The mean square that a calibrated filter of the same likelihood would have."""
        first, rows, first_cycle = self.stretches
        noise = Noise(self.seed, "tuning", range(len(first)))
        running = Filter(method, self.known, first, noise, first_cycle=first_cycle)
        losses = np.zeros(len(first))
        with np.errstate(over="ignore", invalid="ignore"):
            for observations in rows:
                ensemble = running.predict(observations)
                losses += _losses(running, ensemble).sum(axis=1, where=~np.isnan(observations))
                running.update(ensemble)
            counts = np.maximum(np.count_nonzero(~np.isnan(rows), axis=(0, 2)), 1)
            squares = np.exp(np.minimum(losses / counts - 1, _LARGEST_LOG))
        return np.where(running.diverged, np.nan, squares)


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
