"""Find numbers that are no measurements: fill values that nothing declares, and categories."""

from collections.abc import Sequence

import numpy as np

from modelerror.archives.describe.fields import NONE
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.fill_values import likely_fills

_MOST_CATEGORIES, _REPEATS = 32, 4


def mask_declared(values: Array, missing: Sequence[float | str]) -> None:
    """Put NaN for the values that the user calls missing, in single or double precision."""
    for fill in missing:
        if not isinstance(fill, str):
            values[np.abs(values - fill) <= 1e-6 * abs(fill)] = np.nan


def absurd(values: Array, missing: Sequence[float | str] = ()) -> Array | None:
    """Where values are absurd beside the others; None if none is, or the user says so."""
    return None if NONE in missing else likely_fills(values)


def missing_flag(value: float) -> str:
    return f"--missing={value:.7g}"


class Categories:
    """This tells whether all values that it sees are a few whole numbers, each of them repeated
    often.
    """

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
        """Describe the categories, or return None if there are none."""
        if not self.possible or len(self._seen) < 2 or self._count < _REPEATS * len(self._seen):
            return None
        words = [f"{value:g}" for value in sorted(self._seen)]
        if len(words) > 6:
            words[3:-1] = ["…"]
        return f"holds only the whole numbers {', '.join(words)}, as a field of categories does"
