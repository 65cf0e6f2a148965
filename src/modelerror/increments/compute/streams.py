"""The increments of some blocks as rows (time, value), first for their sums and then as deviations.

A point counts at the times where it has a value. Its deviations are over √(n − 1), with zero for a
missing one, so that their products give each point its own variance and P_m stays positive.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.base.progress import Progress
from modelerror.increments.compute.increment_reader import IncrementReader
from modelerror.increments.compute.judging import Evidence, SlopeRule, evidence_of
from modelerror.increments.describe.boxes import Box, size_of
from modelerror.increments.formats.catalogue import Reader
from modelerror.increments.match.increment_plan import Increments
from modelerror.kernels import regression
from modelerror.kernels.arrays import Array
from modelerror.kernels.regression import Line, StretchSums
from modelerror.kernels.streaming import GappyMoments

VALUES_AT_ONCE = 4_000_000


class Block(NamedTuple):
    variable: Increments
    box: Box


class Stream:
    """Making one reads the blocks once. The first of an archive is `judging`: it checks the values,
    and has `evidence` for each block."""

    def __init__(
        self, blocks: Sequence[Block], times: Sequence[int], judging: bool, label: str = ""
    ) -> None:
        self._blocks, self._times = blocks, times
        self._size = sum(size_of(block.box) for block in blocks)
        self._has_slopes = blocks[0].variable.level_dims is not None
        self.harmless_fills: dict[str, float] = {}
        self.line: Line | None = None
        moments, sums = GappyMoments(), None
        if judging or self._has_slopes:
            stretches = regression.stretches_of(len(times), regression.STRETCHES if judging else 1)
            sums = StretchSums(stretches, self._size, self._has_slopes)
        for increments, forecasts in self._rows(label, checking=judging):
            missing = moments.add(increments)
            if sums is not None:
                sums.add(increments, missing, forecasts)
        self.counts, self.mean, self.variance = moments.count, moments.mean, moments.variance()
        self.evidence = list(self._evidence(sums, moments.origin)) if judging and sums else []
        if sums is not None and self._has_slopes:
            self._line_sums = *sums.line(slice(None)), sums.least, sums.most

    def fit(self, rules: Sequence[SlopeRule | None]) -> None:
        """With a rule for each block's slopes. The variance is then that of the residual."""
        if not self._has_slopes:
            return
        by_block = [
            rule.on(*block) for rule, block in zip(rules, self._blocks, strict=True) if rule
        ]
        own, common = np.concatenate(by_block, axis=1)
        forecast_mean, xy, xx, least, most = self._line_sums
        del self._line_sums
        slope = own * regression.own_slopes(xy, xx) + common
        slope[least == most] = 0
        slope[np.isnan(self.mean)] = np.nan
        explained = slope * (2 * xy - slope * xx) / np.maximum(self.counts - 1, 1)
        self.variance = (self.variance - explained).clip(0)
        self.line = Line(slope, forecast_mean, least, most)

    def deviations(self, unit: Array | float = 1.0, label: str = "") -> Iterator[Array]:
        """From the mean, or from the line."""
        scale = 1 / (unit * np.sqrt(np.maximum(self.counts - 1, 1)))
        has_gaps = (self.counts < len(self._times)).any()
        for rows, forecasts in self._rows(label):
            rows -= self.mean
            if self.line is not None and forecasts is not None:
                forecasts -= self.line.forecast_mean
                forecasts *= self.line.slope
                rows -= forecasts
            rows *= scale
            if has_gaps:
                rows[np.isnan(rows)] = 0
            yield rows

    def _evidence(self, sums: StretchSums, origin: Array) -> Iterator[Evidence]:
        squares, start = (self.counts - 1) * self.variance + self.counts * self.mean**2, 0
        for variable, box in self._blocks:
            total = float(np.nansum(squares[start : start + size_of(box)]))
            yield evidence_of(variable, box, sums, start, origin, total)
            start += size_of(box)

    def _rows(self, label: str, checking: bool = False) -> Iterator[tuple[Array, Array | None]]:
        """The increments, and the forecasts if there are slopes."""
        step, progress = max(1, VALUES_AT_ONCE // self._size), Progress(label)
        with Reader() as files:
            reader = IncrementReader(files, checking)
            for start in range(0, len(self._times), step):
                times = self._times[start : start + step]
                parts = [reader.read(variable, times, box) for variable, box in self._blocks]
                increments, forecasts = zip(*parts, strict=True)
                del parts
                yield _joined(increments), _joined(forecasts) if self._has_slopes else None
                progress(start / len(self._times))
        self.harmless_fills |= reader.harmless_fills


def _joined(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
