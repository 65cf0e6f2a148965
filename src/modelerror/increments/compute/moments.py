"""The mean, variance and modes of a state that fits in memory, or of one block of a larger one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.increments.compute.judging import Evidence, Skill, SlopeRule
from modelerror.increments.compute.streams import Block, Stream
from modelerror.increments.describe.boxes import size_of
from modelerror.kernels.arrays import Array
from modelerror.kernels.low_rank import DEFAULT_RANK, DENSE_LIMIT, Sketch
from modelerror.kernels.regression import Line

_COLUMNS_AT_ONCE = 8192


class Moments(NamedTuple):
    """Flat over the values of some blocks, in turn. Under two times, a point's mean is NaN."""

    counts: Array
    mean: Array
    variance: Array
    factor: Array  # (mode, value)
    line: Line | None

    def part(self, values: slice) -> "Moments":
        line = self.line and Line(*(array[values] for array in self.line))
        flat = self.counts[values], self.mean[values], self.variance[values]
        return Moments(*flat, self.factor[:, values], line)


class WholeState(NamedTuple):
    moments: Moments
    covariance: Array | None  # over the points that have a mean
    energy: Array  # (time,): each time's part of the weighted variance
    skills: list[Skill]  # of each variable
    harmless_fills: dict[str, float]


class BlockInTime(NamedTuple):
    energy: Array  # (time,): each time's part of the variance
    rows: Array  # W, whose WᵀW is nearly the block's scatter over times
    evidence: list[Evidence]  # empty if the block has been judged before
    harmless_fills: dict[str, float]


def _energy(rows: Array) -> Array:
    return np.einsum("ti,ti->t", rows, rows)


def whole_state(blocks: Sequence[Block], times: Sequence[int], rank: int | None) -> WholeState:
    """Each variable counts the same in the modes, whatever its units and number of values."""
    stream = Stream(blocks, times, judging=True, label="mean and variance")
    skills, rules = zip(*(evidence.verdict() for evidence in stream.evidence), strict=True)
    stream.fit(rules)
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
    moments = Moments(stream.counts, stream.mean, stream.variance, factor, stream.line)
    return WholeState(moments, covariance, energy, list(skills), stream.harmless_fills)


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


def block_judged(block: Block, times: Sequence[int]) -> Evidence:
    """Slopes are pooled across blocks, so this must come before their residuals."""
    return Stream([block], times, judging=True).evidence[0]


def block_in_time(
    block: Block, rule: SlopeRule | None, times: Sequence[int], rank: int
) -> BlockInTime:
    stream = Stream([block], times, judging=rule is None)
    stream.fit([rule])
    sketch = Sketch(size_of(block.box), rank, len(times))
    energy = _sketched(stream.deviations(), sketch)
    return BlockInTime(energy, sketch.weights(), stream.evidence, stream.harmless_fills)


def block_in_space(
    block: Block, rule: SlopeRule | None, times: Sequence[int], weights: Array
) -> Moments:
    """A block's share of the modes whose orthonormal `weights`, (mode, time), are known."""
    stream = Stream([block], times, judging=False)
    stream.fit([rule])
    factor, done = np.zeros((len(weights), size_of(block.box))), 0
    for rows in stream.deviations():
        for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            factor[:, columns] += weights[:, done : done + len(rows)] @ rows[:, columns]
        done += len(rows)
    factor[:, np.isnan(stream.mean)] = np.nan
    return Moments(stream.counts, stream.mean, stream.variance, factor, stream.line)
