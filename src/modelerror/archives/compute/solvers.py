"""Solve each group of times: the whole state at once, or block by block."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.compute.disk_cache import DiskCache
from modelerror.archives.compute.streams import InFiles, block_of, with_fills
from modelerror.archives.compute.workers import Map
from modelerror.archives.match.increment_plan import IncrementPlan
from modelerror.archives.match.time_groups import GroupIndex, TimeGroups
from modelerror.base.boxes import boxes_of, whole_box
from modelerror.base.kernels.arrays import Array
from modelerror.base.progress import Progress
from modelerror.estimation.statistics import modes
from modelerror.estimation.statistics.fit import Fit, first_pass
from modelerror.estimation.statistics.held_out import HeldOutSums, Skill, SlopeRule
from modelerror.estimation.statistics.low_rank import DEFAULT_RANK, Sketch
from modelerror.estimation.statistics.source import Block, with_values

WHOLE_LIMIT = 1_200_000  # values in all groups; past that, the state is cut into blocks
BLOCK_VALUES = 400_000
_SPARE_MODES = 20


class BlockStatistics(NamedTuple):
    group: GroupIndex
    block: Block
    fit: Fit
    factor: Array  # (mode, value)


class Solver:
    """Making one finds the number of modes. `results` then gives the statistics."""

    modes: int

    def __init__(self, plan: IncrementPlan) -> None:
        self.energy = np.zeros(plan.count)  # each time's weighted variance
        self.covariances: dict[GroupIndex, Array] = {}  # of the groups whose P_m is whole
        self.same_mask = True  # in all groups
        self.harmless_fills: dict[str, float] = {}
        self.skills = {name: Skill() for name in plan.variables}

    def results(self) -> Iterator[BlockStatistics]:
        raise NotImplementedError


def state_size(plan: IncrementPlan) -> int:
    return sum(math.prod(variable.layout.shape) for variable in plan.variables.values())


def solver_for(
    plan: IncrementPlan, groups: TimeGroups, rank: int | None, run: Map, cache: DiskCache
) -> Solver:
    if state_size(plan) * len(groups.times) <= WHOLE_LIMIT:
        return _AtOnce(plan, groups, rank, run)
    return _ByBlocks(plan, groups, rank, run, cache)


class _AtOnce(Solver):
    def __init__(self, plan: IncrementPlan, groups: TimeGroups, rank: int | None, run: Map) -> None:
        super().__init__(plan)
        self._blocks = [
            block_of(variable, whole_box(variable.layout.sizes))
            for variable in plan.variables.values()
        ]
        sources = [InFiles(plan, self._blocks, times, True) for times in groups.times.values()]
        results = run(with_fills, [(modes.whole_state, source, rank) for source in sources])
        self._states = {}
        for group, (state, fills) in zip(groups.times, results, strict=True):
            self._states[group] = state
            self.energy[groups.times[group]] = state.energy * len(state.energy)
            self.harmless_fills |= fills
            for name, skill in zip(plan.variables, state.skills, strict=True):
                self.skills[name].add(skill)
            if state.covariance is not None:
                self.covariances[group] = state.covariance
        masks = {np.isnan(state.fit.mean).tobytes() for state in self._states.values()}
        self.same_mask = len(masks) == 1
        self.modes = max(len(state.factor) for state in self._states.values())

    def results(self) -> Iterator[BlockStatistics]:
        for group, state in self._states.items():
            for block, values in with_values(self._blocks):
                yield BlockStatistics(group, block, state.fit.part(values), state.factor[:, values])


class _ByBlocks(Solver):
    """This makes three passes: for each block's sums, for the times in each mode, and for the
    modes.
    """

    def __init__(
        self, plan: IncrementPlan, groups: TimeGroups, rank: int | None, run: Map, cache: DiskCache
    ) -> None:
        super().__init__(plan)
        self._plan, self._names, self._times = plan, list(plan.variables), groups.times
        self._run, self._cache = run, cache
        self._blocks = [
            block_of(variable, box)
            for variable in plan.variables.values()
            for box in boxes_of(variable.layout.sizes, BLOCK_VALUES)
        ]
        self._rules = {group: self._sum_up(group) for group in groups.times}
        self._weights = {group: self._weights_of(group, rank) for group in groups.times}
        self.modes = max(map(len, self._weights.values()))

    def results(self) -> Iterator[BlockStatistics]:
        for group, weights in self._weights.items():
            calls = self._calls(group, weights)
            for block, (fit, factor) in self._map(modes.block_in_space, calls, "writing"):
                yield BlockStatistics(group, block, fit, factor)

    def _map(
        self, function: Callable[..., Any], calls: Iterable[tuple], label: str
    ) -> Iterator[tuple[Block, Any]]:
        progress = Progress(label)
        for done, pair in enumerate(zip(self._blocks, self._run(function, calls), strict=True)):
            yield pair
            progress(done / len(self._blocks))

    def _sum_up(self, group: GroupIndex) -> dict[str, SlopeRule | None]:
        """Slopes are pooled across blocks, so their rules are known only after this pass."""
        evidence = {name: HeldOutSums() for name in self._names}
        calls = ((first_pass, self._source(group, block)) for block in self._blocks)
        passes = self._map(with_fills, calls, "mean and variance")
        for number, (block, ((sums, pieces), fills)) in enumerate(passes):
            self._cache.put((group, number), sums)
            evidence[block.name].add(pieces[0])
            self.harmless_fills |= fills
        rules = {}
        for name in self._names:
            skill, rules[name] = evidence[name].verdict()
            self.skills[name].add(skill)
        return rules

    def _source(self, group: GroupIndex, block: Block) -> InFiles:
        return InFiles(self._plan, [block], self._times[group])

    def _calls(self, group: GroupIndex, last: object) -> Iterator[tuple]:
        for number, block in enumerate(self._blocks):
            sums, rule = self._cache.get((group, number)), self._rules[group][block.name]
            yield self._source(group, block), sums, rule, last

    def _weights_of(self, group: GroupIndex, rank: int | None) -> Array:
        """Return how much of each time goes into each mode."""
        times = self._times[group]
        rank = min(rank or DEFAULT_RANK, len(times) - 1)
        sketches = {name: Sketch(len(times), rank + _SPARE_MODES) for name in self._names}
        energies = {name: np.zeros(len(times)) for name in self._names}
        for block, (energy, rows) in self._map(
            modes.block_in_time, self._calls(group, rank), "modes"
        ):
            energies[block.name] += energy
            sketches[block.name].add(rows)
        totals = {name: energy.sum() or 1.0 for name, energy in energies.items()}
        self.energy[times] = len(times) * sum(energies[name] / totals[name] for name in totals)
        rows = np.vstack([sketches[name].modes() / np.sqrt(totals[name]) for name in totals])
        weights = np.linalg.svd(rows, full_matrices=False)[2][:rank]
        largest = weights[np.arange(len(weights)), np.abs(weights).argmax(axis=1)]
        return weights * np.sign(largest)[:, None]
