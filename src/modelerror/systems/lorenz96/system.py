"""This runs the paper's system, on its compiled kernels."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.systems.lorenz96.one_scale import OneScale
from modelerror.systems.lorenz96.two_scale import TwoScale, trajectory
from modelerror.systems.protocol import Dynamics, check_counts, shares, steps_in


@dataclass(frozen=True)
class _WholeModel:
    equations: TwoScale
    steps: int

    def lifted(self, resolved: Ensemble) -> Ensemble:
        fast = self.equations.slow_sites * self.equations.fast_per_slow
        return np.pad(resolved, ((0, 0), (0, fast), (0, 0)))

    def resolved(self, whole: Ensemble) -> Ensemble:
        return whole[:, : self.equations.slow_sites].copy()

    def advanced(self, whole: Ensemble) -> Ensemble:
        members = whole.swapaxes(1, 2).copy()
        for state in members.reshape(-1, whole.shape[1]):
            trajectory(self.equations, state, 1, self.steps)  # one sample, a cycle later
        return members.swapaxes(1, 2)


class Lorenz96(Dynamics):
    def __init__(
        self,
        interval: float,
        slow_sites: int = 36,
        fast_per_slow: int = 10,
        forcing: float = 10.0,
        coupling: float = 1.0,
        time_ratio: float = 10.0,
        amplitude_ratio: float = 10.0,
        time_step: float = 0.005,
    ) -> None:
        check_counts(4, slow_sites=slow_sites)
        check_counts(1, fast_per_slow=fast_per_slow)
        self.sites, self.interval = slow_sites, interval
        self.steps = steps_in(interval, time_step, "nature.time_step")
        reals = map(float, (forcing, coupling, time_ratio, amplitude_ratio, time_step))
        self.equations = TwoScale(slow_sites, fast_per_slow, *reals)
        self.one_scale = OneScale(forcing, time_step, self.steps)
        counts = shares(self.steps, math.ceil(interval / 0.025))
        self.pieces = tuple((OneScale(forcing, time_step, n), n / self.steps) for n in counts)
        self.whole_model = _WholeModel(self.equations, self.steps)
        self.nature_seconds = 6e-9 * slow_sites * (1 + fast_per_slow) * self.steps
        self.model_seconds = 2.5e-6 / 36 / 72 * slow_sites * self.steps

    def start(self, rng: np.random.Generator) -> Array:
        return self.equations.start(rng)

    def spin_up(self, state: Array, duration: float) -> None:
        trajectory(self.equations, state, 1, round(duration / self.equations.time_step))

    def run(self, state: Array, cycles: int) -> Array:
        return trajectory(self.equations, state, cycles, self.steps)

    def forecast(self, ensemble: Ensemble) -> Ensemble:
        return self.one_scale(ensemble)

    @property
    def single_precision_model(self) -> OneScale:
        return replace(self.one_scale, single_precision=True)

    def cure(self) -> str:
        step = self.equations.time_step
        return f"The time_step {step:g} is too long here. Try a time step of {step / 2:g}"
