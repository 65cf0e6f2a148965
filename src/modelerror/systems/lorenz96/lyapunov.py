"""Lyapunov exponents by repeated QR factorization of tangent vectors."""

import numpy as np

from modelerror.kernels.arrays import Array
from modelerror.kernels.jit import kernel
from modelerror.kernels.lanes import WIDTH, aligned, load, store, zeros
from modelerror.systems.lorenz96.two_scale import TwoScale, step

# Short enough that the vectors stay independent at any time step for which RK4 is stable.
_STEPS_PER_QR = 40
_ALIGNMENT_STEPS = 4000


class Tangents:
    """`count` tangent vectors carried along a trajectory from `state`.

    With `full` they follow the coupled system; otherwise the slow equation's own tangent.
    """

    def __init__(self, system: TwoScale, state: Array, count: int, full: bool) -> None:
        self.system, self.state, self.count = system, state, count
        rows = len(state) if full else system.slow_sites
        self.work = aligned(5, rows, -(-count // WIDTH) * WIDTH)
        self.work[0, :, :count] = np.eye(rows, count)
        self.exponents(_ALIGNMENT_STEPS)

    def exponents(self, steps: int) -> Array:
        """Mean growth rates over the next `steps` steps, a time unit."""
        vectors, growth = self.work[0, :, : self.count], np.zeros(self.count)
        for done in range(0, steps, _STEPS_PER_QR):
            _advance(self.system, self.state, self.work, min(_STEPS_PER_QR, steps - done))
            growth += np.log(_orthonormalize(vectors))
        return growth / (steps * self.system.time_step)


def _orthonormalize(vectors: Array) -> Array:
    """In place. It returns how much each had grown."""
    if vectors.shape[1] == 1:  # for which LAPACK would take as long as the steps
        length = np.linalg.norm(vectors)
        vectors /= length
        return np.array([length])
    vectors[:], triangle = np.linalg.qr(vectors)
    return np.abs(triangle.diagonal())


@kernel
def _advance(system: TwoScale, state: Array, work: Array, steps: int) -> None:
    """The tangent of the RK4 step, applied to the columns of work[0]."""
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
    """out = base + dt · Jacobian(state) · v. With only N rows, the fast scale is left out."""
    n, per, _, h, c, b, _ = system
    x, y, fast = state[:n], state[n:], len(v) - n
    for i in range(n):
        far_left, left, right = _ring(i - 2, n), _ring(i - 1, n), _ring(i + 1, n)
        for m in range(0, v.shape[1], WIDTH):
            drag = zeros()
            for j in range(per if fast else 0):
                drag = drag + load(v, n + i * per + j, m)
            slope = (
                (load(v, right, m) - load(v, far_left, m)) * x[left]
                + (x[right] - x[far_left]) * load(v, left, m)
                - load(v, i, m)
                - h * c / b * drag
            )
            store(out, i, m, load(base, i, m) + dt * slope)
    for j in range(fast):
        left, right, far_right = _ring(j - 1, fast), _ring(j + 1, fast), _ring(j + 2, fast)
        for m in range(0, v.shape[1], WIDTH):
            slope = (
                c * b * y[right] * (load(v, n + left, m) - load(v, n + far_right, m))
                + c * b * (y[left] - y[far_right]) * load(v, n + right, m)
                - c * load(v, n + j, m)
                + h * c / b * load(v, j // per, m)
            )
            store(out, n + j, m, load(base, n + j, m) + dt * slope)


@kernel
def _ring(index: int, size: int) -> int:
    """index mod size, without a division."""
    return index + size if index < 0 else index - size if index >= size else index
