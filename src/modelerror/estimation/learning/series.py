"""Run filters on observations. Nothing here, or built on it, is handed the truth.

They start from the model's own climate, and are judged by how well they forecast the next
observations. Named variables are scaled by what the observations and that climate show.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.additive_noise import AdditiveNoise
from modelerror.assimilation.climate import climate_of, drawn_from, states_for
from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.etkf import ETKF
from modelerror.assimilation.schemes.letkf import LETKF
from modelerror.assimilation.treatment import BaseTreatment, plain_filter, without_treatment
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.seeds import generator
from modelerror.estimation.closures.fields import Fields, fields_of
from modelerror.systems.problem import Problem

GLOBAL_SITES = 300  # up to which a large ensemble spans the state, and needs no localization
_MOST_MEMBERS, _STRETCH, _MOST_STRETCHES = 200, 1500, 12
_LOCK_CYCLES, _FOLDS, _OBSERVATIONS = 120, 8, 128


class NoiseLevel(NamedTuple):
    """A NoiseLevel gives the size and length of the noise that stands for the remaining error."""

    std: float
    length: float


class Stretches(NamedTuple):
    """Stretches are parts of the series, each with an ensemble that tracks the observations."""

    first: Ensemble
    observations: Array  # (cycle, stretch, observation)
    first_cycle: Array  # (stretch,)

    def starts(self, observations: float, cycles: int) -> "Stretches":
        """Return each stretch's start, with at least so many observations and cycles in all."""
        cycles = self._cycles_needed(cycles)
        needed = max(observations / self.observations[0].size, cycles / len(self.first))
        if 1.5 * needed >= len(self.observations):
            return self
        return self._replace(observations=self.observations[: int(needed)])

    def shortened(self, cycles: int, turn: int = 0) -> "Stretches":
        """Return stretches of about `cycles` cycles in all. Each `turn` takes the next ones."""
        count = min(len(self.first), 4)
        chosen = (turn * count + np.arange(count)) % len(self.first)
        observations = self.observations[: max(1, self._cycles_needed(cycles) // count)].take(
            chosen, axis=1
        )
        return Stretches(self.first[chosen], observations, self.first_cycle[chosen])

    def _cycles_needed(self, cycles: int) -> int:
        """Return fewer cycles if each has many observations, since one then does for several."""
        return int(cycles * np.clip(_OBSERVATIONS / self.observations.shape[2], 0.2, 1))


class _Noisy(BaseTreatment):
    def __init__(self, added: AdditiveNoise) -> None:
        self.added = added

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        return self.added.add_to(ensemble, noise)


def spanning_filter(method: Method, sites: int, extra_members: int) -> Method:
    """Return a global filter with enough members to span the state and `extra_members` more.

    For a large state, return `method` as a local filter.
    """
    if sites > GLOBAL_SITES:
        return without_treatment(method, LETKF)
    return plain_filter(ETKF, members=min(_MOST_MEMBERS, -(-(sites + extra_members + 40) // 8) * 8))


class TrainingSeries:
    """A TrainingSeries holds the observations, and runs filters on stretches of them.

    `method` gives the scheme, members and radius of its filters. `least` is the fewest cycles
    allowed. `is_second_try` says that learning has failed once; see `learners._with_second_try`.

    `climate`, (site, state), and its `centre` and `scale` are in standard units.
    """

    def __init__(
        self,
        observed: ObservationSeries,
        problem: Problem,
        method: Method,
        seed: int,
        least: int = 8,
        is_second_try: bool = False,
    ) -> None:
        self.is_second_try = is_second_try
        (self.observations, self.first_cycle), self.seed = observed, seed
        cycles = np.count_nonzero(~np.isnan(self.observations).all(axis=1))
        if cycles < least:
            raise InputError(
                f"learning needs at least {least} cycles of observations, not {cycles}"
            )
        self.filter = plain_filter(
            method.scheme, members=method.members, radius=method.radius, taper=method.taper
        )
        check_fit(self.filter, problem, dense=True)

        count = states_for(self.filter.members, problem.state.sites)
        random = generator(seed, "learning", "climate")
        climate = climate_of(problem, self.observations, count, random, self.first_cycle)
        self.problem = problem.scaled(climate.centre, climate.scale)
        self.climate = self.problem.state.bounded(self.problem.state.standard(climate.states))
        self.centre, self.scale = float(climate.centre[0]), float(climate.scale[0])
        if problem.state.variables:
            self.centre, self.scale = 0.0, 1.0

    @cached_property
    def limits(self) -> tuple[float, float]:
        """Return the range of the values that are learned from."""
        scales, network = self.problem.state.scales, self.problem.network
        if network.operator:
            values = self.climate
        elif scales:
            seen = (self.observations - scales.centre[network.sites]) / scales.scale[network.sites]
            values = np.append(self.climate, seen)
        else:
            values = self.observations
        return float(np.nanmin(values)), float(np.nanmax(values))

    @cached_property
    def fields(self) -> Fields:
        """Return the fields for a closure with this series's `centre` and `scale`."""
        state = self.problem.state
        return fields_of(
            state.sites, state.scales, self.centre, self.scale, state.grid, self.problem.features
        )

    @property
    def is_ring(self) -> bool:
        """Tell whether all sites are alike, and stand in order."""
        state = self.problem.state
        return state.geometry.is_ring and np.array_equal(state.groups[0], np.arange(state.sites))

    @cached_property
    def stride(self) -> int:
        """Return the number of sites over which the model's states hardly change."""
        if not self.is_ring:
            return 1
        x, lag = self.climate - self.climate.mean(), 1
        while 8 * lag < len(x) and (x * np.roll(x, lag + 1, axis=0)).mean() > 0.5 * x.var():
            lag += 1
        return lag

    @cached_property
    def conserves_mean(self) -> bool:
        """Tell whether the model keeps the mean over sites, and the observations' hardly moves
        either.

        Nothing would then pull back a mean that a closure let drift.
        """
        state, network = self.problem.state, self.problem.network
        if network.operator or len(state.groups) > 1:
            return False
        states = np.array(self.climate[None, :, :8], order="C")
        before, model = states.mean(axis=1), self.problem.model_at(self.first_cycle)
        kept = np.abs(model(states).mean(axis=1) - before).max() < 1e-6 * self.scale
        if not kept or state.sites < 4:
            return False
        anomalies = np.ma.masked_invalid(self.observations)
        anomalies = anomalies - anomalies.mean(axis=0)
        means = anomalies.mean(axis=1).compressed()
        # Errors of observation are gone two cycles later; a wandering mean is not.
        lag = min(2, len(means) - 1)
        wandering = (means[lag:] * means[:-lag]).mean()
        return bool(wandering < 0.1 * anomalies.var() / state.sites)

    @cached_property
    def spacing(self) -> float:
        """Return the distance from the first site to its nearest neighbour."""
        distances = self.problem.state.geometry.distances(np.array([0]))
        return float(distances[distances > 0].min(initial=np.inf)) if distances.any() else 1.0

    @cached_property
    def own_noise(self) -> Array:
        """Return each variable's standard deviation of any noise that the model draws itself."""
        model, states = self.problem.model_at(self.first_cycle), self.climate[None, :, :32]
        difference = (model(states.copy()) - model(states.copy()))[0]
        groups = self.problem.state.groups
        std = np.sqrt([np.mean(difference[sites] ** 2) / 2 for sites in groups])
        return np.where(std > 1e-6 * self.scale, std, 0.0)

    def noisy(self, level: NoiseLevel) -> BaseTreatment:
        return _Noisy(AdditiveNoise(level.std, level.length, self.problem.state))

    def start(self, stretches: Stretches, treatment: BaseTreatment, lag: int = 0) -> Filter:
        first, _, first_cycle = stretches
        noise = Noise(self.seed, "learning", range(len(first)))
        return Filter(self.filter, self.problem, first, noise, treatment, first_cycle, lag)

    def run(self, stretches: Stretches, treatment: BaseTreatment) -> tuple[Filter, Array]:
        """Return the filter at the end, and each stretch's mean square innovation.

        That is NaN if the stretch blew up.

        Where the observations' variances differ, each square is over its own.
        """
        running, rows = self.start(stretches, treatment), stretches.observations
        squares = np.zeros(len(stretches.first))
        with np.errstate(over="ignore", invalid="ignore"):
            for observations in rows:
                running.step(observations)
                squares += running.departures.mean_square
        cycles = np.maximum(np.count_nonzero(~np.isnan(rows).all(axis=2), axis=0), 1)
        return running, np.where(running.diverged, np.nan, squares / cycles)

    def stretches(self) -> Stretches:
        """Cut a few long stretches, each of which spends its first cycles on spin-up."""
        count = min(_MOST_STRETCHES, max(1, len(self.observations) // _STRETCH))
        cycles = len(self.observations) // count
        lock = min(_LOCK_CYCLES, cycles // 3)
        return self.cut(lock + cycles * np.arange(count), cycles - lock, lock)

    def folds(self) -> Stretches:
        """Cut consecutive stretches, each of which spins up on the end of the one before."""
        lock = min(_LOCK_CYCLES, len(self.observations) // 8)
        count = min(_FOLDS, (len(self.observations) - lock) // 2)
        cycles, spare = divmod(len(self.observations) - lock, count)
        return self.cut(lock + spare + cycles * np.arange(count), cycles, lock)

    def cut(self, starts: Array, cycles: int, lock: int) -> Stretches:
        """Cut stretches, each spun up for `lock` cycles with noise that keeps its ensemble wide."""
        rows = self.observations[starts + np.arange(-lock, cycles)[:, None]]
        sources = (generator(self.seed, "learning", 0, number) for number in range(len(starts)))
        first = np.array(
            [drawn_from(self.climate, self.filter.members, source) for source in sources], order="C"
        )
        now = self.first_cycle + starts - lock
        for part, share in zip(np.array_split(rows[:lock], 2), (8, 16), strict=True):
            if len(part):
                noisy = self.noisy(NoiseLevel(self.scale / share, self.lengths[-1] / 2))
                first = self.run(Stretches(first, part, now), noisy)[0].ensemble
                now = now + len(part)
        return Stretches(first, rows[lock:], now)

    @property
    def lengths(self) -> Sequence[float]:
        """Return the lengths over which the noise may be smooth."""
        stride = self.stride if self.problem.state.map_sites is None else 2
        if stride < 2:
            return [0.0]
        return [self.spacing * stride * share for share in (0, 0.25, 0.5, 1)]
