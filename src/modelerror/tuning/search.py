"""Where the tuner tries next: a Latin hypercube, and then what a surrogate proposes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.kernels.arrays import Array
from modelerror.tuning.surrogate import Surrogate

Ranges = Mapping[str, Sequence[float]]

_FIRST_SHARE, _ROUNDS, _OPTIONS = 0.35, 6, 1500
SHORT_RUNS = 12  # within each training run
_MOST_KEPT = 200  # trials in the surrogate, whose cost is their cube
_END, _WIDENING, _WIDEST = 0.1, 0.25, 1.0  # as shares of the range that was given
_BLOW_UP = 10.0  # times the best setting's typical error


class Trials(NamedTuple):
    """Each (method, run). NaN is a blow-up."""

    errors: Array
    spreads: Array


def later_part(cycles: int, number: int) -> tuple[int, int]:
    """The cycles to skip and to run, in short run `number` of the final, from 1 to SHORT_RUNS."""
    length = max(1, cycles // 4)
    return (cycles - length) * number // SHORT_RUNS, length


def rounds_of(trials: int) -> list[int]:
    first = int(np.ceil(_FIRST_SHARE * trials))
    later = np.array_split(np.arange(trials - first), _ROUNDS)
    return [first, *(len(part) for part in later if len(part))]


def mean_errors(errors: Array) -> Array:
    """Over the runs. A blow-up counts as a large error, so that one need not decide all."""
    if np.isnan(errors).all():
        return np.ones(len(errors))
    typical = np.median(np.nan_to_num(errors, nan=np.nanmax(errors)), axis=1).min()
    worst = max(_BLOW_UP * typical, np.nanmax(errors))
    return np.nan_to_num(errors, nan=worst).mean(axis=1)


class Search:
    """Its points lie in a box, in which the ranges that were given go from 0 to 1."""

    def __init__(
        self, method: Method, ranges: Ranges, widen: bool, random: np.random.Generator
    ) -> None:
        self.method, self.ranges, self.random = method, ranges, random
        # The limits of a user's keyword are not known, so its range stays.
        self.movable = np.array(
            [widen and method.setting(key).limits is not None for key in ranges]
        )
        self.middle = _at(method, ranges, np.full(len(ranges), 0.5))
        self.from_zero = np.array([not start for start, _ in ranges.values()])
        self.low, self.high = np.zeros(len(ranges)), np.ones(len(ranges))
        self.points = np.empty((0, len(ranges)))

    def next(self, count: int, errors: Array) -> list[Method]:
        """`errors` are those of all the trials so far, (trial, run)."""
        if not len(errors):
            cells = np.array([self.random.permutation(count) for _ in self.low]).T
            points = (cells + 0.5) / count
        else:
            means = mean_errors(errors)
            best = self.points[means.argmin()]
            self._widen(best)
            # The logarithm of the excess keeps poor settings from hiding the shape near the best.
            losses = np.log(means - 0.8 * means.min() + 1e-300)
            kept = np.sort(np.argsort(losses)[:_MOST_KEPT])
            surrogate = Surrogate(self.points[kept], losses[kept])
            points = surrogate.proposals(self._options(best, max(_OPTIONS, 4 * count)), count)
        self.points = np.concatenate([self.points, points])
        return self.methods(points)

    def methods(self, points: Array) -> list[Method]:
        return [_at(self.method, self.ranges, point) for point in points]

    def wider_than(self, point: Array, trials: Trials) -> Array:
        """A step along each setting, and one along all, towards the trials with more spread."""
        spreads = trials.spreads.mean(axis=1)
        sound = spreads > 0
        design = np.column_stack([self.points, np.ones(len(spreads))])
        slopes = np.linalg.lstsq(design[sound], np.log(spreads[sound]), rcond=None)[0][:-1]
        steps = _WIDENING * np.vstack([np.eye(len(point)), np.full(len(point), 0.6)])
        lowest = np.where(self.movable & ~self.from_zero, -_WIDEST, 0.0)
        highest = np.where(self.movable, 1 + _WIDEST, 1.0)
        return (point + np.sign(slopes) * steps).clip(lowest, highest)

    def _widen(self, best: Array) -> None:
        """Where the best so far lies at an end of a range, that end moves out."""
        below = self.movable & (best < self.low + _END) & ~self.from_zero
        above = self.movable & (best > self.high - _END)
        self.low = np.where(below, self.low - _WIDENING, self.low).clip(-_WIDEST)
        self.high = np.where(above, self.high + _WIDENING, self.high).clip(None, 1 + _WIDEST)

    def _options(self, best: Array, count: int) -> Array:
        """Near and far."""
        reach = self.random.choice([0.04, 0.12, 0.35], (count, 1))
        options = best + reach * self.random.standard_normal((count, len(best)))
        return options.clip(self.low, self.high)


def _at(method: Method, ranges: Ranges, point: Array) -> Method:
    settings = {}
    for (key, (low, high)), share in zip(ranges.items(), point, strict=True):
        setting = method.setting(key)
        if setting.limits is not None:
            least, most = setting.limits
            value = min(max(float(f"{_between(low, high, share):.3g}"), float(least)), float(most))
        else:  # rounding must not take a user's keyword out of its range
            digits = 2 - int(np.floor(np.log10(min(high - low, abs(low) or np.inf))))
            value = min(max(round(_between(low, high, share), digits), low), high)
        settings[key] = round(value) if setting.is_whole else value
    return method.with_settings(settings)


def _between(low: float, high: float, share: float) -> float:
    """Evenly in the logarithm; from 0, in the square root; from below 0, evenly."""
    if low < 0:
        return float(low + (high - low) * share)
    return float(low * (high / low) ** share if low else high * share**2)
