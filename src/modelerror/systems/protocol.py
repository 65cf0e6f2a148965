"""These say what a user's system offers, and the form in which the study runs any system."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.systems.geometry import ring
from modelerror.systems.own_model import Model
from modelerror.systems.state import State

# The largest count that a built-in system takes. Past it, building one would exhaust the machine.
MOST = 2**22


class WholeModel(Protocol):
    """This runs nature on ensembles of its whole state."""

    def lifted(self, resolved: Ensemble) -> Ensemble:
        """Return the whole states with these resolved values and nothing else. It is linear."""

    def resolved(self, whole: Ensemble) -> Ensemble: ...

    def advanced(self, whole: Ensemble) -> Ensemble: ...


class Dynamics(ABC):
    """This is a system as the study runs it.

    The compiled ones subclass this; `Plain` wraps the others.
    """

    sites: int
    interval: float
    # For the planner: seconds for one cycle of nature, and of one member of the model.
    nature_seconds: float
    model_seconds: float
    # The consecutive parts of a model cycle, each with its share of the time. A closure can act
    # between them. They take physical units, so a system that names variables has none.
    pieces: tuple[tuple[Callable[[Ensemble], Ensemble], float], ...] = ()
    whole_model: Any = None  # nature on ensembles, for a reference, where that is cheap enough
    features: Mapping[str, Model] = MappingProxyType({})  # that a closure may add, by name
    sites_are_alike = True  # so that they share one mean and one climate

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Array:
        """Return a true state, not yet on the attractor."""

    @abstractmethod
    def run(self, state: Array, cycles: int) -> Array:
        """Advance nature's `state` in place, and return its resolved part, (cycle, site)."""

    @abstractmethod
    def forecast(self, ensemble: Ensemble) -> Ensemble:
        """Advance the ensemble by one cycle of the model, possibly in place."""

    @property
    def model(self) -> Model:
        """Return `forecast` in a form to which `at_cycle` can pass the time."""
        return self.forecast

    @property
    def single_precision_model(self) -> Model:
        """Return `model` with faster arithmetic, if the system offers that."""
        return self.model

    def begin(self, cycle: int, rng: np.random.Generator) -> None:  # noqa: B027
        """Set nature's clock and its random numbers. The compiled systems need neither."""

    def examples(self, count: int) -> Array:
        """Return start states for the model that are independent of any truth, (state, site)."""
        starts = (self.start(np.random.default_rng(seed)) for seed in range(count))
        return np.array([self.run(start, 1)[0] for start in starts])

    def spin_up(self, state: Array, duration: float) -> None:
        cycles = round(duration / self.interval)
        for done in range(0, cycles, 100):
            self.run(state, min(100, cycles - done))

    @cached_property
    def state(self) -> State:
        return State(ring(self.sites))

    def cure(self) -> str:
        """Say what to try when nature blows up."""
        return "Try a shorter time step"


def steps_in(interval: float, time_step: float, key: str = "the time step") -> int:
    if time_step > 0 and interval / time_step > MOST:
        raise InputError(f"{key}, {time_step:g}, takes over {MOST:,} steps for one cycle")
    if not time_step > 0 or not math.isclose(round(interval / time_step), interval / time_step):
        raise InputError(f"the interval must be a whole multiple of {key}, {time_step:g}")
    return round(interval / time_step)


def shares(steps: int, most: int) -> list[int]:
    """Split `steps` into at most `most` nearly equal counts."""
    count = min(steps, most)
    return [steps // count + (part < steps % count) for part in range(count)]


def check_counts(least: int, **counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < least:
            raise InputError(f"{name} = {count}: must be a whole number from {least} up")
