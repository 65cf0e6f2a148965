"""The tuner searches a box in which the range of each setting goes from 0 to 1."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array

Ranges = Mapping[str, Sequence[float]]
_EDGE = 0.02  # the share of a range within which a setting counts as lying at an end


class Space:
    """A Space maps points of the unit box to a method's settings.

    With `widen`, the search may go beyond each end of a range by the width of that range.
    """

    def __init__(self, method: Method, ranges: Ranges, widen: bool) -> None:
        self.method, self.widen = method, widen
        # What sets the spread is searched first. A radius that is tuned while the spread is wrong
        # only makes up for that, and leads the search towards the edge of filter divergence.
        spread = [key for key in ("inflation", "relaxation") if key in ranges]
        self.ranges = {key: ranges[key] for key in [*spread, *ranges]}
        self.middle = np.full(len(ranges), 0.5)
        self.low, self.high = np.array([self._bounds_of(key) for key in self.ranges]).T

    def _bounds_of(self, key: str) -> tuple[float, float]:
        limits = self.method.setting(key).limits
        if not self.widen or limits is None:  # the limits of a user's keyword are not known
            return 0.0, 1.0
        least, most = (_share_of(limit, *self.ranges[key]) for limit in limits)
        return max(least, -1.0), min(most, 2.0)

    def method_at(self, point: Array) -> Method:
        return self.method.with_settings(self.settings_at(point))

    def settings_at(self, point: Array) -> dict[str, float]:
        """Return the settings at a point, rounded to about three digits for ease of typing."""
        settings = {}
        for (key, (low, high)), share in zip(self.ranges.items(), point, strict=True):
            setting, value = self.method.setting(key), _value_at(share, low, high)
            if setting.limits is not None:
                least, most = map(float, setting.limits)
                value = min(max(float(f"{value:.3g}"), least), most)
            else:  # rounding must not take a user's keyword out of its range
                digits = 2 - int(np.floor(np.log10(min(high - low, abs(low) or np.inf))))
                value = min(max(round(value, digits), low), high)
            settings[key] = round(value) if setting.is_whole else value
        return settings

    def keys_at_an_edge(self, method: Method) -> list[str]:
        """List the settings that lie where the search ends, though they themselves could go on."""
        ends = self.settings_at(self.low + _EDGE), self.settings_at(self.high - _EDGE)
        lowest, highest = self.settings_at(self.low), self.settings_at(self.high)
        keys = []
        for key in self.ranges:
            setting = method.setting(key)
            value, natural = method.value(setting), (0, setting.neutral, *(setting.limits or ()))
            is_low = value <= ends[0][key] and lowest[key] not in natural
            is_high = value >= ends[1][key] and highest[key] not in natural
            if (is_low or is_high) and value not in natural:
                keys.append(key)
        return keys

    def as_simpler(self, simpler: Mapping[str, float]) -> Method:
        """Return the method that acts as a simpler one does, whose settings are given.

        Its other settings are neutral, or else in the middle. Unless the ranges may be widened,
        all are moved into them.
        """
        method = self.method_at(self.point_near(simpler))
        return method.with_settings(self._with_neutral(simpler)) if self.widen else method

    def point_near(self, simpler: Mapping[str, float]) -> Array:
        """Return the point within the ranges that is nearest to the simpler method."""
        known, point = self._with_neutral(simpler), self.middle.copy()
        for axis, (key, (low, high)) in enumerate(self.ranges.items()):
            if key in known:
                point[axis] = np.clip(_share_of(known[key], low, high), 0, 1)
        return point

    def _with_neutral(self, simpler: Mapping[str, float]) -> dict[str, Any]:
        values = {key: simpler.get(key, self.method.setting(key).neutral) for key in self.ranges}
        return {key: value for key, value in values.items() if value is not None}


def _value_at(share: float, low: float, high: float) -> float:
    """Return the value that lies `share` of the way from `low` to `high`.

    The scale is logarithmic. It is that of the square root if `low` is 0, and linear if `low` is
    negative.
    """
    if low < 0:
        return float(low + (high - low) * share)
    if low == 0:
        return float(high * share**2)
    return float(low * (high / low) ** share)


def _share_of(value: float, low: float, high: float) -> float:
    """Return the inverse of `_value_at`."""
    if low < 0:
        return (value - low) / (high - low)
    if low == 0:
        return float(np.sqrt(max(value, 0) / high))
    if value <= 0:
        return -np.inf
    return float(np.log(value / low) / np.log(high / low))
