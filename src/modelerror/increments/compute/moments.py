"""The mean, variance and modes of a state that fits in memory, or of one block of a larger one.

A point counts at the times where it has a value. Its deviations are over √(n − 1), with zero for a
missing one, so that their products give each point its own variance and P_m stays positive.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.base.progress import Progress
from modelerror.increments.compute.increment_reader import IncrementReader
from modelerror.increments.describe.boxes import Box, size_of
from modelerror.increments.formats.catalogue import Reader
from modelerror.increments.match.increment_plan import Increments
from modelerror.kernels.arrays import Array
from modelerror.kernels.low_rank import DEFAULT_RANK, DENSE_LIMIT, Sketch
from modelerror.kernels.streaming import GappyMoments

VALUES_AT_ONCE = 4_000_000
_COLUMNS_AT_ONCE = 8192


class Block(NamedTuple):
    variable: Increments
    box: Box


class Moments(NamedTuple):
    """Flat over the values of some blocks, in turn. Under two times, a point's mean is NaN."""

    counts: Array
    mean: Array
    variance: Array
    factor: Array  # (mode, value)

    def part(self, values: slice) -> "Moments":
        return Moments(*(array[..., values] for array in self))


class WholeState(NamedTuple):
    moments: Moments
    covariance: Array | None  # over the points that have a mean
    energy: Array  # (time,): each time's part of the weighted variance
    harmless_fills: dict[str, float]


class BlockInTime(NamedTuple):
    energy: Array  # (time,): each time's part of the variance
    rows: Array  # W, whose WᵀW is nearly the block's scatter over times
    harmless_fills: dict[str, float]


class _Stream:
    """The increments of some blocks, as rows (time, value). Making one reads them for the mean."""

    def __init__(
        self, blocks: Sequence[Block], times: Sequence[int], checking: bool, label: str = ""
    ) -> None:
        self._blocks, self._times = blocks, times
        self.harmless_fills: dict[str, float] = {}
        moments = GappyMoments()
        for rows in self._rows(label, checking):
            moments.add(rows)
        self.counts, self.mean, self.variance = moments.count, moments.mean, moments.variance()

    def deviations(self, unit: Array | float = 1.0, label: str = "") -> Iterator[Array]:
        scale = 1 / (unit * np.sqrt(np.maximum(self.counts - 1, 1)))
        has_gaps = (self.counts < len(self._times)).any()
        for rows in self._rows(label):
            rows -= self.mean
            rows *= scale
            if has_gaps:
                rows[np.isnan(rows)] = 0
            yield rows

    def _rows(self, label: str, checking: bool = False) -> Iterator[Array]:
        size = sum(size_of(block.box) for block in self._blocks)
        step, progress = max(1, VALUES_AT_ONCE // size), Progress(label)
        with Reader() as files:
            reader = IncrementReader(files, checking)
            for start in range(0, len(self._times), step):
                times = self._times[start : start + step]
                parts = [reader.increments(variable, times, box) for variable, box in self._blocks]
                yield parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
                progress(start / len(self._times))
        self.harmless_fills |= reader.harmless_fills


def _energy(rows: Array) -> Array:
    return np.einsum("ti,ti->t", rows, rows)


def whole_state(blocks: Sequence[Block], times: Sequence[int], rank: int | None) -> WholeState:
    """Each variable counts the same in the modes, whatever its units and number of values."""
    stream = _Stream(blocks, times, checking=True, label="mean and variance")
    valid, unit = np.isfinite(stream.mean), _units_of_variables(blocks, stream.variance)
    size = int(valid.sum())
    most_modes = max(1, min(size, len(times) - 1))
    rows = stream.deviations(unit, "modes")
    if not valid.all():
        rows = (batch.compress(valid, axis=1) for batch in rows)
    covariance = None
    if rank is None and size <= DENSE_LIMIT:
        scatter, energy = _scatter(rows, size)
        values, vectors = np.linalg.eigh(scatter)
        modes = (vectors * np.sqrt(values.clip(0))).T[::-1][:most_modes]
        covariance = scatter * np.outer(unit[valid], unit[valid])
    else:
        modes, energy = _leading_modes(rows, size, min(most_modes, rank or DEFAULT_RANK))
    factor = np.full((len(modes), len(valid)), np.nan)
    factor[:, valid] = modes
    factor *= unit
    moments = Moments(stream.counts, stream.mean, stream.variance, factor)
    return WholeState(moments, covariance, energy, stream.harmless_fills)


def _units_of_variables(blocks: Sequence[Block], variance: Array) -> Array:
    """For each value, the root of its variable's total variance."""
    sizes = [size_of(block.box) for block in blocks]
    totals = np.add.reduceat(np.nan_to_num(variance), np.cumsum([0, *sizes[:-1]]))
    return np.repeat(np.sqrt(np.where(totals > 0, totals, 1)), sizes)


def _scatter(batches: Iterator[Array], size: int) -> tuple[Array, Array]:
    scatter, energy = np.zeros((size, size)), []
    for rows in batches:
        energy.append(_energy(rows))
        scatter += rows.T @ rows
    return scatter, np.concatenate(energy)


def _sketched(batches: Iterator[Array], sketch: Sketch) -> Array:
    energy = []
    for rows in batches:
        energy.append(_energy(rows))
        sketch.add(rows)
    return np.concatenate(energy)


def _leading_modes(batches: Iterator[Array], size: int, rank: int) -> tuple[Array, Array]:
    sketch = Sketch(size, rank)
    energy = _sketched(batches, sketch)
    return sketch.modes(), energy


def block_in_time(block: Block, times: Sequence[int], rank: int) -> BlockInTime:
    stream, sketch = (
        _Stream([block], times, checking=True),
        Sketch(size_of(block.box), rank, len(times)),
    )
    energy = _sketched(stream.deviations(), sketch)
    return BlockInTime(energy, sketch.weights(), stream.harmless_fills)


def block_in_space(block: Block, times: Sequence[int], weights: Array) -> Moments:
    """A block's share of the modes whose orthonormal `weights`, (mode, time), are known."""
    stream = _Stream([block], times, checking=False)
    factor, done = np.zeros((len(weights), size_of(block.box))), 0
    for rows in stream.deviations():
        for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            factor[:, columns] += weights[:, done : done + len(rows)] @ rows[:, columns]
        done += len(rows)
    factor[:, np.isnan(stream.mean)] = np.nan
    return Moments(stream.counts, stream.mean, stream.variance, factor)
