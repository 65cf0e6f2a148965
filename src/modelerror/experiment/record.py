"""Filters on a record of observations. Nothing here, or built on it, is handed the truth.

They start from the model's own climate, and are judged by how well they forecast the next
observations. Named variables are scaled by what the observations and that climate show.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.experiment.climate import climate_of, drawn_from, states_for
from modelerror.experiment.cycle import Filter
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.noise import Noise
from modelerror.experiment.schemes import GLOBAL_SITES, check_fit
from modelerror.experiment.treating import smoothing
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.seeds import generator
from modelerror.treatments.base import Treatment
from modelerror.treatments.closure import Closure
from modelerror.treatments.learned import ClosedModel, Polynomial

_MOST_MEMBERS, _STRETCH, _MOST_STRETCHES = 200, 1500, 12
_LOCK_CYCLES, _TRIAL_CYCLES = 120, 1000


class Observed(NamedTuple):
    """All that a centre would have."""

    values: Array  # (cycle, observation); NaN is a gap
    first_cycle: int = 0  # when the forecast for the first row starts


class Level(NamedTuple):
    """Of the noise that stands for the error which is left."""

    std: float
    length: float


class Stretches(NamedTuple):
    """Parts of the record, each with an ensemble that has locked on to the observations."""

    first: Ensemble
    observations: Array  # (cycle, stretch, observation)
    first_cycle: Array  # (stretch,)

    def shortened(self, cycles: int, turn: int = 0) -> "Stretches":
        """About so many cycles in all. Each turn takes the next few stretches."""
        count = min(len(self.first), 4)
        chosen = (turn * count + np.arange(count)) % len(self.first)
        observations = self.observations[: max(1, cycles // count)].take(chosen, axis=1)
        return Stretches(self.first[chosen], observations, self.first_cycle[chosen])


class Record:
    """`method` gives the members and taper of a large state.

    `unknowns` is the most parameters that will be learned at once. `climate`, (site, state), and
    its `centre` and `scale` are in the standard units of `known.state`.
    """

    def __init__(
        self, observed: Observed, known: Known, method: Method, seed: int, unknowns: int = 0
    ) -> None:
        (self.observations, self.first_cycle), self.seed = observed, seed
        cycles = np.count_nonzero(~np.isnan(self.observations).all(axis=1))
        if cycles < 8:
            raise InputError(f"learning needs at least 8 cycles of observations, not {cycles}")
        self.filter = Method("letkf", method.members, radius=method.radius, taper=method.taper)
        if known.state.sites <= GLOBAL_SITES:
            members = -(-(known.state.sites + unknowns + 40) // 8) * 8
            self.filter = Method("etkf", min(_MOST_MEMBERS, members))
        check_fit(self.filter, known.state, known.network, dense=True)

        count, random = states_for(self.filter.members), generator(seed, "learning", "climate")
        climate = climate_of(known, self.observations, count, random, self.first_cycle)
        self.known = known.scaled(climate.centre, climate.scale)
        self.climate = self.known.state.bounded(self.known.state.standard(climate.states))
        self.centre, self.scale = float(climate.centre[0]), float(climate.scale[0])
        if known.state.variables:
            self.centre, self.scale = 0.0, 1.0

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the values that are learned from."""
        scales, network = self.known.state.scales, self.known.network
        if network.operator:
            values = self.climate
        elif scales:
            seen = (self.observations - scales.centre[network.sites]) / scales.scale[network.sites]
            values = np.append(self.climate, seen)
        else:
            values = self.observations
        return float(np.nanmin(values)), float(np.nanmax(values))

    @property
    def is_ring(self) -> bool:
        """Whether all sites are alike, and stand in order."""
        state = self.known.state
        return state.geometry.is_ring and np.array_equal(state.groups[0], np.arange(state.sites))

    @cached_property
    def stride(self) -> int:
        """The sites over which the model's states hardly change."""
        if not self.is_ring:
            return 1
        x, lag = self.climate - self.climate.mean(), 1
        while 8 * lag < len(x) and (x * np.roll(x, lag + 1, axis=0)).mean() > 0.5 * x.var():
            lag += 1
        return lag

    @cached_property
    def conserves_mean(self) -> bool:
        """Whether the model keeps the mean over sites, and the observations' hardly moves either.

        Nothing would then pull back a mean that a closure let drift.
        """
        state, network = self.known.state, self.known.network
        if network.operator or len(state.groups) > 1:
            return False
        states = np.array(self.climate[None, :, :8], order="C")
        before, model = states.mean(axis=1), self.known.model_at(self.first_cycle)
        kept = np.abs(model(states).mean(axis=1) - before).max() < 1e-6 * self.scale
        rows = self.observations[~np.isnan(self.observations).all(axis=1)]
        means = [np.nanmean(part) for part in np.array_split(rows, 8)]
        scale = self.scale if state.unit is None else state.unit[0]
        return bool(kept and np.std(means) < 0.05 * scale)

    @cached_property
    def spacing(self) -> float:
        """The distance from the first site to its nearest neighbour."""
        distances = self.known.state.geometry.distances(np.array([0]))
        return float(distances[distances > 0].min(initial=np.inf)) if distances.any() else 1.0

    def closed(self, closure: Closure | Polynomial | None, level: Level) -> ClosedModel:
        return ClosedModel(
            closure=closure and closure.seen_from(self.known.state.scales),
            pieces=self.known.pieces,
            noise_std=level.std,
            smoothing=smoothing(self.known.state, level.length),
        )

    def run(self, stretches: Stretches, treatment: Treatment) -> tuple[Filter, Array]:
        """The filter at the end, and each stretch's mean square innovation; NaN if it blew up.

        Where the observations' variances differ, each square is over its own.
        """
        first, rows, first_cycle = stretches
        noise = Noise(self.seed, "learning", range(len(first)))
        running = Filter(self.filter, self.known, first, noise, treatment, first_cycle)
        squares = np.zeros(len(first))
        with np.errstate(over="ignore", invalid="ignore"):
            for observations in rows:
                running.step(observations)
                squares += running.departures.mean_square
        cycles = np.maximum(np.count_nonzero(~np.isnan(rows).all(axis=2), axis=0), 1)
        return running, np.where(running.diverged, np.nan, squares / cycles)

    def misfit(
        self, stretches: Stretches, closure: Closure | Polynomial | None, level: Level
    ) -> float:
        return float(
            np.nan_to_num(self.run(stretches, self.closed(closure, level))[1].mean(), nan=np.inf)
        )

    def stretches(self, start: int, stop: int, length: int = _STRETCH) -> Stretches:
        """Strong noise keeps the ensemble wide while it finds the observations."""
        count = min(_MOST_STRETCHES, max(1, (stop - start) // length))
        cycles = (stop - start) // count
        cut = self.observations[start : start + count * cycles].reshape(count, cycles, -1)
        cut, lock = np.ascontiguousarray(cut.swapaxes(0, 1)), min(_LOCK_CYCLES, cycles // 3)
        sources = (generator(self.seed, "learning", start, number) for number in range(count))
        first = np.array(
            [drawn_from(self.climate, self.filter.members, source) for source in sources], order="C"
        )
        now = self.first_cycle + start + cycles * np.arange(count)
        for part, share in zip(np.array_split(cut[:lock], 2), (8, 16), strict=True):
            if len(part):
                level = Level(self.scale / share, self.lengths[-1] / 2)
                first = self.run(Stretches(first, part, now), self.closed(None, level))[0].ensemble
                now = now + len(part)
        return Stretches(first, cut[lock:], now)

    @property
    def lengths(self) -> Sequence[float]:
        return (
            [0.0]
            if self.stride < 2
            else [self.spacing * self.stride * s for s in (0, 0.25, 0.5, 1)]
        )

    def best_level(
        self,
        stretches: Stretches,
        closure: Closure | Polynomial | None,
        start: Level | None = None,
        steps: Sequence[float] = (2.5, 1.6),
    ) -> Level:
        """Lower or raise the noise for as long as the innovations shrink."""
        trial, tried = stretches.shortened(_TRIAL_CYCLES), dict[Level, float]()

        def misfit(level: Level) -> float:
            if level not in tried:
                tried[level] = self.misfit(trial, closure, level)
            return tried[level]

        best = start or min((Level(self.scale / 16, length) for length in self.lengths), key=misfit)
        for factor in (each for step in steps for each in (1 / step, step)):
            while self.scale / 2000 < best.std * factor < self.scale:
                if not misfit(
                    other := best._replace(std=float(f"{best.std * factor:.6g}"))
                ) < misfit(best):
                    break
                best = other
        return best
