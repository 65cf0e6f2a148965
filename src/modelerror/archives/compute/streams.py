"""Offer the increments in other systems' files as a source for `estimation.statistics`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from modelerror.archives.compute.increment_reader import IncrementReader
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.match.increment_plan import IncrementPlan, Increments
from modelerror.base.boxes import Box
from modelerror.base.kernels.arrays import Array
from modelerror.base.progress import Progress
from modelerror.estimation.statistics.source import Batch, Block, IncrementSource


class InFiles(IncrementSource):
    """The first pass also checks the values, and notes any `harmless_fills`."""

    def __init__(
        self,
        plan: IncrementPlan,
        blocks: Sequence[Block],
        times: Sequence[int],
        shows_progress: bool = False,
    ) -> None:
        super().__init__(blocks, len(times))
        self._variables = [plan.variables[block.name] for block in blocks]
        self._numbers, self._shows_progress = times, shows_progress
        self.harmless_fills: dict[str, float] = {}

    def batches(self, is_first_pass: bool) -> Iterator[Batch]:
        label = "mean and variance" if is_first_pass else "modes"
        progress = Progress(label if self._shows_progress else "")
        with Reader() as files:
            reader = IncrementReader(files, checking=is_first_pass)
            for span in self.spans():
                yield self._batch(reader, self._numbers[span])
                progress(span.start / self.times)
        self.harmless_fills |= reader.harmless_fills

    def _batch(self, reader: IncrementReader, times: Sequence[int]) -> Batch:
        pairs = zip(self._variables, self.blocks, strict=True)
        parts = [reader.read(variable, times, block.box) for variable, block in pairs]
        increments, forecasts = zip(*parts, strict=True)
        return _join(increments), None if forecasts[0] is None else _join(forecasts)


def with_fills(
    function: Callable[..., Any], source: InFiles, *arguments: Any
) -> tuple[Any, dict[str, float]]:
    """Return the result and the source's fill values, since a cluster's worker has a copy of the
    source.
    """
    return function(source, *arguments), source.harmless_fills


def block_of(variable: Increments, box: Box) -> Block:
    return Block(
        variable.name, variable.layout.sizes, box, variable.level_dims, variable.is_uniform
    )


def _join(parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
