"""Compute Fourier transforms of many columns at once, one in each lane.

A strip is some rows of the matrix `work`. Each row has one set of lanes for the real parts and
one for the imaginary, and strips are named by their first row. A length is 2ⁿ or 3 · 2ⁿ.
"""

from typing import Any

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel_step
from modelerror.base.kernels.lanes import load, store, transpose

_SINE = np.sqrt(3) / 2  # of a third of a turn


def turns_of(length: int, precision: type) -> Array:
    """Return the cosine and sine of each step round the circle, (step, 2)."""
    angles = 2 * np.pi * np.arange(length) / length
    return np.column_stack([np.cos(angles), np.sin(angles)]).astype(precision)


@kernel_step
def to_points(work: Array, strip: int, spare: int, turns: Array) -> None:
    """Compute Σ_k z_k exp(2πi jk / n) in place. The strip `spare` is overwritten."""
    _transform(work, strip, spare, turns, 0, work.shape[1] // 2)


@kernel_step
def to_waves(work: Array, strip: int, spare: int, turns: Array) -> None:
    """Compute n times the inverse of `to_points`, by swapping the real and imaginary parts."""
    _transform(work, strip, spare, turns, work.shape[1] // 2, 0)


@kernel_step
def transpose_square(work: Array, target: int, source: int) -> None:
    """Transpose a complex square of as many rows as there are lanes."""
    transpose(work, target, source, 0)
    transpose(work, target, source, work.shape[1] // 2)


@kernel_step
def _transform(work: Array, strip: int, spare: int, turns: Array, re: int, im: int) -> None:
    """Run Stockham's passes, to and fro between `strip` and `spare`.

    The last pass reads and writes the same rows, so it may work in place.
    """
    left, stride, source, target = len(turns), 1, strip, spare
    while left > 1:
        radix = 4 if left % 4 == 0 else 2 if left % 2 == 0 else 3
        left //= radix
        if left == 1:
            target = strip
        if radix == 4:
            _fours(work, target, source, left, stride, turns, re, im)
        elif radix == 2:
            _twos(work, target, source, left, stride, turns, re, im)
        else:
            _threes(work, target, source, stride, re, im)
        stride, source, target = stride * radix, target, source


@kernel_step
def _fours(
    x: Array, target: int, source: int, left: int, stride: int, turns: Array, re: int, im: int
) -> None:
    """Run a pass of radix 4: out_k = ω^(kp) Σ_j i^(jk) in_j, for this pass's root of unity ω."""
    gap = left * stride
    for p in range(left):
        step = p * stride
        one, two, three = _turn(turns, step), _turn(turns, 2 * step), _turn(turns, 3 * step)
        for q in range(stride):
            i, o = source + step + q, target + 4 * step + q
            ar, ai = load(x, i, re), load(x, i, im)
            br, bi = load(x, i + gap, re), load(x, i + gap, im)
            cr, ci = load(x, i + 2 * gap, re), load(x, i + 2 * gap, im)
            dr, di = load(x, i + 3 * gap, re), load(x, i + 3 * gap, im)
            store(x, o, re, (ar + cr) + (br + dr))
            store(x, o, im, (ai + ci) + (bi + di))
            real, imaginary = _times((ar - cr) - (bi - di), (ai - ci) + (br - dr), one)
            store(x, o + stride, re, real)
            store(x, o + stride, im, imaginary)
            real, imaginary = _times((ar + cr) - (br + dr), (ai + ci) - (bi + di), two)
            store(x, o + 2 * stride, re, real)
            store(x, o + 2 * stride, im, imaginary)
            real, imaginary = _times((ar - cr) + (bi - di), (ai - ci) - (br - dr), three)
            store(x, o + 3 * stride, re, real)
            store(x, o + 3 * stride, im, imaginary)


@kernel_step
def _twos(
    x: Array, target: int, source: int, left: int, stride: int, turns: Array, re: int, im: int
) -> None:
    """Run a pass of radix 2: a and b become a + b and ω^p (a − b)."""
    gap = left * stride
    for p in range(left):
        step = p * stride
        turn = _turn(turns, step)
        for q in range(stride):
            i, o = source + step + q, target + 2 * step + q
            ar, ai = load(x, i, re), load(x, i, im)
            br, bi = load(x, i + gap, re), load(x, i + gap, im)
            store(x, o, re, ar + br)
            store(x, o, im, ai + bi)
            real, imaginary = _times(ar - br, ai - bi, turn)
            store(x, o + stride, re, real)
            store(x, o + stride, im, imaginary)


@kernel_step
def _threes(x: Array, target: int, source: int, gap: int, re: int, im: int) -> None:
    """Run a pass of radix 3. It is always the last, so it needs no roots of unity."""
    for q in range(gap):
        i, o = source + q, target + q
        ar, ai = load(x, i, re), load(x, i, im)
        br, bi = load(x, i + gap, re), load(x, i + gap, im)
        cr, ci = load(x, i + 2 * gap, re), load(x, i + 2 * gap, im)
        middle_r, middle_i = ar - 0.5 * (br + cr), ai - 0.5 * (bi + ci)
        store(x, o, re, ar + (br + cr))
        store(x, o, im, ai + (bi + ci))
        store(x, o + gap, re, middle_r - _SINE * (bi - ci))
        store(x, o + gap, im, middle_i + _SINE * (br - cr))
        store(x, o + 2 * gap, re, middle_r + _SINE * (bi - ci))
        store(x, o + 2 * gap, im, middle_i - _SINE * (br - cr))


@kernel_step
def _turn(turns: Array, step: int) -> tuple[float, float]:
    """Return the cosine and sine of a power of the root of unity."""
    return turns[step, 0], turns[step, 1]


@kernel_step
def _times(real: Any, imaginary: Any, turn: tuple[float, float]) -> tuple[Any, Any]:
    """Return the complex product, on lanes."""
    cosine, sine = turn
    return real * cosine - imaginary * sine, real * sine + imaginary * cosine
