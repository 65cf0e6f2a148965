"""A twin experiment cuts a nature run into realizations, observes them, and gives each a start."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from modelerror.assimilation.climate import drawn_from, model_climate, states_for
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.seeds import generator
from modelerror.systems.network import Network
from modelerror.systems.problem import Problem
from modelerror.systems.state import State

_CYCLES_PER_READ = 256
BATCH_VALUES = 100_000  # an ensemble batch of this size stays in a core's L2 cache


@dataclass(frozen=True)
class Twin:
    """This cuts the truth into `realizations` windows of `cycles` cycles, with `lead` to spare."""

    truth: Any  # (time, site): an array, or a file's variable, which is read piece by piece
    realizations: int
    cycles: int
    seed: int
    stream: str  # keeps the draws of different experiments apart
    lead: int = 0
    start_std: float | None = None
    batch_size: int | None = None
    first: str = "near_truth"  # or "climate", the model's own
    score: str = "mean_rms"  # or "root_mean_square"
    first_cycle: int = 0  # the time of the first true state
    progress: Callable[[float], None] = lambda fraction: None
    skipped: int = 0  # cycles at the start of each window
    _climates: dict[int, Array] = field(default_factory=dict, init=False, compare=False)

    def start_error(self, state: State) -> float:
        """Return the error of the first ensemble, in standard units."""
        return self.start_std or (0.3 if state.variables else 1.0)

    def part(self, skipped: int, cycles: int, stream: str) -> "Twin":
        """Shorter runs, that start later in the same windows."""
        lead = self.lead + self.cycles - cycles
        return replace(self, skipped=skipped, cycles=cycles, lead=lead, stream=stream)

    def batches(self, members: int) -> Iterator[range]:
        """Yield the realizations, in groups that are run together."""
        size = self.batch_size or min(64, max(1, BATCH_VALUES // (self.truth.shape[1] * members)))
        for first in range(0, self.realizations, size):
            yield range(first, min(first + size, self.realizations))

    def first_cycles(self, runs: range) -> Array:
        """Return the time at which each run starts."""
        return self.first_cycle + self.skipped + np.array(runs) * (self.cycles + self.lead + 1)

    def window(self, runs: range, start: int, stop: int) -> Array:
        """Return the truth from cycle `start` up to `stop`, (time, realization, site)."""
        offsets = self.first_cycles(runs) - self.first_cycle
        pieces = [np.asarray(self.truth[at + start : at + stop], float) for at in offsets]
        return np.stack(pieces, axis=1)

    def near_truth(self, runs: range, members: int, state: State) -> Ensemble:
        """Return the truth plus one error for all members plus one for each.

        Small ensembles nest in large.
        """
        start = state.standard_rows(self.window(runs, 0, 1)[0])
        ensemble, size = np.empty((*start.shape, members)), self.start_error(state)
        for row, run in enumerate(runs):
            source = generator(self.seed, self.stream, "start", run)
            draws = size * source.standard_normal((1 + members, start.shape[1]))
            ensemble[row] = (start[row] + draws[0] + draws[1:]).T
        return ensemble

    def start(self, runs: range, members: int, problem: Problem) -> Ensemble:
        """Return the first ensemble, in standard units."""
        if self.first == "near_truth":
            return self.near_truth(runs, members, problem.state)
        count = states_for(members, problem.state.sites)
        if count not in self._climates:
            self._climates[count] = problem.state.standard(self._climate(count, problem))
        sources = (generator(self.seed, self.stream, "start", run) for run in runs)
        return np.array(
            [drawn_from(self._climates[count], members, source) for source in sources], order="C"
        )

    def _climate(self, count: int, problem: Problem) -> Array:
        # Where sites are the only scale, the climate is the same for every R of a sweep.
        bare = not (problem.state.variables or problem.network.operator)
        rows = self.observe(range(1), problem.network, [1.0 if bare else None])
        observations = np.array([seen[0, 0] for _, seen in rows])
        random = generator(self.seed, self.stream, "climate")
        return model_climate(problem, observations, count, random, self.first_cycle)

    def observe(
        self, runs: range, network: Network, variances: Sequence[float | None]
    ) -> Iterator[tuple[Array, Array]]:
        """Yield each cycle's truth, and its observations (variance, realization, observation).

        A variance of None is the network's own.
        """
        noises = [generator(self.seed, self.stream, "observations", run) for run in runs]
        losses = [generator(self.seed, self.stream, "gaps", run) for run in runs]
        scales = np.empty((len(variances), 1, 1, network.count))
        for row, variance in zip(scales, variances, strict=True):
            row[:] = np.sqrt(network.with_variance(variance).variance)
        for start in range(1, self.cycles + 1, _CYCLES_PER_READ):
            truth = self.window(runs, start, min(start + _CYCLES_PER_READ, self.cycles + 1))
            shape = (len(truth), network.count)
            errors = np.stack([source.standard_normal(shape) for source in noises], axis=1)
            if network.correlated is not None:
                errors = errors @ network.correlated.root.T
            observations = _exact(network, truth) + scales * errors
            if network.missing:
                chance = np.stack([source.random(shape) for source in losses], axis=1)
                observations[:, chance < network.missing] = np.nan
            yield from zip(truth, observations.swapaxes(0, 1), strict=True)
            done = runs.start + len(runs) * (start - 1 + len(truth)) / self.cycles
            self.progress(done / self.realizations)

    def observation_series(self, network: Network) -> ObservationSeries:
        """Return observations of the whole truth."""
        whole = replace(self, realizations=1, cycles=self.realizations * (self.cycles + 1) - 1)
        rows = [seen[0, 0] for _, seen in whole.observe(range(1), network, [None])]
        return ObservationSeries(np.array(rows), self.first_cycle)


def _exact(network: Network, truth: Array) -> Array:
    """Return the observations without their errors."""
    if network.operator is None:
        return network.observe(truth)
    exact = network.observe(truth.copy())
    if not np.isfinite(exact).all():
        raise InputError(
            "the operator returned NaN or infinity for a true state; for gaps, set `missing`"
        )
    return exact
