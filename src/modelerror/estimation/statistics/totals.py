"""Sum over the points and groups of one variable, to make its summary."""

from collections.abc import Collection
from typing import Any

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.fit import Fit
from modelerror.estimation.statistics.held_out import Skill


class Totals:
    """Totals holds the sums behind one variable's summary.

    `times` counts the times of each group, such as a season. Without groups it is a scalar.
    """

    def __init__(self, times: Array, modes: int) -> None:
        self._times = times
        self.in_modes = np.zeros((*times.shape, modes))  # the variance in each
        self.in_group = np.zeros((*times.shape, 1))  # all variance
        self.fewest = int(times.sum())  # times behind a point
        self.points = self.with_gaps = 0
        self.bias = self.bias_squares = self.remainder = self.slope = 0.0

    def add(self, group: tuple[int, ...], fit: Fit, factor: Array, remainder: Array) -> None:
        valid = np.isfinite(fit.mean)
        counts = fit.counts[valid]
        self.points += len(counts)
        self.with_gaps += int((counts < self._times[group]).sum())
        self.fewest = int(counts.min(initial=self.fewest))
        self.bias += float(np.nansum(fit.mean))
        self.bias_squares += float(np.nansum(fit.mean**2))
        self.remainder += float(np.nansum(remainder))
        if fit.line:
            self.slope += float(np.nansum(fit.line.slope))
        for number, mode in enumerate(factor):
            self.in_modes[(*group, number)] += (
                np.sum(mode**2) if valid.all() else np.nansum(mode**2)
            )
        self.in_group[group] += np.nansum(fit.variance)

    def attributes(self, skill: Skill) -> dict[str, dict[str, Any]]:
        """Return the summary's attributes, by the suffix of the variable that gets them."""
        variance = float(self.in_group.sum())
        return {
            "bias": {
                "points": round(self.points / np.count_nonzero(self._times)),
                "mean": self.bias / self.points,
                "rms": (self.bias_squares / self.points) ** 0.5,
                "explained": skill.by_mean,
            },
            "variance": {
                "variance_kept": 1 - self.remainder / (variance or 1),
                "mean": variance / self.points,
            },
            "count": {"points_with_gaps": self.with_gaps, "fewest": self.fewest},
            "slope": {"mean": self.slope / self.points, "explained": skill.by_line},
        }


def variance_fractions(totals: Collection[Totals]) -> Array:
    """Return each mode's share of the variance, in the mean over the variables that vary."""
    in_modes = np.array([each.in_modes for each in totals])
    in_all = np.array([each.in_group for each in totals])
    shares = (in_modes / np.where(in_all > 0, in_all, 1)).sum(axis=0)
    return shares / np.maximum((in_all > 0).sum(axis=0), 1)
