"""Nature solves u_t = −u u_x − u_xx − u_xxxx on a ring, and the model does so on too few points.

Pseudo-spectral, with fourth-order exponential time differencing. With `dealias` the model forms its
products on twice as many points. Every operator is real, so one complex transform carries two
members: one as its real part, one as its imaginary.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store
from modelerror.systems.protocol import Dynamics, check_counts, shares, steps_in


class KuramotoSivashinsky(Dynamics):
    def __init__(
        self,
        interval: float,
        length: float = 32 * np.pi,
        points: int = 128,
        model_points: int = 64,
        time_step: float = 0.25,
        dealias: bool = False,
    ) -> None:
        check_counts(8, points=points, model_points=model_points)
        if (
            points.bit_count() > 1
            or model_points.bit_count() > 1
            or model_points > points
            or length <= 0
        ):
            raise InputError(
                "points and model_points must be powers of two, the second at most the first, and "
                "length must be positive"
            )
        self.sites = model_points
        self.interval = interval
        self.steps = steps_in(interval, time_step)
        self.points, self.stride = points, points // model_points
        self.fine = _tables(points, length, time_step, points)
        self.whole_model = _Refined(model_points, self.fine, self.steps)
        self.padding = 2 if dealias else 1
        self.coarse = _tables(self.padding * model_points, length, time_step, model_points)
        self.nature_seconds = 2e-7 * points * self.steps
        self.model_seconds = 1e-8 * self.padding * model_points * self.steps
        self.pieces = tuple(
            (partial(self._model, n), n / self.steps) for n in shares(self.steps, 4)
        )

    def start(self, rng: np.random.Generator) -> Array:
        waves = np.zeros(self.points // 2 + 1, complex)
        waves[1 : 1 + self.points // 8] = rng.standard_normal((self.points // 8, 2)) @ [1, 1j]
        state = np.fft.irfft(waves)
        return state / state.std()

    def run(self, state: Array, cycles: int) -> Array:
        resolved = np.empty((cycles, self.sites))
        for row in resolved:
            advance(state.reshape(1, -1, 1), self.fine, self.steps)
            row[:] = state[:: self.stride]
        return resolved

    def forecast(self, ensemble: Ensemble) -> Ensemble:
        return self._model(self.steps, ensemble)

    def _model(self, steps: int, ensemble: Ensemble) -> Ensemble:
        ensemble = np.ascontiguousarray(ensemble, dtype=float)
        if self.padding == 1:
            advance(ensemble, self.coarse, steps)
            return ensemble
        padded = _Refined(self.sites, self.coarse, steps)
        return padded.resolved(padded.advanced(padded.lifted(ensemble)))


@dataclass(frozen=True)
class _Refined:
    """This solves the equation on the points of `tables`, of which the model has `sites`."""

    sites: int
    tables: Array
    steps: int

    def lifted(self, resolved: Ensemble) -> Ensemble:
        return _interpolation(self.sites, self.tables.shape[1]) @ resolved

    def resolved(self, whole: Ensemble) -> Ensemble:
        return whole[:, :: whole.shape[1] // self.sites].copy()

    def advanced(self, whole: Ensemble) -> Ensemble:
        advance(whole, self.tables, self.steps)
        return whole


@cache
def _interpolation(sites: int, points: int) -> Array:
    """Return the matrix, (point, site), that interpolates by the waves that the sites hold."""
    waves = np.fft.rfft(np.eye(sites), axis=0)
    if points > sites:
        waves[-1] /= 2  # the shortest, which has a twin on the finer grid
    return np.fft.irfft(waves, points, axis=0) * points / sites


def _tables(n: int, length: float, h: float, modes: int) -> Array:
    """Return the coefficients of ETDRK4, and then the Fourier transform's cosines and sines.

    The coefficients go by wave number, in the transform's bit-reversed order.

    The products force only the waves that `modes` points hold.
    """
    k = 2 * np.pi / length * np.fft.fftfreq(n, 1 / n)
    linear = h * (k**2 - k**4)
    # A mean over a circle round each value avoids the cancellation near zero.
    z = linear[:, None] + np.exp(1j * np.pi * (np.arange(32) + 0.5) / 32)
    functions = [
        (np.exp(z / 2) - 1) / z,
        (-4 - z + np.exp(z) * (4 - 3 * z + z**2)) / z**3,
        (2 + z + np.exp(z) * (z - 2)) / z**3,
        (-4 - 3 * z - z**2 + np.exp(z) * (4 - z)) / z**3,
    ]
    forced = np.minimum(np.arange(n), n - np.arange(n)) < modes // 2
    slope = np.where(forced, -k / (2 * n), 0)  # −∂/∂x of u²/2, over i
    rows = [
        np.exp(linear),
        np.exp(linear / 2),
        *(h * f.mean(axis=1).real for f in functions),
        slope,
    ]
    order = [int(f"{i:0{n.bit_length() - 1}b}"[::-1], 2) for i in range(n)]
    angles = 2 * np.pi * np.arange(n) / n
    return np.ascontiguousarray(
        np.vstack([np.array(rows)[:, order], np.cos(angles), np.sin(angles)])
    )


@kernel
def advance(ensemble: Ensemble, tables: Array, steps: int) -> None:
    """Integrate v_t = L v + N(v) for the waves v by ETDRK4. For a step h, with E = exp(h L / 2):

    a = E v + Q N(v),   b = E v + Q N(a),   c = E a + Q (2 N(b) − N(v))
    v ← E² v + f₁ N(v) + 2 f₂ (N(a) + N(b)) + f₃ N(c)

    Sixteen members at a time go through all steps, so that they stay in the cache.
    """
    runs, n, members = ensemble.shape
    work = aligned(6, n, 2 * WIDTH)
    v, a, b, now, first, total = work[0], work[1], work[2], work[3], work[4], work[5]
    whole, half, q, f1, f2, f3 = tables[0], tables[1], tables[2], tables[3], tables[4], tables[5]
    for run in range(runs):
        for start in range(0, members, 2 * WIDTH):
            width = min(2 * WIDTH, members - start)
            for i in range(n):
                for m in range(2 * WIDTH):
                    v[i, m] = ensemble[run, i, start + m] / n if m < width else 0.0
            _forward(v, tables)
            for _ in range(steps):
                _nonlinear(first, v, tables)
                for i in range(n):
                    for m in range(0, 2 * WIDTH, WIDTH):
                        store(a, i, m, half[i] * load(v, i, m) + q[i] * load(first, i, m))
                _nonlinear(total, a, tables)
                for i in range(n):
                    for m in range(0, 2 * WIDTH, WIDTH):
                        store(b, i, m, half[i] * load(v, i, m) + q[i] * load(total, i, m))
                _nonlinear(now, b, tables)
                for i in range(n):
                    for m in range(0, 2 * WIDTH, WIDTH):
                        third = load(now, i, m)
                        store(
                            b,
                            i,
                            m,
                            half[i] * load(a, i, m) + q[i] * (2 * third - load(first, i, m)),
                        )
                        store(total, i, m, load(total, i, m) + third)
                _nonlinear(now, b, tables)
                for i in range(n):
                    for m in range(0, 2 * WIDTH, WIDTH):
                        known = whole[i] * load(v, i, m) + f1[i] * load(first, i, m)
                        store(
                            v, i, m, known + 2 * f2[i] * load(total, i, m) + f3[i] * load(now, i, m)
                        )
            _backward(v, tables)
            for i in range(n):
                for m in range(width):
                    ensemble[run, i, start + m] = v[i, m]


@kernel
def _nonlinear(out: Array, v: Array, tables: Array) -> None:
    """Write N(v) = −(i k / 2) times the waves of u². `tables[6]` holds the real factor."""
    for i in range(len(v)):
        store(out, i, 0, load(v, i, 0))
        store(out, i, WIDTH, load(v, i, WIDTH))
    _backward(out, tables)
    for i in range(len(v)):
        store(out, i, 0, load(out, i, 0) * load(out, i, 0))
        store(out, i, WIDTH, load(out, i, WIDTH) * load(out, i, WIDTH))
    _forward(out, tables)
    for i in range(len(v)):
        real, imaginary = load(out, i, 0), load(out, i, WIDTH)
        store(out, i, 0, -tables[6, i] * imaginary)
        store(out, i, WIDTH, tables[6, i] * real)


@kernel
def _forward(x: Array, tables: Array) -> None:
    """Take the Fourier transform in place, from natural order to bit-reversed."""
    gap, turn = len(x) // 2, 1
    while gap:
        for j in range(gap):
            cosine, sine = tables[7, j * turn], tables[8, j * turn]
            for block in range(turn):
                i = j + 2 * gap * block
                ar = load(x, i, 0)
                ai = load(x, i, WIDTH)
                br = load(x, i + gap, 0)
                bi = load(x, i + gap, WIDTH)
                store(x, i, 0, ar + br)
                store(x, i, WIDTH, ai + bi)
                store(x, i + gap, 0, (ar - br) * cosine + (ai - bi) * sine)
                store(x, i + gap, WIDTH, (ai - bi) * cosine - (ar - br) * sine)
        gap, turn = gap // 2, 2 * turn


@kernel
def _backward(x: Array, tables: Array) -> None:
    """Take n times the inverse Fourier transform in place, from bit-reversed order."""
    gap, turn = 1, len(x) // 2
    while turn:
        for j in range(gap):
            cosine, sine = tables[7, j * turn], tables[8, j * turn]
            for block in range(turn):
                i = j + 2 * gap * block
                ar = load(x, i, 0)
                ai = load(x, i, WIDTH)
                br = load(x, i + gap, 0)
                bi = load(x, i + gap, WIDTH)
                real, imaginary = br * cosine - bi * sine, bi * cosine + br * sine
                store(x, i, 0, ar + real)
                store(x, i, WIDTH, ai + imaginary)
                store(x, i + gap, 0, ar - real)
                store(x, i + gap, WIDTH, ai - imaginary)
        gap, turn = 2 * gap, turn // 2
