"""These are the forecasts that a forecaster would try before any filter.

Each is fitted on the training rows, and uses no observation later than its lead allows. Its
variance is its mean square error in training. Series are (cycle, observation), with NaN for a gap.
"""

from collections.abc import Sequence

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.comparison.forecasts import Forecasts

NAMES = ("persistence", "climatology", "autoregression", "open_loop", "corrected_open_loop")
_ORDERS = (1, 2, 3, 5, 10)  # of the autoregressions
_HARMONICS = 3
_MOST_PREDICTORS, _ROWS_PER_PREDICTOR = 100, 10


class Baselines:
    """`phases` are the angles of the year and of the day at each cycle, if they are known."""

    def __init__(
        self,
        observations: Array,
        train: range,
        test: range,
        leads: Sequence[int],
        phases: Sequence[Array],
    ) -> None:
        self.observations, self.leads = observations, leads
        self.train, self.test = slice(train.start, train.stop), slice(test.start, test.stop)
        cycles = len(observations)
        designs = [_harmonics(phases, count, cycles) for count in range(1 + _HARMONICS)]
        self.climate = np.transpose([self._fit_best(column, designs) for column in observations.T])

    def persistence(self) -> Forecasts:
        """Forecast the last observation."""
        latest = _carried_forward(self.observations)
        lagged = [_lagged_series(latest, lead, np.nan) for lead in self.leads]
        return self._forecasts([np.where(np.isnan(each), self.climate, each) for each in lagged])

    def climatology(self) -> Forecasts:
        """Forecast the training mean, with a yearly and a daily cycle where those help."""
        return self._forecasts([self.climate for _ in self.leads])

    def autoregression(self) -> Forecasts:
        """Regress on the latest anomalies: the column's own, or those of all columns."""
        anomalies = self.observations - self.climate
        latest, series = np.nan_to_num(_carried_forward(anomalies)), []
        for lead in self.leads:
            past = np.stack(
                [_lagged_series(latest, lead + lag, 0) for lag in range(max(_ORDERS))], axis=2
            )
            orders = [order for order in _ORDERS if order * latest.shape[1] <= _MOST_PREDICTORS]
            of_all = [past[:, :, :order].reshape(len(past), -1) for order in orders]
            columns = []
            for column, own_past in zip(anomalies.T, past.swapaxes(0, 1), strict=True):
                of_own = [own_past[:, :order] for order in _ORDERS]
                columns.append(self._fit_best(column, of_own + of_all))
            series.append(self.climate + np.transpose(columns))
        return self._forecasts(series)

    def open_loop(self, simulated: Array) -> Forecasts:
        """Forecast by the model without assimilation."""
        return self._forecasts([simulated for _ in self.leads])

    def corrected_open_loop(self, simulated: Array) -> Forecasts:
        """Add to the open loop its last error, times a regression coefficient for each lead."""
        errors = np.where(np.isfinite(simulated), self.observations - simulated, np.nan)
        latest, series = np.nan_to_num(_carried_forward(errors)), []
        for lead in self.leads:
            pairs = zip(errors.T, _lagged_series(latest, lead, 0).T, strict=True)
            corrections = [self._fit_best(column, [last[:, None]]) for column, last in pairs]
            series.append(simulated + np.transpose(corrections))
        return self._forecasts(series)

    def _forecasts(self, series: Sequence[Array]) -> Forecasts:
        means = np.array(series)
        squares = (means - self.observations)[:, self.train] ** 2
        counts = np.maximum(np.count_nonzero(~np.isnan(squares), axis=1), 1)
        variance, mean = np.nansum(squares, axis=1) / counts, means[:, self.test]
        return Forecasts(mean, np.broadcast_to(variance[:, None], mean.shape))

    def _fit_best(self, target: Array, designs: Sequence[Array]) -> Array:
        """Fit the best of the `designs` to the training rows, and return it at all cycles.

        Each is a matrix (cycle, predictor). The best is that which, when fitted to one half of the
        rows, best predicts the other. The first is the simplest.
        """
        rows = np.arange(len(target))[self.train]
        rows = rows[~np.isnan(target[rows])]

        def predicted(design: Array, fitted_rows: Array) -> Array:
            return design @ np.linalg.lstsq(design[fitted_rows], target[fitted_rows])[0]

        def held_out_error(design: Array) -> float:
            early, late = np.array_split(rows, 2)
            errors = [(predicted(design, a) - target)[b] for a, b in [(early, late), (late, early)]]
            return float((np.concatenate(errors) ** 2).sum())

        possible = [each for each in designs if each.shape[1] * _ROWS_PER_PREDICTOR <= len(rows)]
        best = min(possible, key=held_out_error) if len(possible) > 1 else designs[0]
        return predicted(best, rows)


def _harmonics(phases: Sequence[Array], count: int, cycles: int) -> Array:
    """Return a constant, and the first `count` harmonics of each phase."""
    angles = [number * phase for phase in phases for number in range(1, count + 1)]
    return np.column_stack([np.ones(cycles), *np.cos(angles), *np.sin(angles)])


def _carried_forward(series: Array) -> Array:
    """Each gap gets the last value before it."""
    rows = np.where(np.isnan(series), 0, np.arange(len(series))[:, None])
    return np.take_along_axis(series, np.maximum.accumulate(rows), axis=0)


def _lagged_series(series: Array, lag: int, before: float) -> Array:
    """Row t holds row t − lag, and the first rows hold `before`."""
    return np.concatenate([np.full((lag, series.shape[1]), before), series])[: len(series)]
