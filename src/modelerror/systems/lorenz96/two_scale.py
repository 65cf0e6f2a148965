"""Nature is Lorenz-96 with a slow and a fast scale, integrated by RK4.

A state is the N slow values followed by the ring of N·J fast ones.
"""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel
from modelerror.systems.lorenz96.one_scale import tendency as slow_tendency


class TwoScale(NamedTuple):
    """These are the paper's N, J, F, h, c, b and dt."""

    slow_sites: int = 36
    fast_per_slow: int = 10
    forcing: float = 10.0
    coupling: float = 1.0
    time_ratio: float = 10.0
    amplitude_ratio: float = 10.0
    time_step: float = 0.005

    def start(self, random: np.random.Generator) -> Array:
        """Return a random state with the right size of each scale, not yet on the attractor."""
        state = random.standard_normal(self.slow_sites * (1 + self.fast_per_slow))
        # Uncoupled, the fast scale would decay into subnormal numbers, which are very slow.
        state[self.slow_sites :] *= 1 / self.amplitude_ratio if self.coupling else 0
        return state


@kernel
def tendency(system: TwoScale, state: Array, out: Array) -> None:
    """Write d(state)/dt to `out`."""
    n, per, forcing, h, c, b, _ = system
    x, y, dy = state[:n], state[n:], out[n:]
    size = n * per
    # The ends of the ring are done apart, so that the long loop vectorizes.
    for j in range(size - 3):
        dy[j + 1] = c * b * (y[j] - y[j + 3]) * y[j + 2] - c * y[j + 1]
    for j in range(-2, 1):
        dy[j] = c * b * (y[j - 1] - y[j + 2]) * y[j + 1] - c * y[j]
    for i in range(n):
        drag, push = 0.0, h * c / b * x[i]
        for j in range(np.uintp(i * per), np.uintp((i + 1) * per)):
            drag += y[j]
            dy[j] += push
        right = x[i + 1 if i + 1 < n else 0]
        out[i] = slow_tendency(x[i - 2], x[i - 1], x[i], right, forcing) - h * c / b * drag


@kernel
def step(system: TwoScale, x: Array, stages: Array) -> None:
    """Take one RK4 step of `x` in place.

    Rows 0 to 3 of `stages` keep the states where f was taken.
    """
    dt, slope = system.time_step, stages[4]
    for j in range(len(x)):
        stages[0, j] = x[j]
    for stage in range(3):
        tendency(system, stages[stage], slope)
        reach = dt if stage == 2 else dt / 2
        for j in range(len(x)):
            stages[stage + 1, j] = x[j] + reach * slope[j]
    tendency(system, stages[3], slope)
    for j in range(len(x)):
        x[j] = (stages[1, j] + 2 * stages[2, j] + stages[3, j] - x[j]) * (1 / 3) + dt / 6 * slope[j]


@kernel
def trajectory(system: TwoScale, state: Array, samples: int, steps: int) -> Array:
    """Advance `state` in place; return its slow part after each `steps` steps, (samples, N)."""
    slow = np.empty((samples, system.slow_sites))
    stages = np.empty((5, len(state)))
    for sample in range(samples):
        for _ in range(steps):
            step(system, state, stages)
        for i in range(system.slow_sites):
            slow[sample, i] = state[i]
    return slow
