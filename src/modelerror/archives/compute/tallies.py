"""Sums over the points and groups of one variable, from which its summary is made."""

from typing import Any

import numpy as np

from modelerror.archives.compute.judging import Skill
from modelerror.archives.compute.streams import Fit
from modelerror.archives.match.time_groups import GroupIndex, TimeGroups
from modelerror.kernels.arrays import Array


class Tally:
    def __init__(self, groups: TimeGroups, modes: int) -> None:
        self._groups = groups
        self.in_modes = np.zeros((*groups.sizes.values(), modes))  # the variance in each
        self.in_group = np.zeros((*groups.sizes.values(), 1))  # all variance
        self.fewest = sum(map(len, groups.times.values()))  # times behind a point
        self.points = self.with_gaps = 0
        self.bias = self.bias_squares = self.remainder = self.slope = 0.0

    def add(self, group: GroupIndex, fit: Fit, factor: Array, remainder: Array) -> None:
        valid = np.isfinite(fit.mean)
        counts = fit.counts[valid]
        self.points += len(counts)
        self.with_gaps += int((counts < len(self._groups.times[group])).sum())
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
        """By the suffix of the variable that gets them."""
        variance = float(self.in_group.sum())
        return {
            "bias": {
                "points": round(self.points / len(self._groups.times)),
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
