"""Find the noise, and the factor on the observations' variance, that make the series likeliest."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from modelerror.estimation.learning.passes import Errors, Guess, run_pass
from modelerror.estimation.learning.series import Stretches, TrainingSeries

_TRIAL = 5000, 800  # the fewest observations and cycles in a trial
_SHARES = 3e-4, 2.0  # of the state's scale, between which the noise lies
_MOST_VARIABLES = 12  # that each get their own noise
# In −2 log likelihood: what any move must gain, and one that parts things which were alike.
_GAIN, _CLEAR_GAIN = 1.0, 8.0


class ErrorSearch:
    """An ErrorSearch runs its trials on the start of each stretch, all with the same draws."""

    def __init__(self, series: TrainingSeries, stretches: Stretches, guess: Guess) -> None:
        self.trial = stretches.starts(*_TRIAL)
        self.series, self.guess, self.best = series, guess, guess.errors
        self._losses: dict[Errors, float] = {}

    @property
    def least(self) -> float:
        return self.loss(self.best)

    def loss(self, errors: Errors) -> float:
        if errors not in self._losses:
            outcome = run_pass(self.series, self.trial, replace(self.guess, errors=errors))
            self._losses[errors] = float(np.nan_to_num(outcome.loss.sum(), nan=np.inf))
        return self._losses[errors] + (_CLEAR_GAIN if errors.variance_factor != 1 else 0)

    def overall(self, *steps: float) -> Errors:
        for step in steps:
            self._descend(partial(self._scale_noise, None), step, _GAIN)
        return self.best

    def refit(self, step: float) -> Errors:
        """Fit the noise to a new closure, and see whether that explains the stated variance.

        A model error that persists looks like large noise with precise observations. Once a closure
        has removed it, both must change at once, and no step along one of them alone finds that.
        """
        fitted = self.overall(step)
        if fitted.variance_factor != 1:
            self.best = fitted._replace(variance_factor=1.0)
            self.best = min(fitted, self.overall(2.0), key=self.loss)
        return self.best

    def thorough(self) -> Errors:
        """Search the noise's size and length, each variable's noise, and the variance's factor."""
        before = self.overall(2.0)
        lengths = [self.best._replace(length=length) for length in self.series.lengths]
        self.best = min([self.best, *lengths], key=self.loss)
        if 1 < len(self.best.std) <= _MOST_VARIABLES:
            for variable in range(len(self.best.std)):
                self._descend(partial(self._scale_noise, variable), 3.0, _CLEAR_GAIN / 2)
        # Only a far smaller variance: a somewhat smaller one also mimics an error that persists.
        if not self.series.is_second_try:
            self._descend(_scale_variance, 2.0, _GAIN, down=4.0)
        return self.overall(1.4) if self.best == before else self.overall(2.0, 1.4)

    def _descend(
        self,
        change: Callable[[Errors, float], Errors],
        step: float,
        gain: float,
        down: float | None = None,
    ) -> None:
        start = self.best
        for factor in (1 / (down or step), step):
            while self.loss(trial := change(self.best, factor)) < self.least - gain:
                self.best = trial
            if self.best != start:
                return

    def _scale_noise(self, variable: int | None, errors: Errors, factor: float) -> Errors:
        """Multiply the noise by `factor` in one variable, or in all if `variable` is None."""
        std = np.array(errors.std)
        std[slice(None) if variable is None else variable] *= factor
        least, most = np.multiply(_SHARES, self.series.scale)
        # Far below the model's own noise no step changes the loss, so the search could not return.
        std = std.clip(np.maximum(least, self.series.own_noise / 4), most)
        return errors._replace(std=tuple(float(f"{value:.6g}") for value in std))


def _scale_variance(errors: Errors, factor: float) -> Errors:
    return errors._replace(
        variance_factor=min(max(errors.variance_factor * factor, 2.0**-8), 2.0**8)
    )
