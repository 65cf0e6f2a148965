"""Find each point's mean, variance and slope in a first pass, and then the deviations from them.

A point counts at the times where it has a value. Its deviations are over √(n − 1), with zero for a
missing one, so that their products give each point its own variance and P_m stays positive.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.held_out import HeldOutSums, SlopeRule, held_out_sums
from modelerror.estimation.statistics.moments import GappyMoments
from modelerror.estimation.statistics.regression import Line, LineSums, StretchSums, stretches_of
from modelerror.estimation.statistics.source import Block, IncrementSource, with_values


class Sums(NamedTuple):
    """Sums are flat over the values of some blocks. A point with under two times has a NaN mean."""

    counts: Array
    mean: Array
    variance: Array
    line: LineSums | None


class Fit(NamedTuple):
    """A Fit is laid out as `Sums` is. With a line, the variance is that of the residual."""

    counts: Array
    mean: Array
    variance: Array
    line: Line | None

    def part(self, values: slice) -> "Fit":
        line = self.line and Line(*(array[values] for array in self.line))
        return Fit(self.counts[values], self.mean[values], self.variance[values], line)

    def scaled(self, ratio: float) -> "Fit":
        """Return the fit for a cycle that is `ratio` times as long as the reanalysis's."""
        line = self.line and self.line._replace(slope=self.line.slope * ratio)
        return Fit(self.counts, self.mean * ratio, self.variance * ratio**2, line)

    def fields(self, factor: Array, is_whole: bool) -> dict[str, Array]:
        """Return the arrays by their suffix in a file. `factor` holds the modes, (mode, value).

        If P_m `is_whole`, they leave no variance to its diagonal.
        """
        remainder = 0 * self.mean
        if not is_whole:
            remainder = (self.variance - np.einsum("mi,mi->i", factor, factor)).clip(0)
        fields = {
            "bias": self.mean,
            "variance": self.variance,
            "factor": factor,
            "remainder": remainder,
            "count": self.counts,
        }
        return fields | (self.line._asdict() if self.line else {})


def first_pass(source: IncrementSource) -> tuple[Sums, list[HeldOutSums]]:
    """Return the sums of all points, and the held-out evidence of each block."""
    has_slopes = source.blocks[0].level_dims is not None
    moments = GappyMoments()
    by_stretch = StretchSums(stretches_of(source.times), source.size, has_slopes)
    for increments, forecasts in source.batches(is_first_pass=True):
        missing = moments.add(increments)
        by_stretch.add(increments, missing, forecasts)
    line = by_stretch.line_sums() if has_slopes else None
    sums = Sums(moments.count, moments.mean, moments.variance(), line)
    squares = (sums.counts - 1) * sums.variance + sums.counts * sums.mean**2
    evidence = []
    for block, values in with_values(source.blocks):
        evidence.append(held_out_sums(block, by_stretch, line, values.start, moments.origin))
        evidence[-1].skill.squares = float(np.nansum(squares[values]))
    return sums, evidence


def fit_from_sums(sums: Sums, blocks: Sequence[Block], rules: Sequence[SlopeRule | None]) -> Fit:
    """Return the fit, with each block's slopes set by its rule, if there are slopes."""
    if sums.line is None:
        return Fit(sums.counts, sums.mean, sums.variance, None)
    by_block = [rule.on(block) for rule, block in zip(rules, blocks, strict=True) if rule]
    own = np.concatenate([rule.own for rule in by_block])
    common = np.concatenate([rule.common for rule in by_block])
    line = sums.line.line(own, common)
    line.slope[np.isnan(sums.mean)] = np.nan
    mean, explained = sums.mean, sums.line.explained(line.slope)
    if uniform := [rule.mean for rule in by_block if rule.mean is not None]:
        mean = np.where(np.isnan(sums.mean), np.nan, np.concatenate(uniform))
        explained -= sums.counts * (sums.mean - mean) ** 2  # the pattern joins the residual
    variance = sums.variance - explained / np.maximum(sums.counts - 1, 1)
    return Fit(sums.counts, mean, variance.clip(0), line)


def deviations(source: IncrementSource, fit: Fit, unit: Array | float = 1.0) -> Iterator[Array]:
    """Yield the increments less the mean, or less the line, in batches of (time, value)."""
    scale = 1 / (unit * np.sqrt(np.maximum(fit.counts - 1, 1)))
    has_gaps = (fit.counts < source.times).any()
    for rows, forecasts in source.batches(is_first_pass=False):
        rows -= fit.mean
        if fit.line is not None and forecasts is not None:
            forecasts -= fit.line.forecast_mean
            forecasts *= fit.line.slope
            rows -= forecasts
        rows *= scale
        if has_gaps:
            rows[np.isnan(rows)] = 0
        yield rows
