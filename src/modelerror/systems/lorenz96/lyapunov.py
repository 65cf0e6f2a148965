"""Lyapunov exponents by repeated QR factorization of tangent vectors."""

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store, zeros
from modelerror.systems.lorenz96.two_scale import TwoScale, step

# Short enough that the vectors stay independent at any time step for which RK4 is stable.
_STEPS_PER_QR = 40
_ALIGNMENT_STEPS = 4000


class Tangents:
    """This carries `count` tangent vectors along a trajectory from `state`.

    With `full` they follow the coupled system; otherwise the slow equation's own tangent.
    """

    def __init__(self, system: TwoScale, state: Array, count: int, full: bool) -> None:
        self.system, self.state, self.count = system, state, count
        rows = len(state) if full else system.slow_sites
        self.work = aligned(5, rows, -(-count // WIDTH) * WIDTH)
        self.work[0, :, :count] = np.eye(rows, count)
        self.exponents(_ALIGNMENT_STEPS)

    def exponents(self, steps: int) -> Array:
        """Return the mean growth rates per time unit over the next `steps` steps."""
        vectors, growth = self.work[0, :, : self.count], np.zeros(self.count)
        for done in range(0, steps, _STEPS_PER_QR):
            _advance(self.system, self.state, self.work, min(_STEPS_PER_QR, steps - done))
            growth += np.log(_orthonormalize(vectors))
        return growth / (steps * self.system.time_step)


def _orthonormalize(vectors: Array) -> Array:
    """Orthonormalize the vectors in place, and return how much each had grown."""
    if vectors.shape[1] == 1:  # for which LAPACK would take as long as the steps
        length = np.linalg.norm(vectors)
        vectors /= length
        return np.array([length])
    vectors[:], triangle = np.linalg.qr(vectors)
    return np.abs(triangle.diagonal())


@kernel
def _advance(system: TwoScale, state: Array, work: Array, steps: int) -> None:
    """Apply the tangent of the RK4 step to the columns of work[0]."""
    v, a, b, c, known = work[0], work[1], work[2], work[3], work[4]
    stages, dt = np.empty((5, len(state))), system.time_step
    for _ in range(steps):
        step(system, state, stages)
        _stage(system, stages[0], a, v, v, dt / 2)
        _stage(system, stages[1], b, v, a, dt / 2)
        _stage(system, stages[2], c, v, b, dt)
        for i in range(len(v)):
            for m in range(0, v.shape[1], WIDTH):
                mix = load(a, i, m) + 2 * load(b, i, m) + load(c, i, m) - load(v, i, m)
                store(known, i, m, mix * (1 / 3))
        _stage(system, stages[3], v, known, c, dt / 6)


@kernel
def _stage(system: TwoScale, state: Array, out: Array, base: Array, v: Array, dt: float) -> None:
    """Set out = base + dt · Jacobian(state) · v. With only N rows, the fast scale is left out."""
    for m in range(0, v.shape[1], WIDTH):
        _slow_rows(system, state, out, base, v, dt, m)
        if len(v) > system.slow_sites:
            _fast_rows(system, state, out, base, v, dt, m)


@kernel_step
def _slow_rows(
    system: TwoScale, x: Array, out: Array, base: Array, v: Array, dt: float, m: int
) -> None:
    """Write the slow rows of a stage, for the vectors from column `m`.

    Neighbours stay in registers.
    """
    n = system.slow_sites
    far_left, left, here = load(v, n - 2, m), load(v, n - 1, m), load(v, 0, m)
    x_far_left, x_left, x_here = x[n - 2], x[n - 1], x[0]
    for i in range(n):
        following = i + 1 if i + 1 < n else 0
        right, x_right = load(v, following, m), x[following]
        slope = (right - far_left) * x_left + (x_right - x_far_left) * left - here
        store(out, i, m, load(base, i, m) + dt * slope)
        far_left, left, here = left, here, right
        x_far_left, x_left, x_here = x_left, x_here, x_right


@kernel_step
def _fast_rows(
    system: TwoScale, state: Array, out: Array, base: Array, v: Array, dt: float, m: int
) -> None:
    """Write the fast rows of a stage, and add the coupling of both scales."""
    n, per, _, h, c, b, _ = system
    y, size, coupling = state[n:], n * per, h * c / b
    left, here, right = load(v, n + size - 1, m), load(v, n, m), load(v, n + 1, m)
    y_left, y_here, y_right = y[size - 1], y[0], y[1]
    for i in range(n):
        drag, push = zeros(), coupling * load(v, i, m)
        for j in range(i * per, (i + 1) * per):
            ahead = j + 2 if j + 2 < size else j + 2 - size
            far_right, y_far_right = load(v, n + ahead, m), y[ahead]
            advection = y_right * (left - far_right) + (y_left - y_far_right) * right
            slope = c * b * advection - c * here + push
            store(out, n + j, m, load(base, n + j, m) + dt * slope)
            drag = drag + here
            left, here, right = here, right, far_right
            y_left, y_here, y_right = y_here, y_right, y_far_right
        store(out, i, m, load(out, i, m) - dt * coupling * drag)
