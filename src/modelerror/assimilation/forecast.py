"""Run a copy of a filter ahead, without observations. The filter itself is left as it is."""

from copy import copy

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes.moments import Moments
from modelerror.base.kernels.arrays import Array, Ensemble


class Forecast:
    """It applies the model and the treatment of model error, but no analysis and so no inflation.

    If it `is_random`, the treatment makes the draws that it would make in the filter, and the
    result is an ensemble forecast. Otherwise only the treatment's `drift` acts, and each column of
    the ensemble is a forecast of its own.
    """

    def __init__(self, running: Filter, is_random: bool = False) -> None:
        self.is_random = is_random
        self.filter = running.copy() if is_random else copy(running)
        self.start_at(running.ensemble.copy(), running.treatment.parameters, running.now)

    def start_at(self, states: Ensemble, parameters: Array | None, now: Array) -> None:
        """Begin at any states, with the parameters that were known then.

        `now` is their time in cycles, (realization, 1) or (realization, column).
        """
        self.filter.ensemble, self.filter.first_cycle = states, now - self.filter.cycle
        self.parameters = None if parameters is None else parameters.copy()

    def advance(self) -> Ensemble:
        """Run one cycle, and return the forecast."""
        ahead, treatment = self.filter, self.filter.treatment
        if self.is_random:
            gaps = np.full((len(ahead.ensemble), ahead.network.count), np.nan)
            forecast = ahead.corrected_forecast(gaps)
            self._prior = treatment.adapt(forecast.copy(), ahead.departures, ahead.noise)
            # Inflation would compound from lead to lead, so it is not carried on.
            forecast = treatment.background(forecast if treatment.is_inflation else self._prior)
        else:
            raw = treatment.forecast(ahead.problem.model_at(ahead.now), ahead.ensemble)
            forecast = treatment.drift(raw, self.parameters)
            ahead.cycle += 1
        ahead.ensemble = ahead.problem.state.bounded(forecast)
        return ahead.ensemble

    def expected(self) -> Moments:
        """Return what an analysis at this lead would expect to observe, with its one inflation."""
        return self.filter.expected(self._prior)
