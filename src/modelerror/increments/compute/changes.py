"""ETKF-TV's step on a forecast ensemble: each member gains α times a draw of the model error."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.increments.compute import draw_keys, suspects
from modelerror.increments.compute.draw_keys import Key
from modelerror.increments.compute.draws import NormalDraws, ResampledDraws
from modelerror.increments.compute.perturber import Perturber
from modelerror.increments.describe.boxes import Box, boxes_of, shape_of
from modelerror.increments.describe.fields import Snapshot
from modelerror.increments.formats.catalogue import Reader
from modelerror.increments.formats.interface import Request
from modelerror.increments.match.choices import Options
from modelerror.increments.match.occasions import Occasion
from modelerror.increments.match.perturbation_plan import PerturbationPlan
from modelerror.increments.match.stored_statistics import StoredStatistics, VariableStatistics
from modelerror.kernels.arrays import Array
from modelerror.kernels.seeds import generator

VALUES_AT_ONCE = 2_000_000  # of all members, or all modes, in a box


class Change(NamedTuple):
    snapshot: Snapshot
    box: Box
    values: Array  # (member, *box): the new state, or the perturbation alone. NaN is missing
    differs: bool  # whether any value is perturbed


class Changes:
    """Iterate once. The notes and warnings are complete after that."""

    def __init__(
        self, plan: PerturbationPlan, statistics: StoredStatistics, options: Options, reader: Reader
    ) -> None:
        self._plan, self._statistics, self._options, self._reader = (
            plan,
            statistics,
            options,
            reader,
        )
        self._members = draw_keys.member_numbers(plan, reader)
        self._time_numbers: dict[Snapshot, int] = {}
        self._rounding: dict[Snapshot, np.random.Generator] = {}
        self._pools: set[tuple[int, bool]] = set()  # the size of each, and whether it was too small
        self._perturbers = {
            name: Perturber(name, target, plan.missing, options.any_mask)
            for name, target in plan.targets.items()
        }

    def __iter__(self) -> Iterator[Change]:
        for occasion in self._plan.occasions:
            time_number = draw_keys.time_number(self._plan, occasion, self._reader)
            self._time_numbers |= dict.fromkeys(occasion.snapshots, time_number)
            for name in self._plan.targets:
                snapshots = [one for one in occasion.snapshots if one.field.name == name]
                if snapshots:
                    yield from self._of_variable(name, occasion, snapshots)

    def rounding_generator(self, snapshot: Snapshot) -> np.random.Generator:
        """One stream for all the boxes of a snapshot."""
        if snapshot not in self._rounding:
            names = *self._keys(snapshot)[0], snapshot.field.name, "rounding"
            self._rounding[snapshot] = generator(self._options.seed, *names)
        return self._rounding[snapshot]

    def notes(self) -> list[str]:
        notes = []
        if self._pools:
            sizes = sorted({size for size, _ in self._pools})
            span = str(sizes[0]) if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"
            repeat = ", so some repeat" if any(short for _, short in self._pools) else ""
            notes.append(f"resampled from {span} increments{repeat}")
        return notes + [note for one in self._perturbers.values() for note in one.notes()]

    def warnings(self) -> list[str]:
        return [warning for one in self._perturbers.values() for warning in one.warnings()]

    def _keys(self, snapshot: Snapshot) -> list[Key]:
        return [
            (self._time_numbers[snapshot], member)
            for member in self._members[snapshot.field.source]
        ]

    def _all_keys(self, snapshots: list[Snapshot]) -> list[Key]:
        """Those of these members, then those of others that only count toward the centre."""
        keys = list(dict.fromkeys(key for snapshot in snapshots for key in self._keys(snapshot)))
        centre = self._options.centre
        if len(keys) == 1 and not isinstance(centre, bool):
            time_number, member = keys[0]
            keys += [(time_number, other) for other in range(1, centre + 1) if other != member]
        if centre and len(keys) < 2:
            raise InputError("centring needs all members at each time, or their number: --centre N")
        return keys

    def _draws(
        self, statistics: VariableStatistics, keys: list[Key], time: float
    ) -> Callable[[Box], Array]:
        seed, resampling = self._options.seed, self._plan.resampling
        if resampling is None:
            return NormalDraws(statistics, seed, keys)
        candidates = resampling.candidates(self._plan.clock, time)
        self._pools.add((len(candidates), len(candidates) < len(keys)))
        archive = resampling.variables[statistics.name]
        return ResampledDraws(statistics, seed, keys, archive, candidates, resampling.ratio)

    def _of_variable(
        self, name: str, occasion: Occasion, snapshots: list[Snapshot]
    ) -> Iterator[Change]:
        target, options = self._plan.targets[name], self._options
        statistics = self._statistics.of(target.estimated.name, self._plan.clock, occasion.time)
        keys = self._all_keys(snapshots)
        row_of = {key: row for row, key in enumerate(keys)}
        draw = self._draws(statistics, keys, occasion.time)
        for box in boxes_of(
            target.layout.sizes, VALUES_AT_ONCE // max(len(keys), statistics.modes)
        ):
            bias = statistics.read("bias", box)
            self._check_bias(bias, statistics.name)
            errors = draw(box) if options.random_amplitude else np.zeros((len(keys), len(bias)))
            if options.centre:
                errors -= errors.mean(axis=0)
            errors *= options.random_amplitude
            errors += options.mean_amplitude * bias
            for snapshot in snapshots:
                rows = [row_of[key] for key in self._keys(snapshot)]
                yield self._change(snapshot, box, errors[rows])

    def _check_bias(self, bias: Array, name: str) -> None:
        """Earlier releases let a fill value into the statistics."""
        absurd = suspects.absurd(bias, self._plan.missing)
        if absurd is not None:
            raise InputError(
                f"the bias of {name!r} is {bias[absurd][0]:.3g} in places, which is absurd beside "
                "the rest. Estimate again, which will name the cause; or give --missing none"
            )

    def _change(self, snapshot: Snapshot, box: Box, errors: Array) -> Change:
        """`errors` is (member, value)."""
        field, perturber = snapshot.field, self._perturbers[snapshot.field.name]
        stored = self._reader.read(Request(field, [snapshot.record], field.members.places, box))
        stored = stored.reshape(errors.shape)
        old = perturber.usable(stored)
        new = perturber.perturbed(old, errors, field)
        if old is not stored:
            new = np.where(np.isnan(old), stored, new)
        differs = bool(((new != stored) & ~np.isnan(new)).any())
        if self._options.write == "increment":
            new -= stored
        elif self._options.write == "tendency":
            new = (new - stored) / self._statistics.interval.length
        return Change(snapshot, box, new.reshape(-1, *shape_of(box)), differs)
