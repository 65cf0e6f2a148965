"""Regress increments on the forecast at each point, and judge the fit on held-out times.

The idea is Leith's (1978). A point's slope is its own least-squares slope times a weight, plus a
share of the slope that is common to its pool of points. Both are those that best predict each
stretch of the series from the others. All that this takes are sums, so it can be streamed.
"""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array

_STRETCHES = 5
# A predictor is held within the range that was seen, which is about this many standard deviations.
_REACH = 2.0
_WEIGHTS = np.linspace(0, 1, 201)


def stretches_of(times: int) -> Array:
    """Return each time's stretch. Neighbouring times are alike, so they are held out together."""
    return np.arange(times) * min(_STRETCHES, times) // times


class Line(NamedTuple):
    """A Line holds each point's slope, and the mean and range of the forecasts behind it."""

    slope: Array
    forecast_mean: Array
    forecast_min: Array
    forecast_max: Array

    def correction(self, forecast: Array) -> Array:
        """Return the part of the error that depends on the state, for forecasts (…, point)."""
        anomaly = np.clip(forecast, self.forecast_min, self.forecast_max)
        anomaly -= self.forecast_mean
        anomaly *= self.slope
        return anomaly


class LineSums(NamedTuple):
    """LineSums hold each point's Σ x y and Σ x² about the means, and the mean and range of x.

    They are taken over all times.
    """

    xy: Array
    xx: Array
    forecast_mean: Array
    forecast_min: Array
    forecast_max: Array

    def line(self, own: Array, common: Array) -> Line:
        """Return the line whose slope is `own` times each point's own slope, plus `common`."""
        slope = own * own_slopes(self.xy, self.xx) + common
        slope[self.forecast_min == self.forecast_max] = 0
        return Line(slope, self.forecast_mean, self.forecast_min, self.forecast_max)

    def explained(self, slope: Array) -> Array:
        """Return by how much a slope lowers the sum of squares."""
        return slope * (2 * self.xy - slope * self.xx)


class HeldOut(NamedTuple):
    """HeldOut holds sums over some points, each (stretch, …).

    A line is fitted without the stretch. y and x are the increment and the forecast within the
    stretch, less their means outside it.
    """

    fit_xy: Array  # Σ x y and Σ x² in the fit
    fit_xx: Array
    xy: Array
    xx: Array
    own_xy: Array  # as `xy`, with each point's own slope as a factor
    own_xx: Array
    own_own_xx: Array


class StretchSums:
    """StretchSums sums the increments y and any forecasts x, for each (stretch, point)."""

    def __init__(self, stretches: Array, size: int, with_forecasts: bool) -> None:
        self._stretch_of_time, self._done = stretches, 0
        self.stretches = int(stretches[-1]) + 1
        shape = self.stretches, size
        self._lengths = np.bincount(stretches)[:, None]
        self._gaps: Array | None = None
        self._y = np.zeros(shape)
        if with_forecasts:
            self._x, self._xx, self._xy = np.zeros((3, *shape))
            self._origin, self._least, self._most = (np.full(size, np.nan) for _ in range(3))

    def add(self, y: Array, missing: Array | None, x: Array | None) -> None:
        """Add the next rows (time, point), overwriting `x`. `y` is zero where it is `missing`."""
        if x is not None:
            self._centre(x, missing)
        stretches = self._stretch_of_time[self._done : self._done + len(y)]
        self._done += len(y)
        if missing is not None and self._gaps is None:
            self._gaps = np.zeros(self._y.shape, np.int32)
        for stretch in np.unique(stretches):
            rows = slice(*np.searchsorted(stretches, [stretch, stretch + 1]))
            self._y[stretch] += y[rows].sum(axis=0)
            if missing is not None and self._gaps is not None:
                self._gaps[stretch] += missing[rows].sum(axis=0, dtype=np.int32)
            if x is not None:
                self._x[stretch] += x[rows].sum(axis=0)
                self._xx[stretch] += np.einsum("ti,ti->i", x[rows], x[rows])
                self._xy[stretch] += np.einsum("ti,ti->i", x[rows], y[rows])

    def _centre(self, x: Array, missing: Array | None) -> None:
        """Measure each point from an early value, so that a large mean costs no digits."""
        if missing is not None:
            np.copyto(x, np.nan, where=missing)
        for row in x if len(x) < 8 else (np.fmin.reduce(x), np.fmax.reduce(x)):
            np.fmin(self._least, row, out=self._least)
            np.fmax(self._most, row, out=self._most)
        np.copyto(self._origin, self._least, where=np.isnan(self._origin))
        x -= self._origin
        if missing is not None:
            np.copyto(x, 0, where=missing)

    def _counts(self, points: slice) -> Array:
        return self._lengths if self._gaps is None else self._lengths - self._gaps[:, points]

    def mean_sums(self, points: slice, y_origin: Array) -> tuple[Array, Array]:
        """Return Σ y and its count, each (stretch, point). `y` was added less `y_origin`."""
        count = self._counts(points)
        y = self._y[:, points] + count * y_origin[points]
        return y, np.broadcast_to(count, y.shape)

    def line_sums(self) -> LineSums:
        count = np.maximum(self._counts(slice(None)).sum(axis=0), 1)
        x = self._x.sum(axis=0)
        mean = x / count
        xy = self._xy.sum(axis=0) - mean * self._y.sum(axis=0)
        xx = self._xx.sum(axis=0) - mean * x
        return LineSums(xy, xx, self._origin + mean, self._least, self._most)

    def held_out(self, points: slice) -> HeldOut:
        """Return the held-out sums at each of the `points`, not yet summed over them."""
        count = self._counts(points)
        x, y, xx, xy = (sums[:, points] for sums in (self._x, self._y, self._xx, self._xy))
        others = np.maximum(count.sum(axis=0) - count, 1)
        other_x, all_xx = x.sum(axis=0) - x, xx.sum(axis=0)
        mean_x, mean_y = other_x / others, (y.sum(axis=0) - y) / others
        fit_xy = xy.sum(axis=0) - xy - other_x * mean_y
        fit_xx = all_xx - xx - other_x * mean_x
        fit_xx[fit_xx <= 1e-12 * all_xx] = 0  # rounding is all that is left
        own = own_slopes(fit_xy, fit_xx)
        test_x = x - count * mean_x
        test_xy = xy - mean_x * y - mean_y * test_x
        test_xx = xx - mean_x * (x + test_x)
        # Forecasts far outside those of the fit are scaled back, in place of being clipped.
        allowed = _REACH**2 * count / others * fit_xx
        far = test_xx > allowed
        test_xy[far] *= np.sqrt(allowed[far] / test_xx[far])
        test_xx[far] = allowed[far]
        own_xx = own * test_xx
        return HeldOut(fit_xy, fit_xx, test_xy, test_xx, own * test_xy, own_xx, own * own_xx)


def mean_gain(y: Array, count: Array) -> float:
    """Return how much a mean lowers the held-out sum of squares, from `StretchSums.mean_sums`."""
    others = count.sum(axis=0) - count
    mean = (y.sum(axis=0) - y) / np.maximum(others, 1)
    return float(np.vdot(mean, 2 * y - count * mean))


def own_slopes(xy: Array, xx: Array) -> Array:
    """Return the least-squares slopes, with zero where the forecast never changes."""
    return xy / np.where(xx > 0, xx, np.inf)


class Pooling(NamedTuple):
    """In each pool, a slope is `own` times the point's own, plus `common` times the pool's."""

    own: Array
    common: Array
    gain: Array  # by how much the slopes lower the held-out sum of squares, after the mean


def pooling(sums: HeldOut) -> Pooling:
    """Choose the weights of each pool, from `sums` of shape (stretch, pool).

    Each stretch is judged with the weights that the others chose.
    """
    gains = _gain_terms(sums)
    own, common = _best_weights(gains)
    gain = np.zeros(own.shape)
    for stretch in range(gains.shape[1]):
        weights = _best_weights(np.delete(gains, stretch, axis=1))
        gain += _gain(gains[:, stretch], *weights)
    gain[own + common == 0] = 0  # no slope is kept
    return Pooling(own, common, gain)


def uniform_gain(sums: HeldOut) -> Array:
    """Return the gain, as in `Pooling.gain`, if each point takes its pool's slope as it is."""
    return _gain(_gain_terms(sums).sum(axis=1), own=np.zeros(1), common=np.ones(1))


def _gain_terms(sums: HeldOut) -> Array:
    """Return the coefficients, (term, stretch, pool), of the gain's quadratic in the weights."""
    slope = own_slopes(sums.fit_xy, sums.fit_xx)
    linear = sums.own_xy, slope * sums.xy
    return np.array([*linear, sums.own_own_xx, slope * sums.own_xx, slope**2 * sums.xx])


def _gain(terms: Array, own: Array, common: Array) -> Array:
    own_y, common_y, own_own, own_common, common_common = terms
    spent = own**2 * own_own + 2 * own * common * own_common + common**2 * common_common
    return 2 * (own * own_y + common * common_y) - spent


def _best_weights(gains: Array) -> tuple[Array, Array]:
    """Return the two weights with the most gain.

    Neither is negative, and they add up to 1 at most. Of equal gains the least `own` wins.
    """
    terms, own = gains.sum(axis=1), _WEIGHTS[:, None]
    _, common_y, _, own_common, common_common = terms
    common = np.clip(own_slopes(common_y - own * own_common, common_common), 0, 1 - own)
    gain = _gain(terms, own, common)
    best = np.argmax(gain >= (1 - 1e-9) * gain.max(axis=0), axis=0)
    return _WEIGHTS[best], common[best, np.arange(len(best))]
