"""Functions of eight symmetric matrices at once, each times one vector.

Householder reflections make each A tridiagonal. Any (A + s)⁻¹ v then costs O(n), and the inverse
square root of C = I + A is a short sum of those: C^−½ = Σ w_j (C + t_j)⁻¹, by the midpoint rule on
an elliptic substitution in C^−½ = (2/π) ∫ (C + t²)⁻¹ dt. All arrays end in the eight lanes.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel_step
from modelerror.base.kernels.lanes import WIDTH, load, root, signed, store, zeros

_LEVELS = 26
_TINY = 1e-290


class Rules(NamedTuple):
    """These are quadrature rules for C^−½.

    Row m is exact to rounding for eigenvalues of C from 1 to 4^(m + 1).
    """

    counts: Array
    shifts: Array  # 1 + t_j
    weights: Array


@cache
def rules() -> Rules:
    from scipy.special import ellipj, ellipkm1

    bounds = 4.0 ** np.arange(1, _LEVELS + 1)
    counts = np.ceil(1.77 * (np.log(bounds) + 3)).astype(np.intp)
    shifts, weights = np.zeros((2, _LEVELS, counts[-1]))
    for level, (bound, count) in enumerate(zip(bounds, counts, strict=True)):
        quarter = ellipkm1(1 / bound)
        sn, cn, *_ = ellipj((np.arange(count) + 0.5) * quarter / count, 1 - 1 / bound)
        t = (sn / cn) ** 2
        t[-(count // 2) :] = bound / t[: count // 2][::-1]  # where cn has lost its digits
        shifts[level, :count] = 1 + t
        weights[level, :count] = 2 * quarter / (np.pi * count) * np.sqrt((1 + t) * (1 + t / bound))
    return Rules(counts, shifts, weights)


@kernel_step
def prepare(n: int, a: Array, work: Array) -> None:
    """Make A tridiagonal, for `apply`.

    Row i·n + j of `a` holds A[i, j] for j ≤ i, and is overwritten. `work` has 9 vectors.
    """
    reduce(n, a, work[2], work[3], work[4], work[5], work[6])


@kernel_step
def apply(n: int, a: Array, v: Array, shift: float, plain: bool, rule: Rules, work: Array) -> None:
    """Set work[0] = (A + shift)⁻¹ v, and work[1] = C^−½ v if `plain`, or else (C + C^½)⁻¹ v.

    `a` and `work` are as `prepare` left them, and can serve again. `v` is overwritten.
    """
    first, second, diagonal, off, scales = work[0], work[1], work[2], work[3], work[4]
    for k in range(n - 1, 1, -1):
        reflect(a, k * n, k, scales, v)
    bound = 1.0
    for i in range(n):
        for lane in range(WIDTH):
            reach = 1 + diagonal[i, lane] + abs(off[i, lane]) + abs(off[i + 1, lane])
            bound = reach if reach > bound else bound
        store(first, i, 0, zeros())
        store(second, i, 0, zeros())
    level = 0
    while level < len(rule.counts) - 1 and bound > 4:
        level, bound = level + 1, bound / 4
    # Two at a time, since each is one long chain of divisions.
    count, weight, other = rule.counts[level], 1.0, first
    for j in range(count):
        s, w = rule.shifts[level, j], rule.weights[level, j]
        w = w if plain else w / s  # (C + C^½)⁻¹ = (1 − C^−½) / (C − 1)
        if j % 2 == 0:
            _add_solutions(n, work, v, shift, weight, other, s, w, second)
        else:
            shift, weight, other = s, w, second
    if count % 2 == 0:
        _add_solutions(n, work, v, shift, weight, other, 1.0, 0.0, second)
    for k in range(2, n):
        _reflect_two(a, k * n, k, scales, first, second)


@kernel_step
def reduce(
    n: int, a: Array, diagonal: Array, off: Array, scales: Array, p: Array, u: Array
) -> None:
    """Make A tridiagonal by Householder reflections.

    off[i] joins i − 1 and i. Row k of `a` keeps its reflection, I − scale · u uᵀ.
    """
    for k in range(n - 1, 1, -1):
        row, squares = k * n, zeros()
        for j in range(k):
            squares = squares + load(a, row + j, 0) * load(a, row + j, 0)
        last = load(a, row + k - 1, 0)
        norm = signed(root(squares), last)
        store(off, k, 0, zeros() - norm)
        store(a, row + k - 1, 0, last + norm)
        scale = 1.0 / (squares + norm * last + _TINY)
        store(scales, k, 0, scale)
        for i in range(k):
            store(u, i, 0, load(a, row + i, 0))
        _multiply(p, a, n, k, u)
        along = zeros()
        for i in range(k):
            along = along + load(p, i, 0) * load(u, i, 0)
        along = along * scale * 0.5
        for i in range(k):
            store(p, i, 0, (load(p, i, 0) - along * load(u, i, 0)) * scale)
        _subtract_products(a, n, k, u, p)
    for i in range(n):
        store(diagonal, i, 0, load(a, i * n + i, 0))
    store(off, 0, 0, zeros())
    store(off, 1, 0, load(a, n if n > 1 else 0, 0))
    store(off, n, 0, zeros())


@kernel_step
def _multiply(p: Array, a: Array, n: int, k: int, u: Array) -> None:
    """Set p = A u on the first k rows. Two rows at a time share their loads and stores."""
    store(p, 0, 0, load(a, 0, 0) * load(u, 0, 0))
    for i in range(k % 2, k, 2):
        upper, lower = i * n, i * n + n
        here, below, between = load(u, i, 0), load(u, i + 1, 0), load(a, lower + i, 0)
        one = load(a, upper + i, 0) * here + between * below
        other = between * here + load(a, lower + i + 1, 0) * below
        for j in range(i):
            entry, under = load(a, upper + j, 0), load(a, lower + j, 0)
            one, other = one + entry * load(u, j, 0), other + under * load(u, j, 0)
            store(p, j, 0, load(p, j, 0) + entry * here + under * below)
        store(p, i, 0, one)
        store(p, i + 1, 0, other)


@kernel_step
def _subtract_products(a: Array, n: int, k: int, u: Array, p: Array) -> None:
    """Subtract u pᵀ + p uᵀ from the first k rows of A. It also writes just past the diagonal."""
    if k % 2:
        store(a, 0, 0, load(a, 0, 0) - 2.0 * load(u, 0, 0) * load(p, 0, 0))
    for i in range(k % 2, k, 2):
        upper, lower = i * n, i * n + n
        u0, p0, u1, p1 = load(u, i, 0), load(p, i, 0), load(u, i + 1, 0), load(p, i + 1, 0)
        for j in range(i + 2):
            uj, pj = load(u, j, 0), load(p, j, 0)
            store(a, upper + j, 0, load(a, upper + j, 0) - u0 * pj - p0 * uj)
            store(a, lower + j, 0, load(a, lower + j, 0) - u1 * pj - p1 * uj)


@kernel_step
def _reflect_two(a: Array, row: int, k: int, scales: Array, v: Array, w: Array) -> None:
    """Apply `reflect` to two vectors, which share the loads of u."""
    along = other = zeros()
    for j in range(k):
        entry = load(a, row + j, 0)
        along, other = along + entry * load(v, j, 0), other + entry * load(w, j, 0)
    along, other = along * load(scales, k, 0), other * load(scales, k, 0)
    for j in range(k):
        entry = load(a, row + j, 0)
        store(v, j, 0, load(v, j, 0) - along * entry)
        store(w, j, 0, load(w, j, 0) - other * entry)


@kernel_step
def reflect(a: Array, row: int, k: int, scales: Array, v: Array) -> None:
    """Set v ← (I − scale · u uᵀ) v, for the u that starts at `row` of `a`."""
    along = zeros()
    for j in range(k):
        along = along + load(a, row + j, 0) * load(v, j, 0)
    along = along * load(scales, k, 0)
    for j in range(k):
        store(v, j, 0, load(v, j, 0) - along * load(a, row + j, 0))


@kernel_step
def _add_solutions(
    n: int, work: Array, v: Array, s: float, w: float, out: Array, s2: float, w2: float, out2: Array
) -> None:
    """Add w (T + s)⁻¹ v to `out`, and w2 (T + s2)⁻¹ v to `out2`, by elimination down and back."""
    diagonal, off, ratios, ratios2, ys, ys2 = work[2], work[3], work[5], work[6], work[7], work[8]
    ratio = ratio2 = y = y2 = zeros()
    for i in range(n):
        d = load(diagonal, i, 0)
        before = load(off, i, 0)
        after = load(off, i + 1, 0)
        given = load(v, i, 0)
        pivot, pivot2 = d + s - before * ratio, d + s2 - before * ratio2
        both = 1.0 / (pivot * pivot2)
        inverse, inverse2 = both * pivot2, both * pivot
        ratio, y = after * inverse, (given - before * y) * inverse
        ratio2, y2 = after * inverse2, (given - before * y2) * inverse2
        store(ratios, i, 0, ratio)
        store(ratios2, i, 0, ratio2)
        store(ys, i, 0, y)
        store(ys2, i, 0, y2)
    for i in range(n - 1, -1, -1):
        y = load(ys, i, 0) - load(ratios, i, 0) * y
        y2 = load(ys2, i, 0) - load(ratios2, i, 0) * y2
        store(out, i, 0, load(out, i, 0) + w * y)
        store(out2, i, 0, load(out2, i, 0) + w2 * y2)
