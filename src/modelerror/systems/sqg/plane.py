"""Compute the waves of fields on a periodic n × n plane, and their Jacobians by the 3/2 rule.

Every operator is real, so one complex field carries two members: one as its real part, one as its
imaginary. A field is n / lanes strips of n rows, one after the other in the matrix `work`. As
waves, its rows go along k_x and its lanes along k_y.
"""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.fourier import to_points, to_waves, transpose_square, turns_of
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import load, store

_LANE_BYTES = 64


class Plane(NamedTuple):
    turns: Array
    fine_turns: Array  # of the 3n / 2 points on which products are formed
    kx: Array  # a table
    ky: Array


def plane_of(n: int, precision: type) -> Plane:
    """Return the tables of an n × n plane, in units that make it 2π wide."""
    kx, ky = wave_numbers(n)
    turns = turns_of(n, precision), turns_of(3 * n // 2, precision)
    return Plane(*turns, table(kx, precision), table(ky, precision))


def wave_numbers(n: int) -> tuple[Array, ...]:
    """Return k_x and k_y, each indexed [k_y, k_x]."""
    return tuple(np.meshgrid(*[np.fft.fftfreq(n, 1 / n)] * 2))


def table(values: Array, precision: type) -> Array:
    """Lay out real values [k_y, k_x] like the real part of a field's waves."""
    n, lanes = len(values), _LANE_BYTES // np.dtype(precision).itemsize
    strips = values.reshape(n // lanes, lanes, n).swapaxes(1, 2)
    return np.array(strips.reshape(-1, lanes), precision, order="C")


@kernel
def workspace(plane: Plane, fields: int) -> tuple[Array, int]:
    """Return `work` for so many fields, and the row from which the transforms may use it."""
    (rows, lanes), fine = plane.kx.shape, len(plane.fine_turns)
    size = (fields * rows + 9 * rows // 2 + 4 * fine) * 2 * lanes
    memory = np.zeros(size + lanes, plane.kx.dtype)
    start = -np.int64(memory.ctypes.data) % _LANE_BYTES // memory.itemsize
    return memory[start : start + size].reshape(-1, 2 * lanes), fields * rows


@kernel_step
def read(work: Array, field: int, free: int, plane: Plane, x: Array, member: int) -> None:
    """Write to `field` the waves, times n², of `member` and the next. `x` is (y × x, member)."""
    n, (rows, lanes) = len(plane.turns), plane.kx.shape
    pair = member + 1 < x.shape[1]
    for row in range(rows):
        first = row % n * n + row // n * lanes
        for lane in range(lanes):
            real = x[first + lane, member]
            imaginary = x[first + lane, member + 1] if pair else 0.0
            work[free + row, lane], work[free + row, lanes + lane] = real, imaginary
    for strip in range(0, rows, n):
        to_waves(work, free + strip, free + rows, plane.turns)
    _transpose(work, field, free, n)
    for strip in range(0, rows, n):
        to_waves(work, field + strip, free, plane.turns)


@kernel_step
def write(work: Array, field: int, free: int, plane: Plane, x: Array, member: int) -> None:
    """Write the waves in `field` back to `member` and the next. The field is overwritten."""
    n, (rows, lanes) = len(plane.turns), plane.kx.shape
    for strip in range(0, rows, n):
        to_points(work, field + strip, free, plane.turns)
    _transpose(work, free, field, n)
    for strip in range(0, rows, n):
        to_points(work, free + strip, free + rows, plane.turns)
    pair = member + 1 < x.shape[1]
    for row in range(rows):
        first = row % n * n + row // n * lanes
        for lane in range(lanes):
            x[first + lane, member] = work[free + row, lane]
            if pair:
                x[first + lane, member + 1] = work[free + row, lanes + lane]


@kernel_step
def _transpose(work: Array, target: int, source: int, n: int) -> None:
    """Swap a field's axes, so that the next transform runs along the other."""
    lanes = work.shape[1] // 2
    for i in range(n // lanes):
        for j in range(n // lanes):
            transpose_square(work, target + i * n + j * lanes, source + j * n + i * lanes)


@kernel_step
def jacobian(work: Array, out: int, psi: int, theta: int, free: int, plane: Plane) -> None:
    """Write J(ψ, θ) = (u θ)_x + (v θ)_y, times (3n / 2)², for u = −ψ_y and v = ψ_x.

    All fields are held as waves.
    """
    n, fine, (rows, lanes) = len(plane.turns), len(plane.fine_turns), plane.kx.shape
    tall = 3 * rows // 2  # the rows of a field that is at points along x
    values, u, v, spare = free, free + tall, free + 2 * tall, free + 3 * tall
    for strip in range(n // lanes):
        at = strip * fine
        for i in range(n):
            row, wide = strip * n + i, at + _place(i, n)
            kx, ky = load(plane.kx, row, 0), load(plane.ky, row, 0)
            real, imaginary = load(work, psi + row, 0), load(work, psi + row, lanes)
            store(work, values + wide, 0, load(work, theta + row, 0))
            store(work, values + wide, lanes, load(work, theta + row, lanes))
            store(work, u + wide, 0, ky * imaginary)
            store(work, u + wide, lanes, 0.0 - ky * real)
            store(work, v + wide, 0, 0.0 - kx * imaginary)
            store(work, v + wide, lanes, kx * real)
        for field in (values, u, v):
            _padded_to_points(work, field + at, spare, plane)
    for x in range(0, fine, lanes):
        _fluxes(work, values + x, tall, spare, plane)
    for strip in range(n // lanes):
        at = strip * fine
        to_waves(work, u + at, spare, plane.fine_turns)
        to_waves(work, v + at, spare, plane.fine_turns)
        for i in range(n):
            row, wide = strip * n + i, at + _place(i, n)
            kx, ky = load(plane.kx, row, 0), load(plane.ky, row, 0)
            real = kx * load(work, u + wide, 0) + ky * load(work, v + wide, 0)
            imaginary = kx * load(work, u + wide, lanes) + ky * load(work, v + wide, lanes)
            store(work, out + row, 0, 0.0 - imaginary)
            store(work, out + row, lanes, real)


@kernel_step
def _fluxes(work: Array, first: int, tall: int, spare: int, plane: Plane) -> None:
    """Replace u and v by u θ and v θ, at as many x as there are lanes. All stays in the cache."""
    n, fine, lanes = len(plane.turns), len(plane.fine_turns), plane.kx.shape[1]
    lines = spare + fine  # θ, u and v along y
    for field in range(3):
        line = lines + field * fine
        for strip in range(n // lanes):
            source = first + field * tall + strip * fine
            transpose_square(work, line + _place(strip * lanes, n), source)
        _padded_to_points(work, line, spare, plane)
    for field in range(1, 3):
        line = lines + field * fine
        for y in range(fine):
            store(work, line + y, 0, load(work, line + y, 0) * load(work, lines + y, 0))
            store(work, line + y, lanes, load(work, line + y, lanes) * load(work, lines + y, lanes))
        to_waves(work, line, spare, plane.fine_turns)
        for strip in range(n // lanes):
            target = first + field * tall + strip * fine
            transpose_square(work, target, line + _place(strip * lanes, n))


@kernel_step
def _place(wave: int, n: int) -> int:
    """Return the index of `wave` among 3n / 2 waves, where the negative ones stay last."""
    return wave if wave < n // 2 else wave + n // 2


@kernel_step
def _padded_to_points(work: Array, strip: int, spare: int, plane: Plane) -> None:
    """Zero the waves that the 3/2 rule adds, and transform to the finer grid."""
    n, lanes = len(plane.turns), plane.kx.shape[1]
    zero = 0.0 * load(plane.kx, 0, 0)
    for row in range(strip + n // 2, strip + n):
        store(work, row, 0, zero)
        store(work, row, lanes, zero)
    to_points(work, strip, spare, plane.fine_turns)
