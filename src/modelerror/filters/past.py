"""The earlier analyses that a smoother holds, and how an analysis updates them.

An earlier analysis is like an unobserved part of the state. At each grid point every scheme's
analysis comes to the same form, for a row x′ of deviations and its mean x̄:

    p = x′ Yᵀ,    x̄ ← x̄ + p · pull,    x′ ← x′ − p Z

So a scheme works out Y, `pull` and Z once, and `smooth_row` applies them to all earlier times.

Inflation belongs to the current forecast alone. Where it acts in the gain, as in the paper, the
covariance of an earlier analysis with the forecast therefore gains √(1 + δ), and not 1 + δ.
"""

from typing import NamedTuple

import numpy as np

from modelerror.kernels.arrays import Array
from modelerror.kernels.jit import kernel
from modelerror.kernels.rows import add_row


class Past(NamedTuple):
    """Its rows are the first rows of the ensemble. The times lie in any order."""

    mean: Array  # (realization, row, time)
    deviations: Array  # (realization, row, time, member)

    def of_run(self, run: int) -> "Past":
        return Past(self.mean[run : run + 1], self.deviations[run : run + 1])


NO_PAST = Past(np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)))  # that of a filter


@kernel
def smooth_row(past: Past, run: int, row: int, y: Array, pull: Array, z: Array) -> None:
    """The equations above. `y` and `z` are (n, member), and `pull` is (n,)."""
    mean, x = past.mean[run, row], past.deviations[run, row]
    p = np.dot(x, y.T)
    change = np.dot(p, z)
    for time in range(len(x)):
        for j in range(len(pull)):
            mean[time] += p[time, j] * pull[j]
        add_row(x, time, -1.0, change, time, 0.0)
