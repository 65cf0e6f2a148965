"""The fixed-lag ensemble Kalman smoother keeps the last few analyses, and updates them.

`schemes/past.py` has the equations. The smoother holds `lag` ensembles, however long the run is,
and nothing flows back from it to the filter.
"""

from collections.abc import Iterator

import numpy as np

from modelerror.assimilation.schemes.algebra import row_mean
from modelerror.assimilation.schemes.past import Past
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import aligned
from modelerror.base.kernels.rows import copy_row


class Smoother:
    """It holds ensembles of the given `shape`, (realization, row, member)."""

    def __init__(self, lag: int, shape: tuple[int, ...]) -> None:
        runs, rows, members = shape
        deviations = aligned(runs * rows, lag, members).reshape(runs, rows, lag, members)
        self.past = Past(np.zeros((runs, rows, lag)), deviations)
        self.lag, self.stored = lag, 0

    def exchange(self, analysis: Ensemble) -> Ensemble | None:
        """Store the newest analysis, and return that of `lag` cycles ago, once there is one."""
        oldest = _exchange(self.past, self.stored % self.lag, analysis)
        self.stored += 1
        return oldest if self.stored > self.lag else None

    def remaining(self) -> Iterator[Ensemble]:
        """Yield the ensembles that are still held, oldest first. They have seen fewer cycles."""
        for number in range(max(0, self.stored - self.lag), self.stored):
            time = number % self.lag
            yield self.past.deviations[:, :, time] + self.past.mean[:, :, time, None]


@kernel
def _exchange(past: Past, time: int, newest: Ensemble) -> Ensemble:
    """Put `newest` at `time`, as its mean and its deviations, and return what was there."""
    oldest = np.empty_like(newest)
    for run in range(len(newest)):
        old, new = oldest[run], newest[run]
        for row in range(len(new)):
            x, mean = past.deviations[run, row], row_mean(new, row)
            copy_row(old, row, x, time, past.mean[run, row, time])
            copy_row(x, time, new, row, -mean)
            past.mean[run, row, time] = mean
    return oldest
