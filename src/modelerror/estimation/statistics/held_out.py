"""Judge a variable's mean and slopes on held-out times. The sums of blocks add up to the whole."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from modelerror.base.boxes import Box, boxes_of, shape_of, size_of
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics import regression
from modelerror.estimation.statistics.regression import HeldOut, LineSums, StretchSums
from modelerror.estimation.statistics.source import Block

_POINTS_IN_CACHE = 10_000


class SlopeRule(NamedTuple):
    """A SlopeRule gives a point `own` times its own slope, plus `common`, on each level."""

    own: Array
    common: Array
    mean: Array | None = None  # in place of each point's own, if the fit is uniform

    def on(self, block: Block) -> "SlopeRule":
        """Return the rule as flat arrays over the points of a block."""
        levels = _levels_of(block, block.box)
        arrays = [array[levels] for array in self if array is not None]
        return SlopeRule(*(np.broadcast_to(each, shape_of(block.box)).ravel() for each in arrays))


@dataclass
class Skill:
    """A Skill holds the increments' sum of squares, and by how much each correction lowers it."""

    squares: float = 0.0
    mean_gain: float = 0.0
    slope_gain: float = 0.0  # beyond the mean's

    def add(self, other: "Skill") -> None:
        self.squares += other.squares
        self.mean_gain += other.mean_gain
        self.slope_gain += other.slope_gain

    @property
    def by_mean(self) -> float:
        """Return the share that the mean explains at held-out times."""
        return self.mean_gain / (self.squares or 1)

    @property
    def by_line(self) -> float:
        """Return the share that the mean and the slope together explain at held-out times."""
        return (self.mean_gain + self.slope_gain) / (self.squares or 1)


@dataclass
class HeldOutSums:
    skill: Skill = field(default_factory=Skill)  # without the slopes, which need all blocks
    # The level dimensions have their sizes, and the others 1.
    held_out: Array | None = None  # (term of HeldOut, stretch, *levels)
    line: Array | None = None  # (2, *levels): Σ x y and Σ x², from all times
    means: Array | None = None  # (2, stretch, *levels): Σ y and its terms, for a uniform fit

    def add(self, other: "HeldOutSums") -> None:
        self.skill.add(other.skill)
        if self.held_out is None or self.line is None:
            self.held_out, self.line, self.means = other.held_out, other.line, other.means
        else:
            self.held_out += other.held_out
            self.line += other.line
            if self.means is not None:
                self.means += other.means

    def verdict(self) -> tuple[Skill, SlopeRule | None]:
        if self.held_out is None or self.line is None:
            return self.skill, None
        levels = self.line.shape[1:]
        sums = HeldOut(*self.held_out.reshape(*self.held_out.shape[:2], -1))
        pooled = regression.own_slopes(*self.line)
        if self.means is not None:
            y, count = self.means
            mean = y.sum(axis=0) / np.maximum(count.sum(axis=0), 1)
            gains = regression.mean_gain(y, count), float(regression.uniform_gain(sums).sum())
            return Skill(self.skill.squares, *gains), SlopeRule(np.zeros(levels), pooled, mean)
        own, common, gain = regression.pooling(sums)
        rule = SlopeRule(own.reshape(levels), common.reshape(levels) * pooled)
        return replace(self.skill, slope_gain=float(gain.sum())), rule


def held_out_sums(
    block: Block,
    sums: StretchSums,
    line: LineSums | None,
    start: int,
    origin: Array,
) -> HeldOutSums:
    """Return the held-out sums of one block, whose points begin at `start` in `sums`.

    `origin` is that of the increments.
    """
    evidence = HeldOutSums()
    parts = list(_parts(block.box, start))
    for _, points in parts:
        evidence.skill.mean_gain += regression.mean_gain(*sums.mean_sums(points, origin))
    if line is None:
        return evidence
    level_dims = block.level_dims or ()
    levels = [size if dim in level_dims else 1 for dim, size in block.sizes.items()]
    evidence.held_out = np.zeros((len(HeldOut._fields), sums.stretches, *levels))
    evidence.line = np.zeros((2, *levels))
    if block.is_uniform:
        evidence.means = np.zeros((2, sums.stretches, *levels))
    for part, points in parts:
        where: tuple[Any, ...] = ..., *_levels_of(block, part)
        for total, term in zip(evidence.held_out, sums.held_out(points), strict=True):
            total[where] += _by_level(term, block, part)
        evidence.line[where] += _by_level(np.array([line.xy[points], line.xx[points]]), block, part)
        if evidence.means is not None:
            for total, term in zip(evidence.means, sums.mean_sums(points, origin), strict=True):
                total[where] += _by_level(term, block, part)
    return evidence


def _parts(box: Box, start: int) -> Iterator[tuple[Box, slice]]:
    """Yield small boxes that follow each other within `box`, and their points, counted from
    `start`.
    """
    for inner in boxes_of(dict(zip(box, shape_of(box), strict=True)), _POINTS_IN_CACHE):
        part = {dim: _shift(inner[dim], box[dim].start) for dim in box}
        yield part, slice(start, start + size_of(part))
        start += size_of(part)


def _shift(part: slice, by: int) -> slice:
    return slice(part.start + by, part.stop + by)


def _levels_of(block: Block, box: Box) -> tuple[slice, ...]:
    levels = block.level_dims or ()
    return tuple(part if dim in levels else slice(None) for dim, part in box.items())


def _by_level(values: Array, block: Block, box: Box) -> Array:
    """Sum (row, point) over the points of each level, to give (row, *levels)."""
    across = [1 + at for at, dim in enumerate(box) if dim not in (block.level_dims or ())]
    return values.reshape(len(values), *shape_of(box)).sum(axis=tuple(across), keepdims=True)
