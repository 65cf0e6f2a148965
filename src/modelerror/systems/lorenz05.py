"""Nature is Lorenz's (2005) model III, and the model is his model II on a coarser ring.

Nature's Z is a smooth X plus a small Y:
    dZ/dt = [X, X]_K + b² [Y, Y]_1 + c [Y, X]_1 − X − b Y + F
The model has the first, fourth and last terms. With W the running mean of X over K sites,
    [X, X]_K,n = −W_{n−2K} W_{n−K} + the running mean of W_{n−K} X_{n+K}.
"""

from functools import partial

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store, zeros
from modelerror.systems.protocol import Dynamics, check_counts, shares, steps_in


class Lorenz05(Dynamics):
    def __init__(
        self,
        interval: float,
        points: int = 960,
        stride: int = 4,
        width: int = 32,
        smoothing: int = 12,
        amplitude_ratio: float = 10.0,
        coupling: float = 2.5,
        forcing: float = 15.0,
        time_step: float = 0.05 / 24,
        model_time_step: float = 0.025,
    ) -> None:
        check_counts(1, points=points, stride=stride, width=width, smoothing=smoothing)
        if points % stride or width % (2 * stride) or points < max(4 * width, 2 * smoothing + 1):
            raise InputError(
                "points must be a multiple of stride, and at least 4 widths and 2 smoothings; "
                "width "
                "must be a multiple of 2 strides"
            )
        self.sites = points // stride
        self.interval = interval
        self.stride = stride
        self.points = points
        self.width, self.forcing, self.taps = width, float(forcing), _taps(smoothing)
        self.constants = self.forcing, float(amplitude_ratio), float(coupling)
        self.steps = steps_in(interval, time_step)
        self.model_steps = steps_in(interval, model_time_step)
        self.nature_seconds = 5e-8 * points * self.steps
        self.model_seconds = 4e-9 * self.sites * self.model_steps
        counts = shares(self.model_steps, 4)
        self.pieces = tuple((partial(self._model, n), n / self.model_steps) for n in counts)

    def start(self, rng: np.random.Generator) -> Array:
        coarse = rng.normal(self.forcing / 5, 2, self.points // self.width)
        return np.interp(
            np.arange(self.points), np.arange(len(coarse)) * self.width, coarse, period=self.points
        )

    def run(self, state: Array, cycles: int) -> Array:
        dt = self.interval / self.steps
        return _run(
            state, cycles, self.steps, dt, self.width, self.taps, self.constants, self.stride
        )

    def forecast(self, ensemble: Ensemble) -> Ensemble:
        return self._model(self.model_steps, ensemble)

    def _model(self, steps: int, ensemble: Ensemble) -> Ensemble:
        ensemble = np.ascontiguousarray(ensemble, dtype=float)
        _advance(
            ensemble,
            steps,
            self.interval / self.model_steps,
            self.width // self.stride,
            self.forcing,
        )
        return ensemble


def _taps(i: int) -> Array:
    """Return the weights of the filter that turns Z into X. It leaves a quadratic unchanged."""
    alpha, beta = (3 * i**2 + 3) / (2 * i**3 + 4 * i), (2 * i**2 + 1) / (i**4 + 2 * i**2)
    taps = alpha - beta * np.abs(np.arange(-i, i + 1))
    taps[[0, -1]] /= 2
    return taps


# Nature. Its work arrays hold the ring with `margin` more values at each end.


@kernel
def _wrap(x: Array, n: int, margin: int) -> None:
    """Copy each end of the n values into the margin at the other, so that no index wraps."""
    for i in range(margin):
        x[i], x[margin + n + i] = x[n + i], x[margin + i]


@kernel
def _running_mean(out: Array, x: Array, n: int, margin: int, k: int) -> None:
    """Write the running mean over k + 1 values, with the two outer ones at half weight."""
    before, after, into = x[margin - k // 2 :], x[margin + k // 2 :], out[margin:]
    inner = before[:k].sum()
    for i in range(n):
        change = after[i] - before[i]
        into[i] = (inner + change / 2) * (1 / k)
        inner += change
    _wrap(out, n, margin)


@kernel
def _smooth(x: Array, padded: Array, z: Array, taps: Array, margin: int) -> None:
    """Write X_n = Σ_j taps_j Z_(n+j), the large scale of Z."""
    n, inner, own = len(z), x[margin:], padded[margin:]
    for i in range(n):
        own[i], inner[i] = z[i], 0.0
    _wrap(padded, n, margin)
    for j in range(len(taps)):
        shifted, tap = padded[margin + j - len(taps) // 2 :], taps[j]
        for i in range(n):
            inner[i] += tap * shifted[i]
    _wrap(x, n, margin)


@kernel
def tendency(out: Array, z: Array, k: int, taps: Array, constants: tuple, work: Array) -> None:
    """Write nature's dZ/dt to `out`.

    `work` is (5, n + 2 margin), with a margin of at least 2 k and half the taps.
    """
    (forcing, b, c), n, m = constants, len(z), (work.shape[1] - len(z)) // 2
    x, y, w, product, mean = work[0], work[1], work[2], work[3], work[4]
    _smooth(x, y, z, taps, m)
    for i in range(len(y)):
        y[i] -= x[i]
    _running_mean(w, x, n, m, k)
    behind, far, ahead, into = w[m - k :], w[m - 2 * k :], x[m + k :], product[m:]
    for i in range(n):
        into[i] = behind[i] * ahead[i]
    _wrap(product, n, m)
    _running_mean(mean, product, n, m, k)
    xs, ys, means = x[m - 2 :], y[m - 2 :], mean[m:]
    for i in range(n):
        small = ys[i + 1] * (b * b * (ys[i + 3] - ys[i]) + c * xs[i + 3]) - c * ys[i] * xs[i + 1]
        out[i] = means[i] - far[i] * behind[i] + small - xs[i + 2] - b * ys[i + 2] + forcing


@kernel
def _run(
    z: Array, cycles: int, steps: int, dt: float, k: int, taps: Array, constants: tuple, stride: int
) -> Array:
    """Advance nature's Z in place by RK4. Return X at every `stride`-th point after each cycle."""
    n, margin = len(z), max(2 * k, len(taps) // 2)
    work, resolved = np.empty((5, n + 2 * margin)), np.empty((cycles, n // stride))
    at, slope, total = np.empty(n), np.empty(n), np.empty(n)
    for cycle in range(cycles):
        for _ in range(steps):
            for i in range(n):
                at[i], total[i] = z[i], 0.0
            for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
                tendency(slope, at, k, taps, constants, work)
                for i in range(n):
                    total[i] += weight * slope[i]
                    at[i] = z[i] + reach * dt * slope[i]
            for i in range(n):
                z[i] += dt / 6 * total[i]
        _smooth(work[0], work[1], z, taps, margin)
        for i in range(n // stride):
            resolved[cycle, i] = work[0, margin + i * stride]
    return resolved


# The model, on eight members at once.


@kernel
def _advance(ensemble: Ensemble, steps: int, dt: float, k: int, forcing: float) -> None:
    """Advance the model, dX/dt = [X, X]_K − X + F, by RK4, for eight members at a time."""
    runs, n, members = ensemble.shape
    margin = 3 * k
    work = aligned(4, n + 2 * margin, WIDTH)
    x, total, at, w = work[0], work[1], work[2], work[3]
    spare = aligned(1, n + 2 * margin, WIDTH)[0]
    for run in range(runs):
        for first in range(0, members, WIDTH):
            width = min(WIDTH, members - first)
            for i in range(n):
                for lane in range(width):
                    x[i, lane] = ensemble[run, i, first + lane]
            for _ in range(steps):
                for i in range(n):
                    store(at, margin + i, 0, load(x, i, 0))
                    store(total, i, 0, zeros())
                for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
                    _stage(spare, total, x, at, w, n, k, forcing, weight, reach * dt)
                    at, spare = spare, at
                for i in range(n):
                    store(x, i, 0, load(x, i, 0) + dt / 6 * load(total, i, 0))
            for i in range(n):
                for lane in range(width):
                    ensemble[run, i, first + lane] = x[i, lane]


@kernel
def _stage(
    out: Array,
    total: Array,
    x: Array,
    at: Array,
    w: Array,
    n: int,
    k: int,
    forcing: float,
    weight: float,
    dt: float,
) -> None:
    """Set out = x + dt f(at), and add weight f(at) to `total`."""
    m, half = 3 * k, k // 2
    for i in range(m):
        store(at, i, 0, load(at, n + i, 0))
        store(at, m + n + i, 0, load(at, m + i, 0))
    inner = zeros()
    for j in range(k - half, k + half):
        inner = inner + load(at, j, 0)
    for i in range(k, m + n):
        change = load(at, i + half, 0) - load(at, i - half, 0)
        store(w, i, 0, (inner + 0.5 * change) * (1 / k))
        inner = inner + change
    inner = zeros()
    for j in range(m - half, m + half):
        inner = inner + load(w, j - k, 0) * load(at, j + k, 0)
    for i in range(m, m + n):
        change = load(w, i - half, 0) * load(at, i + half + k, 0) - load(w, i - half - k, 0) * load(
            at, i + half, 0
        )
        bracket = (inner + 0.5 * change) * (1 / k) - load(w, i - 2 * k, 0) * load(w, i - k, 0)
        slope = bracket - load(at, i, 0) + forcing
        inner = inner + change
        store(total, i - m, 0, load(total, i - m, 0) + weight * slope)
        store(out, i, 0, load(x, i - m, 0) + dt * slope)
