"""Numbers that are no measurements: fill values that nothing declares, and categories."""

import re
from collections.abc import Sequence

import numpy as np

from modelerror.archives.describe.fields import NONE
from modelerror.kernels.arrays import Array

# Any value from _HUGE on is absurd if it is _LEAP times all that are clearly below it.
_HUGE, _LEAP, _BEYOND_NATURE = 1e8, 1e5, 1e19
_USUAL_FILLS = r"-99|-?(9{3,}0*(\.9+)?|99\.9+|8{4,}|3276[78]|65535)"
_MOST_CATEGORIES, _REPEATS = 32, 4


def mask_declared(values: Array, missing: Sequence[float | str]) -> None:
    """Put NaN for the values that the user calls missing, in single or double precision."""
    for fill in missing:
        if not isinstance(fill, str):
            values[np.abs(values - fill) <= 1e-6 * abs(fill)] = np.nan


def absurd(values: Array, missing: Sequence[float | str] = ()) -> Array | None:
    """Where values are absurd beside the others; None if none is, or the user says so."""
    if NONE in missing:
        return None
    mask, rest = None, values
    while (fill := _absurd_extreme(rest)) is not None:
        rest = rest[rest != fill]
        mask = (values == fill) if mask is None else mask | (values == fill)
        if abs(fill) >= _HUGE:  # and its like, as where a fill was averaged or subtracted
            rest = rest[np.abs(rest) < abs(fill) / _LEAP]
            mask |= np.abs(values) >= abs(fill) / _LEAP
    return mask


def _absurd_extreme(values: Array) -> float | None:
    if not values.size:
        return None
    ends = (float(end.reduce(values, axis=None)) for end in (np.fmin, np.fmax))
    for extreme in sorted(ends, key=abs, reverse=True):
        if abs(extreme) >= _HUGE and _leaps(values, abs(extreme)):
            return extreme
        if re.fullmatch(_USUAL_FILLS, f"{extreme:.7g}") and _stands_apart(values, extreme):
            return extreme
    return None


def _leaps(values: Array, extreme: float) -> bool:
    sizes = np.abs(values)
    ordinary = np.fmax.reduce(sizes, axis=None, where=sizes < extreme / 1000, initial=0)
    if ordinary > 0:
        return bool(ordinary * _LEAP < extreme)
    # With nothing but zeros to compare it with, it must be one value throughout.
    return extreme >= _BEYOND_NATURE and not ((sizes > 0) & (sizes < extreme)).any()


def _stands_apart(values: Array, extreme: float) -> bool:
    others = values[np.isfinite(values) & (values != extreme)]
    if not others.size:
        return not 0 < extreme < 9999
    gap = np.abs(others - extreme).min()
    is_alone = gap > 3 * np.ptp(others) or extreme < 0 <= others.min()
    return bool(is_alone and gap > abs(extreme) / 2)


def missing_flag(value: float) -> str:
    return f"--missing={value:.7g}"


class Categories:
    """Whether all values that it is shown are a few whole numbers, each of them many times."""

    def __init__(self) -> None:
        self.possible, self._count, self._seen = True, 0, set[float]()

    def add(self, values: Array) -> None:
        if not self.possible:
            return
        values = values[np.isfinite(values)]
        if np.array_equal(values[:64], np.rint(values[:64])):
            self._seen.update(np.unique(values)[: _MOST_CATEGORIES + 1].tolist())
            self._count += values.size
            few = len(self._seen) <= _MOST_CATEGORIES
            self.possible = few and all(value.is_integer() for value in self._seen)
        else:
            self.possible = False

    def found(self) -> str | None:
        """Words for them, if there are any."""
        if not self.possible or len(self._seen) < 2 or self._count < _REPEATS * len(self._seen):
            return None
        words = [f"{value:g}" for value in sorted(self._seen)]
        if len(words) > 6:
            words[3:-1] = ["…"]
        return f"holds only the whole numbers {', '.join(words)}, as a field of categories does"
