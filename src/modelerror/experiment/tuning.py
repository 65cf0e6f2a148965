"""Tune a method's settings on training realizations, with a fixed budget."""

from collections.abc import Mapping, Sequence

import numpy as np

from modelerror.experiment.known import Known
from modelerror.experiment.methods import TUNABLE, Method
from modelerror.experiment.scores import score
from modelerror.experiment.twin import Twin
from modelerror.kernels.arrays import Array
from modelerror.kernels.seeds import generator

# The share of the budget for each round, and the width of its box around the best so far.
_ROUNDS = ((3 / 8, 1.0), (1 / 4, 0.6), (3 / 16, 0.4), (3 / 16, 0.25))
_END, _WIDENING = 0.15, 0.35  # as shares of the range that was given
_MOST = {"memory": 1.0, "relaxation": 2.0}


def tune(
    training: Twin,
    method: Method,
    known: Known,
    ranges: Mapping[str, Sequence[float]],
    candidates: int,
    widen: bool = True,
) -> Method:
    """The best of `candidates` settings: fewest blow-ups first, then least error.

    Each round is a Latin hypercube. A range is spaced evenly in the logarithm, or, if it starts
    at 0, in the square root. Where the best so far lies at an end, that end moves out, but not
    for a user's keyword, whose limits we do not know.
    """
    if not ranges:
        return method
    random = generator(training.seed, "tuning")
    best, least = np.full(len(ranges), 0.5), (np.inf, np.inf)
    low, high = np.zeros(len(ranges)), np.ones(len(ranges))
    from_zero = np.array([not start for start, _ in ranges.values()])
    movable = widen & np.isin(list(ranges), TUNABLE)
    ends = np.ceil(np.cumsum([0, *(share for share, _ in _ROUNDS)]) * candidates).astype(int)
    for count, (_, share) in zip(np.diff(ends), _ROUNDS, strict=True):
        if not count:
            continue
        below, above = movable & (best < low + _END) & ~from_zero, movable & (best > high - _END)
        low, high = low - _WIDENING * below, high + _WIDENING * above
        # The box leans into what was opened.
        width = np.where(below | above, max(share, 0.6), share)
        corner = (best - width / 2 + _END * above - _END * below).clip(low, high - width)
        cells = np.array([random.permutation(count) for _ in ranges]).T
        points = corner + width * (cells + 0.5) / count
        scores = score(training, [_at(method, ranges, point) for point in points], known, 1.0)
        for point, lost, errors in zip(points, scores["diverged"], scores["rmse"], strict=True):
            if (lost.sum(), np.nansum(errors)) < least:
                best, least = point, (lost.sum(), np.nansum(errors))
    return _at(method, ranges, best)


def _at(method: Method, ranges: Mapping[str, Sequence[float]], point: Array) -> Method:
    settings = {}
    for (key, (low, high)), share in zip(ranges.items(), point, strict=True):
        if key in TUNABLE:
            settings[key] = min(float(f"{_between(low, high, share):.3g}"), _MOST.get(key, np.inf))
        else:
            digits = 2 - int(np.floor(np.log10(min(high - low, abs(low) or np.inf))))
            value = min(max(round(_between(low, high, share), digits), low), high)
            settings[key] = round(value) if method.is_whole(key) else value
    return method.with_settings(settings)


def _between(low: float, high: float, share: float) -> float:
    if low < 0:
        return float(low + (high - low) * share)
    return float(low * (high / low) ** share if low else high * share**2)
