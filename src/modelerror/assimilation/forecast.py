"""Run a copy of a filter ahead, without observations. The filter itself is left as it is."""

from copy import copy, deepcopy

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise


class Forecast:
    """It applies the model and the treatment of model error, but no analysis and so no inflation.

    With `noise`, the treatment makes its random draws, and the result is an ensemble forecast.
    Without, only its `drift` acts, and each column of the ensemble is a forecast of its own.
    """

    def __init__(self, running: Filter, noise: Noise | None = None) -> None:
        self.noise, self.filter = noise, copy(running)
        self.filter.treatment = copy(running.treatment)
        self.filter.guard = copy(running.guard)
        self.filter.guard.counts = np.zeros_like(running.blow_ups)
        self.filter.cycle = 0  # it numbers the random draws, so it only ever grows
        if noise is not None:
            self.filter.noise = noise
        self.start_at(running.ensemble.copy(), None, running.now)

    def start_from(self, running: Filter) -> None:
        """Begin at a filter's latest analysis, with all that its treatment carries."""
        self.filter.treatment = deepcopy(running.treatment)
        self.start_at(running.ensemble.copy(), running.treatment.parameters, running.now)

    def start_at(self, states: Ensemble, parameters: Array | None, now: Array) -> None:
        """Begin at any states, with the parameters that were known then.

        `now` is their time in cycles, (realization, 1) or (realization, column).
        """
        self.ensemble, self.parameters = states, None if parameters is None else parameters.copy()
        self.filter.first_cycle = now - self.filter.cycle

    def advance(self) -> Ensemble:
        """Run one cycle, and return the forecast."""
        ahead, state = self.filter, self.filter.problem.state
        if self.noise is None:
            raw = ahead.treatment.forecast(ahead.problem.model_at(ahead.now), self.ensemble)
            ahead.cycle += 1
            self.ensemble = state.bounded(ahead.treatment.drift(raw, self.parameters))
            return self.ensemble
        ahead.ensemble = self.ensemble
        forecast = ahead.predict(np.full((len(self.ensemble), ahead.network.count), np.nan))
        self.ensemble = state.bounded(forecast)
        return forecast
