"""Increments come from arrays in memory, or from the files that `modelerror.archives` reads."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from modelerror.base.boxes import Box, size_of
from modelerror.base.kernels.arrays import Array

VALUES_AT_ONCE = 4_000_000

# Increments (time, value), and the forecasts if slopes are wanted.
Batch = tuple[Array, Array | None]


class Block(NamedTuple):
    """A Block is a box of one variable's values."""

    name: str
    sizes: Mapping[str, int]  # of the whole variable's dimensions
    box: Box
    # With slopes: the dimensions whose levels each have their own pool. None is no slopes.
    level_dims: tuple[str, ...] | None = None
    is_uniform: bool = False  # whether all points of a pool get the same slope and mean


class IncrementSource:
    """An IncrementSource gives the increments of some blocks side by side, in batches of times."""

    def __init__(self, blocks: Sequence[Block], times: int) -> None:
        self.blocks, self.times = blocks, times
        self.size = sum(size_of(block.box) for block in blocks)

    def spans(self) -> list[slice]:
        """Return the times of each batch."""
        step = max(1, VALUES_AT_ONCE // self.size)
        return [slice(start, start + step) for start in range(0, self.times, step)]

    def batches(self, is_first_pass: bool) -> Iterator[Batch]:
        """Yield private copies, which the caller may overwrite. NaN is a missing value."""
        raise NotImplementedError


class InMemory(IncrementSource):
    """This source holds `increments`, and any `forecasts`, as arrays of shape (time, value)."""

    def __init__(self, blocks: Sequence[Block], increments: Array, forecasts: Array | None) -> None:
        super().__init__(blocks, len(increments))
        self.increments, self.forecasts = increments, forecasts

    def batches(self, is_first_pass: bool) -> Iterator[Batch]:
        for span in self.spans():
            forecasts = None if self.forecasts is None else self.forecasts[span].copy()
            yield self.increments[span].copy(), forecasts


def with_values(blocks: Sequence[Block]) -> Iterator[tuple[Block, slice]]:
    """Yield each block, and where its values lie among those of all."""
    start = 0
    for block in blocks:
        yield block, slice(start, start + size_of(block.box))
        start += size_of(block.box)
