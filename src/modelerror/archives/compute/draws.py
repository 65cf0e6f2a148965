"""Draw the random part of the error from N(0, P_m), or as the residual of a stored increment."""

from collections.abc import Sequence

import numpy as np

from modelerror.archives.compute.draw_keys import Key
from modelerror.archives.compute.increment_reader import IncrementReader
from modelerror.archives.formats.catalogue import Reader
from modelerror.archives.match.increment_plan import Increments
from modelerror.archives.match.stored_statistics import VariableStatistics
from modelerror.base.boxes import Box
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator

_COLUMNS_IN_CACHE = 4096


class NormalDraws:
    """This draws the errors of one variable, whose boxes must come in order."""

    def __init__(self, statistics: VariableStatistics, seed: int, keys: Sequence[Key]) -> None:
        self._statistics = statistics
        # All variables share the modes' weights, which carry their covariances.
        self._weights = [generator(seed, *key).standard_normal(statistics.modes) for key in keys]
        self._streams = [generator(seed, *key, statistics.name) for key in keys]

    def __call__(self, box: Box, bias: Array) -> Array:
        """Return the draws, of shape (member, value)."""
        factor = self._statistics.read("factor", box)
        deviation = np.sqrt(self._statistics.read("remainder", box))
        draws = np.empty((len(self._streams), len(deviation)))
        for row, stream in zip(draws, self._streams, strict=True):
            stream.standard_normal(out=row)
            row *= deviation
        # A member at a time, so that its draw is the same alone as among others, to the last bit.
        for start in range(0, len(deviation), _COLUMNS_IN_CACHE):
            columns = slice(start, start + _COLUMNS_IN_CACHE)
            for row, weights in zip(draws[:, columns], self._weights, strict=True):
                row += weights @ factor[:, columns]
        return draws


class ResampledDraws:
    """Members take different increments for as long as there are enough."""

    def __init__(
        self,
        statistics: VariableStatistics,
        seed: int,
        keys: Sequence[Key],
        archive: Increments,
        candidates: list[int],
        ratio: float,
    ) -> None:
        self._statistics, self._archive, self._ratio = statistics, archive, ratio
        self._picks = []
        for time_number, member in keys:
            order = generator(seed, time_number, "resample").permutation(len(candidates))
            self._picks.append(candidates[order[member % len(candidates)]])

    def __call__(self, box: Box, bias: Array) -> Array:
        """Return the draws, of shape (member, value).

        Where the increment is missing it is the mean.
        """
        rows = []
        line = None if self._archive.level_dims is None else self._statistics.line(box)
        with Reader() as files:
            reader = IncrementReader(files)
            for pick in self._picks:
                increment, forecast = reader.read(self._archive, [pick], box)
                rows.append(increment * self._ratio - bias)
                if line is not None and forecast is not None:
                    rows[-1] -= line.correction(forecast)
        return np.nan_to_num(np.vstack(rows))
