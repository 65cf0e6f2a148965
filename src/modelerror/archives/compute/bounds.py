"""Keep perturbed values within what a field can be, and notice when they leave it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelerror.archives.describe.fields import Field
from modelerror.base.kernels.arrays import Array

_FRACTIONS = r"(mass|mole|area|volume)_fraction|albedo"
_NEVER_NEGATIVE = (
    rf"{_FRACTIONS}|mixing_ratio|specific_humidity|relative_humidity|concentration|thickness|"
    r"salinity|precipitation_amount|moisture_content|snow_amount"
)
_OF_ANY_SIGN = r"tendency|change|anomaly|flux| "
_ROUNDING = 1e-3  # of the largest magnitude: how far packing or numerics may overshoot a real bound
_WHOLE = {"1": 1.0, "": 1.0, "%": 100.0, "percent": 100.0}  # by the units of a fraction


@dataclass
class Bounds:
    """This holds one variable's bounds, and counts the values that they clip."""

    low: float
    high: float
    is_inferred: bool = False  # from the standard name, and not given by the user
    applied: tuple[float, float] | None = None  # with the valid range
    dropped: tuple[float, ...] = ()
    values: int = 0
    held: int = 0
    negative: int = 0
    above_one: int = 0
    least: float = np.inf  # before the perturbation
    most: float = -np.inf

    def yield_to(self, least: float, most: float) -> None:
        """Drop an end that the forecasts themselves break, as negative evaporation does."""
        rounding = _ROUNDING * max(abs(least), abs(most))
        if least < self.low - rounding:
            self.dropped += (self.low,)
            self.low = -np.inf
        if most > self.high + rounding:
            self.dropped += (self.high,)
            self.high = np.inf

    def apply(self, old: Array, new: Array, field: Field) -> Array:
        """The file's valid range holds too. A value that was outside is not moved further out."""
        low, high = max(self.low, field.valid_range[0]), min(self.high, field.valid_range[1])
        if (low, high) != (-np.inf, np.inf):
            kept = np.clip(new, np.fmin(low, old), np.fmax(high, old))
            self.held += int(np.count_nonzero(np.abs(kept - new) > 0))
            self.applied = low, high
            new = kept
        self.values += int(np.count_nonzero(np.isfinite(old)))
        self.negative += int(np.count_nonzero(new < 0))
        self.above_one += int(np.count_nonzero(new > 1))
        self.least = np.fmin.reduce(old, axis=None, initial=self.least)
        self.most = np.fmax.reduce(old, axis=None, initial=self.most)
        return new

    def notes(self, name: str) -> list[str]:
        notes = [
            f"{name}: its standard name implies a bound of {end:g}, which is not applied, because "
            "the forecasts break it"
            for end in self.dropped
        ]
        if self.applied is not None:
            low, high = self.applied
            notes.append(
                f"{name}: {self.held:,} of {self.values:,} values were clipped, to stay within "
                f"{low:g} to {high:g}"
            )
        return notes

    def warnings(self, name: str) -> list[str]:
        is_fraction, problems = self.least >= 0 and self.most == 1, []
        if self.least >= 0 and self.most > 0 and self.negative:
            problems.append(
                f"was never negative in these files, and now is at {self.negative:,} of its "
                f"{self.values:,} values"
            )
        if is_fraction and self.above_one:
            problems.append(f"was never above 1, and now is at {self.above_one:,} of its values")
        if not problems:
            return []
        high = "1" if is_fraction else "none"
        return [f"{name} {'; it '.join(problems)}. --bounds {name} 0 {high} holds them"]


def bounds_of(attrs: Mapping[str, Any], ends: Sequence[float | None] | None) -> Bounds:
    """Return the user's bounds, or else those that the standard name implies."""
    if ends is not None:
        low, high = ends
        return Bounds(-np.inf if low is None else low, np.inf if high is None else high)
    name = str(attrs.get("standard_name", ""))
    if not re.search(_NEVER_NEGATIVE, name) or re.search(_OF_ANY_SIGN, name):
        return Bounds(-np.inf, np.inf)
    if re.search(_FRACTIONS, name):
        return Bounds(0.0, _WHOLE.get(str(attrs.get("units", "1")).strip(), np.inf), True)
    return Bounds(0.0, np.inf, True)
