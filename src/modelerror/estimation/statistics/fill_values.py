"""Find fill values, like −999, that nothing declares."""

import re

import numpy as np

from modelerror.base.kernels.arrays import Array

# Any value from _HUGE on is absurd if it is _LEAP times all that are clearly below it.
_HUGE, _LEAP, _BEYOND_NATURE = 1e8, 1e5, 1e19
_USUAL_FILLS = r"-99|-?(9{3,}0*(\.9+)?|99\.9+|8{4,}|3276[78]|65535)"


def likely_fills(values: Array) -> Array | None:
    """Return a mask of the values that are absurd beside the others, or None if none is."""
    mask, rest = None, values
    while (fill := _absurd_extreme(rest)) is not None:
        rest = rest[rest != fill]
        mask = (values == fill) if mask is None else mask | (values == fill)
        if abs(fill) >= _HUGE:  # and its like, as where a fill was averaged or subtracted
            rest = rest[np.abs(rest) < abs(fill) / _LEAP]
            mask |= np.abs(values) >= abs(fill) / _LEAP
    return mask


def could_be_a_fill(value: float) -> bool:
    return abs(value) >= _HUGE or bool(re.fullmatch(_USUAL_FILLS, f"{value:.7g}"))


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
