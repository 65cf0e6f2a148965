"""Find the moments of each group of times: of the whole state at once, or block by block."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from modelerror.base.progress import Progress
from modelerror.increments.compute import moments
from modelerror.increments.compute.judging import Evidence, Skill, SlopeRule
from modelerror.increments.compute.moments import Moments
from modelerror.increments.compute.streams import Block
from modelerror.increments.compute.workers import Map
from modelerror.increments.describe.boxes import boxes_of, size_of, whole_box
from modelerror.increments.match.increment_plan import IncrementPlan
from modelerror.increments.match.time_groups import GroupIndex, TimeGroups
from modelerror.kernels.arrays import Array
from modelerror.kernels.low_rank import DEFAULT_RANK, Sketch

WHOLE_LIMIT = 1_200_000  # values in all groups; past that, the state is cut into blocks
BLOCK_VALUES = 400_000
_SPARE_MODES = 20


class Solver:
    """Making one finds the number of modes. `results` then gives the moments."""

    modes: int

    def __init__(self, plan: IncrementPlan) -> None:
        self.energy = np.zeros(plan.count)  # each time's weighted variance
        self.covariances: dict[GroupIndex, Array] = {}  # of the groups whose P_m is whole
        self.same_mask = True  # in all groups
        self.harmless_fills: dict[str, float] = {}
        self.skills: dict[str, list[Skill]] = {name: [] for name in plan.variables}  # by group

    def results(self) -> Iterator[tuple[GroupIndex, Block, Moments]]:
        raise NotImplementedError


def state_size(plan: IncrementPlan) -> int:
    return sum(math.prod(variable.layout.shape) for variable in plan.variables.values())


def solver_for(plan: IncrementPlan, groups: TimeGroups, rank: int | None, run: Map) -> Solver:
    if state_size(plan) * len(groups.times) <= WHOLE_LIMIT:
        return _AtOnce(plan, groups, rank, run)
    return _ByBlocks(plan, groups, rank, run)


class _AtOnce(Solver):
    def __init__(self, plan: IncrementPlan, groups: TimeGroups, rank: int | None, run: Map) -> None:
        super().__init__(plan)
        self._blocks = [Block(one, whole_box(one.layout.sizes)) for one in plan.variables.values()]
        self._moments: dict[GroupIndex, Moments] = {}
        states = run(
            moments.whole_state, [(self._blocks, own, rank) for own in groups.times.values()]
        )
        for (group, times), state in zip(groups.times.items(), states, strict=True):
            self._moments[group] = state.moments
            self.energy[times] = state.energy * len(times)
            self.harmless_fills |= state.harmless_fills
            for name, skill in zip(plan.variables, state.skills, strict=True):
                self.skills[name].append(skill)
            if state.covariance is not None:
                self.covariances[group] = state.covariance
        self.same_mask = len({np.isnan(one.mean).tobytes() for one in self._moments.values()}) == 1
        self.modes = max(len(one.factor) for one in self._moments.values())

    def results(self) -> Iterator[tuple[GroupIndex, Block, Moments]]:
        for group, whole in self._moments.items():
            start = 0
            for block in self._blocks:
                yield group, block, whole.part(slice(start, start + size_of(block.box)))
                start += size_of(block.box)


class _ByBlocks(Solver):
    """The modes are combinations of times, so a first pass over the blocks finds their weights."""

    def __init__(self, plan: IncrementPlan, groups: TimeGroups, rank: int | None, run: Map) -> None:
        super().__init__(plan)
        self._names, self._groups, self._run = list(plan.variables), groups, run
        self._blocks = [
            Block(variable, box)
            for variable in plan.variables.values()
            for box in boxes_of(variable.layout.sizes, BLOCK_VALUES)
        ]
        self._rules: dict[GroupIndex, dict[str, SlopeRule | None]] = {}
        self._weights: dict[GroupIndex, Array] = {}
        for group, times in groups.times.items():
            evidence = {name: Evidence() for name in self._names}
            if plan.has_slopes:
                self._judge(times, evidence)
            self._rules[group] = {name: one.verdict()[1] for name, one in evidence.items()}
            self._weights[group] = self._weights_of(group, rank, evidence)
            for name in self._names:
                self.skills[name].append(evidence[name].verdict()[0])
        self.modes = max(map(len, self._weights.values()))

    def results(self) -> Iterator[tuple[GroupIndex, Block, Moments]]:
        for group, times in self._groups.times.items():
            calls = self._calls(group, times, self._weights[group])
            for block, result in self._map(moments.block_in_space, calls, "writing"):
                yield group, block, result

    def _calls(self, group: GroupIndex, *more: Any) -> list[tuple]:
        return [(block, self._rules[group][block.variable.name], *more) for block in self._blocks]

    def _map(
        self, function: Callable[..., Any], calls: list[tuple], label: str
    ) -> Iterator[tuple[Block, Any]]:
        progress = Progress(label)
        for done, pair in enumerate(zip(self._blocks, self._run(function, calls), strict=True)):
            yield pair
            progress(done / len(self._blocks))

    def _judge(self, times: list[int], evidence: dict[str, Evidence]) -> None:
        calls = [(block, times) for block in self._blocks]
        for block, result in self._map(moments.block_judged, calls, "slopes"):
            evidence[block.variable.name].add(result)

    def _weights_of(
        self, group: GroupIndex, rank: int | None, evidence: dict[str, Evidence]
    ) -> Array:
        """How much of each time goes into each mode. Without slopes, this pass also judges."""
        times = self._groups.times[group]
        rank = min(rank or DEFAULT_RANK, len(times) - 1)
        sketches = {name: Sketch(len(times), rank + _SPARE_MODES) for name in self._names}
        energies = {name: np.zeros(len(times)) for name in self._names}
        calls = self._calls(group, times, rank)
        for (variable, _), result in self._map(moments.block_in_time, calls, "modes"):
            energies[variable.name] += result.energy
            sketches[variable.name].add(result.rows)
            self.harmless_fills |= result.harmless_fills
            for one in result.evidence:
                evidence[variable.name].add(one)
        totals = {name: energy.sum() or 1.0 for name, energy in energies.items()}
        self.energy[times] = len(times) * sum(energies[name] / totals[name] for name in totals)
        rows = np.vstack([sketches[name].modes() / np.sqrt(totals[name]) for name in totals])
        weights = np.linalg.svd(rows, full_matrices=False)[2][:rank]
        largest = weights[np.arange(len(weights)), np.abs(weights).argmax(axis=1)]
        return weights * np.sign(largest)[:, None]
