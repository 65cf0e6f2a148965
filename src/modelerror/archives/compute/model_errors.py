"""Compute the errors that members are to gain, box by box.

They need the statistics, and no forecast.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from modelerror.archives.compute import suspects
from modelerror.archives.compute.draw_keys import Key
from modelerror.archives.compute.draws import NormalDraws, ResampledDraws
from modelerror.archives.describe.fields import Snapshot
from modelerror.archives.match.choices import PerturbOptions
from modelerror.archives.match.perturbation_plan import PerturbationPlan
from modelerror.archives.match.stored_statistics import StoredStatistics, VariableStatistics
from modelerror.base.boxes import Box, boxes_of
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.regression import Line

VALUES_AT_ONCE = 2_000_000  # of all members, or all modes, in a box


class ErrorBox(NamedTuple):
    box: Box
    errors: Array  # (draw, value), NaN where there are no statistics
    rows: dict[Snapshot, list[int]]  # the draws of each one's members
    line: Line | None  # for the part that depends on the forecast, with its amplitude


class ModelErrors:
    def __init__(
        self,
        plan: PerturbationPlan,
        statistics: StoredStatistics,
        options: PerturbOptions,
        keys: Mapping[Snapshot, list[Key]],
    ) -> None:
        self._plan, self._statistics, self._options, self._keys = plan, statistics, options, keys
        self._pool_sizes: set[int] = set()
        self._some_repeat = False

    def __iter__(self) -> Iterator[ErrorBox]:
        for occasion in self._plan.occasions:
            for name in self._plan.targets:
                snapshots = [
                    snapshot for snapshot in occasion.snapshots if snapshot.field.name == name
                ]
                if snapshots:
                    yield from self._of_variable(name, occasion.time, snapshots)

    def notes(self) -> list[str]:
        if not self._pool_sizes:
            return []
        sizes = sorted({min(self._pool_sizes), max(self._pool_sizes)})
        note = f"resampled from {' to '.join(map(str, sizes))} increments"
        return [f"{note}, so some repeat" if self._some_repeat else note]

    def _of_variable(self, name: str, time: float, snapshots: list[Snapshot]) -> Iterator[ErrorBox]:
        target, options = self._plan.targets[name], self._options
        statistics = self._statistics.of(target.estimated.name, self._plan.clock, time)
        keys = self._all_keys(snapshots)
        row_of = {key: row for row, key in enumerate(keys)}
        rows = {snapshot: [row_of[key] for key in self._keys[snapshot]] for snapshot in snapshots}
        draw = self._draws(statistics, keys, time)
        most = VALUES_AT_ONCE // max(len(keys), statistics.modes)
        for box in boxes_of(target.layout.sizes, most):
            bias = statistics.read("bias", box)
            self._check_bias(bias, statistics.name)
            if options.random_amplitude:
                errors = draw(box, bias)
            else:
                errors = np.zeros((len(keys), len(bias)))
            if options.centre:
                errors -= errors.mean(axis=0)
            errors *= options.random_amplitude
            errors += options.mean_amplitude * bias
            line = None
            if target.estimated.has_slope and options.slope_amplitude:
                line = statistics.line(box)
                slope = options.slope_amplitude * line.slope
                centre = options.damping_centre * line.forecast_mean
                line = line._replace(slope=slope, forecast_mean=centre)
            yield ErrorBox(box, errors, rows, line)

    def _all_keys(self, snapshots: list[Snapshot]) -> list[Key]:
        """Return these members' keys, then those of others that only count toward the centre."""
        keys = list(dict.fromkeys(key for snapshot in snapshots for key in self._keys[snapshot]))
        centre = self._options.centre
        if len(keys) == 1 and not isinstance(centre, bool):
            time_number, member = keys[0]
            keys += [(time_number, other) for other in range(1, centre + 1) if other != member]
        if centre and len(keys) < 2:
            raise InputError("centring needs all members at each time, or their number: --centre N")
        return keys

    def _draws(
        self, statistics: VariableStatistics, keys: list[Key], time: float
    ) -> Callable[[Box, Array], Array]:
        seed, resampling = self._options.seed, self._plan.resampling
        if resampling is None:
            return NormalDraws(statistics, seed, keys)
        candidates = resampling.candidates(self._plan.clock, time)
        self._pool_sizes.add(len(candidates))
        self._some_repeat |= len(candidates) < len(keys)
        archive = resampling.variables[statistics.name]
        return ResampledDraws(statistics, seed, keys, archive, candidates, resampling.ratio)

    def _check_bias(self, bias: Array, name: str) -> None:
        """Earlier releases let a fill value into the statistics."""
        absurd = suspects.absurd(bias, self._plan.missing)
        if absurd is not None:
            raise InputError(
                f"the bias of {name!r} is {bias[absurd][0]:.3g} in places, which is absurd beside "
                "the rest. Estimate again, which will name the cause; or give --missing none"
            )
