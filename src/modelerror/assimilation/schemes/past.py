"""A smoother holds earlier analyses, and each new analysis updates them.

An earlier analysis is like an unobserved part of the state. At each grid point every scheme's
analysis comes to the same form, for a row x′ of deviations and its mean x̄:

    p = x′ Yᵀ,    x̄ ← x̄ + p · pull,    x′ ← x′ + p Z

Y holds the forecast's deviations at the nearby observations, so p is k − 1 times the covariance of
x′ with those. `pull` is (H P Hᵀ + R)⁻¹ (y − H x̄) / (k − 1), and I + Yᵀ Z is the scheme's
transform. So the ETKF and the LETKF work out Y, `pull` and Z once, and `smooth_row` applies them to
all earlier times. The EnSRF does the same for one observation after another.

Inflation belongs to the current forecast alone. Where it acts in the gain, as in the paper, the
covariance of an earlier analysis with the forecast therefore gains √(1 + δ), and not 1 + δ.
"""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.schemes.algebra import add_product, padded, row_dot
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import WIDTH, aligned, store, zeros


class Past(NamedTuple):
    """This holds a smoother's earlier analyses of the ensemble's first rows.

    The times lie in any order.
    """

    mean: Array  # (realization, row, time)
    deviations: Array  # (realization, row, time, member)

    def of_run(self, run: int) -> "Past":
        return Past(self.mean[run : run + 1], self.deviations[run : run + 1])


NO_PAST = Past(np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)))  # a filter holds no earlier analyses


class Update(NamedTuple):
    """These are the terms of the equations above.

    Yᵀ has n columns, padded with zeros to whole lanes.
    """

    y_transposed: Array  # (member, n)
    pull: Array  # (1, n)
    z: Array  # (n, member)
    p: Array  # (time, n), as work space


@kernel
def empty_update(past: Past, n: int) -> Update:
    _, _, times, members = past.deviations.shape
    y_transposed, p = aligned(1, members, padded(n))[0], aligned(1, times, padded(n))[0]
    return Update(y_transposed, aligned(1, 1, padded(n))[0], aligned(1, n, members)[0], p)


@kernel_step
def smooth_row(past: Past, run: int, row: int, update: Update) -> None:
    """Apply the module's equations to all the earlier times of one row."""
    mean, x, p = past.mean[run, row], past.deviations[run, row], update.p
    for time in range(len(p)):
        for j in range(0, p.shape[1], WIDTH):
            store(p, time, j, zeros())
    add_product(p, x, update.y_transposed)
    add_product(x, p, update.z)
    for time in range(len(p)):
        mean[time] += row_dot(p, time, update.pull, 0)
