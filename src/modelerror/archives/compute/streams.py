"""Read the increments of some blocks as rows (time, value): for their sums, or as deviations.

A point counts at the times where it has a value. Its deviations are over √(n − 1), with zero for a
missing one, so that their products give each point its own variance and P_m stays positive.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.archives.compute.increment_reader import IncrementReader
from modelerror.archives.compute.judging import Evidence, SlopeRule, evidence_of
from modelerror.archives.describe.boxes import Box, size_of
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.match.increment_plan import Increments
from modelerror.base.progress import Progress
from modelerror.kernels.arrays import Array
from modelerror.statistics import regression
from modelerror.statistics.moments import GappyMoments
from modelerror.statistics.regression import Line, LineSums, StretchSums

VALUES_AT_ONCE = 4_000_000


class Block(NamedTuple):
    variable: Increments
    box: Box


class Sums(NamedTuple):
    """Flat over the values of some blocks, in turn. Under two times, a point's mean is NaN."""

    counts: Array
    mean: Array
    variance: Array
    line: LineSums | None


class FirstPass(NamedTuple):
    sums: Sums
    evidence: list[Evidence]  # for each block
    harmless_fills: dict[str, float]


class Fit(NamedTuple):
    """As `Sums`. With a line, the variance is that of the residual."""

    counts: Array
    mean: Array
    variance: Array
    line: Line | None

    def part(self, values: slice) -> "Fit":
        line = self.line and Line(*(array[values] for array in self.line))
        return Fit(self.counts[values], self.mean[values], self.variance[values], line)


def first_pass(blocks: Sequence[Block], times: Sequence[int], label: str = "") -> FirstPass:
    """It also checks the values."""
    has_slopes = blocks[0].variable.level_dims is not None
    moments = GappyMoments()
    by_stretch = StretchSums(regression.stretches_of(len(times)), _size(blocks), has_slopes)
    with Reader() as files:
        reader = IncrementReader(files, checking=True)
        for increments, forecasts in _rows(reader, blocks, times, label):
            missing = moments.add(increments)
            by_stretch.add(increments, missing, forecasts)
    line = by_stretch.line_sums() if has_slopes else None
    sums = Sums(moments.count, moments.mean, moments.variance(), line)
    squares = (sums.counts - 1) * sums.variance + sums.counts * sums.mean**2
    evidence, start = [], 0
    for variable, box in blocks:
        evidence.append(evidence_of(variable, box, by_stretch, line, start, moments.origin))
        evidence[-1].skill.squares = float(np.nansum(squares[start : start + size_of(box)]))
        start += size_of(box)
    return FirstPass(sums, evidence, reader.harmless_fills)


def fitted(sums: Sums, blocks: Sequence[Block], rules: Sequence[SlopeRule | None]) -> Fit:
    """With a rule for each block's slopes, if there are any."""
    if sums.line is None:
        return Fit(sums.counts, sums.mean, sums.variance, None)
    by_block = [rule.on(*block) for rule, block in zip(rules, blocks, strict=True) if rule]
    own, common = (_joined(parts) for parts in zip(*by_block, strict=True))
    line = sums.line.line(own, common)
    line.slope[np.isnan(sums.mean)] = np.nan
    explained = sums.line.explained(line.slope) / np.maximum(sums.counts - 1, 1)
    return Fit(sums.counts, sums.mean, (sums.variance - explained).clip(0), line)


def deviations(
    blocks: Sequence[Block],
    times: Sequence[int],
    fit: Fit,
    unit: Array | float = 1.0,
    label: str = "",
) -> Iterator[Array]:
    """From the mean, or from the line."""
    scale = 1 / (unit * np.sqrt(np.maximum(fit.counts - 1, 1)))
    has_gaps = (fit.counts < len(times)).any()
    with Reader() as files:
        for rows, forecasts in _rows(IncrementReader(files), blocks, times, label):
            rows -= fit.mean
            if fit.line is not None and forecasts is not None:
                forecasts -= fit.line.forecast_mean
                forecasts *= fit.line.slope
                rows -= forecasts
            rows *= scale
            if has_gaps:
                rows[np.isnan(rows)] = 0
            yield rows


def _size(blocks: Sequence[Block]) -> int:
    return sum(size_of(block.box) for block in blocks)


def _rows(
    reader: IncrementReader, blocks: Sequence[Block], times: Sequence[int], label: str
) -> Iterator[tuple[Array, Array | None]]:
    step, progress = max(1, VALUES_AT_ONCE // _size(blocks)), Progress(label)
    for start in range(0, len(times), step):
        yield _batch(reader, blocks, times[start : start + step])
        progress(start / len(times))


def _batch(
    reader: IncrementReader, blocks: Sequence[Block], times: Sequence[int]
) -> tuple[Array, Array | None]:
    """The increments, and the forecasts if there are slopes."""
    parts = [reader.read(variable, times, box) for variable, box in blocks]
    increments, forecasts = zip(*parts, strict=True)
    return _joined(increments), None if forecasts[0] is None else _joined(forecasts)


def _joined(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
