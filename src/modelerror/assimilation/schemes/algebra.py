"""The analysis kernels use this algebra of small dense matrices.

At 12×12, LAPACK spends most of its time on overhead, and it raises on the NaN of a run that has
blown up. These routines use matrix products and row operations, and pass NaN through.
"""

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store, total, zeros
from modelerror.base.kernels.rows import add_row

_MOST_TERMS_WITHOUT_BLAS = 100_000  # products of numbers, in one product of matrices


@kernel
def padded(columns: int) -> int:
    """Round `columns` up to whole lanes."""
    return -(-columns // WIDTH) * WIDTH


@kernel
def padded_matrix(rows: int, columns: int, like: Array) -> Array:
    """Return zeros in the precision of `like`, with `columns` rounded up to whole lanes."""
    doubles = -(-columns * like.itemsize // 8)  # that would take as much room
    return aligned(1, rows, padded(doubles))[0].view(like.dtype)


@kernel
def unpadded(matrix: Array, columns: int) -> Array:
    """Return a copy of the first `columns` columns, as BLAS takes it."""
    copy = np.empty((len(matrix), columns), matrix.dtype)
    for i in range(len(matrix)):
        for j in range(columns):
            copy[i, j] = matrix[i, j]
    return copy


@kernel
def row_mean(x: Array, i: int) -> float:
    """Return the mean of x[i]. Summing in lanes spares the set-up of `np.mean` on a short row."""
    whole = x.shape[1] // WIDTH * WIDTH
    sums = zeros()
    for m in range(0, whole, WIDTH):
        sums = sums + load(x, i, m)
    value = total(sums)
    for m in range(whole, x.shape[1]):
        value += x[i, m]
    return value / x.shape[1]


@kernel
def row_dot(x: Array, i: int, y: Array, j: int) -> float:
    """Return x[i] · y[j], summed in lanes."""
    whole = x.shape[1] // WIDTH * WIDTH
    sums = zeros()
    for m in range(0, whole, WIDTH):
        sums = sums + load(x, i, m) * load(y, j, m)
    value = total(sums)
    for m in range(whole, x.shape[1]):
        value += x[i, m] * y[j, m]
    return value


@kernel
def centre(x: Array, mean: Array, scale: float) -> None:
    """Replace members by `scale` times their deviations, and write their mean to `mean`."""
    for i in range(len(x)):
        mean[i] = row_mean(x, i)
    for i in range(len(x)):  # apart, so that no row waits for its own sum
        add_row(x, i, scale - 1, x, i, -scale * mean[i])


@kernel
def solve(system: Array) -> None:
    """Turn [A | B] into [· | A⁻¹B] by Gauss-Jordan elimination. Its width must be `padded`.

    A is a covariance plus a positive diagonal, so there is no pivoting.
    """
    rows, columns = system.shape
    for p in range(rows):
        first, inverse = (p + 1) // WIDTH * WIDTH, 1 / system[p, p]
        for m in range(first, columns, WIDTH):
            store(system, p, m, inverse * load(system, p, m))
        for i in range(rows):
            if i != p:
                factor = system[i, p]
                for m in range(first, columns, WIDTH):
                    store(system, i, m, load(system, i, m) - factor * load(system, p, m))


@kernel
def square_roots(a: Array, work: Array) -> tuple[Array, Array]:
    """Return (I + A)^½ and (I + A)^−½ of a positive semi-definite A, as views of `work`.

    `work` holds four padded matrices of the size of A.

    Coupled Newton-Schulz iteration: Y → Y T, Z → T Z with T = (3 − Z Y) / 2. The eigenvalues of
    (Z Y)^½ lie in [low, 1]. Each step is scaled to lift `low` as far as it can, and `low` tells
    when the answer is exact to rounding.
    """
    n = len(a)
    y, z, t, spare = work[0], work[1], work[2], work[3]
    flat, flat_t = a.reshape(n * n), t.reshape(t.size)
    bound = 1 + np.sqrt(np.dot(flat, flat))
    low = 1 / np.sqrt(bound)
    for i in range(n):
        for j in range(n):
            y[i, j] = (a[i, j] + (i == j)) * low
            z[i, j] = (i == j) * low
    while 1e-100 < low < 1 - 4.5 * np.finfo(a.dtype).eps:
        # The cap keeps the largest eigenvalue from being thrown so near 0 that it loses digits.
        lift = min(np.sqrt(3 / (1 + low + low * low)), 1.6)
        multiply(t, z, y)
        cube = lift**3
        for j in range(len(flat_t)):
            flat_t[j] *= -cube / 2
        for i in range(n):
            t[i, i] += 1.5 * lift
        multiply(spare, y, t)
        y, spare = spare, y
        multiply(spare, t, z)
        z, spare = spare, z
        low *= (3 * lift - cube * low * low) / 2
    return y, z


@kernel
def multiply(c: Array, a: Array, b: Array) -> None:
    """Set c = a b, over the first len(b) columns of `a`. `b` and `c` are padded matrices."""
    if c.size * len(b) <= _MOST_TERMS_WITHOUT_BLAS:
        _multiply_small(c, a, b)
    else:
        np.dot(unpadded(a, len(b)), b, c)


@kernel_step
def _multiply_small(c: Array, a: Array, b: Array) -> None:
    """Set c = a b without BLAS, whose copies of a and b would take longer than the product.

    Six rows advance together, so that no sum waits for its last addition. At the lower edge some
    of them are the same row.
    """
    last, lanes = len(c) - 1, WIDTH * 8 // c.itemsize
    for i0 in range(0, len(c), 6):
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        i4, i5 = min(i0 + 4, last), min(i0 + 5, last)
        a0, a1, a2, a3, a4, a5 = a[i0], a[i1], a[i2], a[i3], a[i4], a[i5]
        for column in range(0, c.shape[1], lanes):
            u = load(b, 0, column)
            c0, c1, c2 = u * a0[0], u * a1[0], u * a2[0]
            c3, c4, c5 = u * a3[0], u * a4[0], u * a5[0]
            for j in range(1, len(b)):
                u = load(b, j, column)
                c0, c1, c2 = c0 + u * a0[j], c1 + u * a1[j], c2 + u * a2[j]
                c3, c4, c5 = c3 + u * a3[j], c4 + u * a4[j], c5 + u * a5[j]
            store(c, i0, column, c0)
            store(c, i1, column, c1)
            store(c, i2, column, c2)
            store(c, i3, column, c3)
            store(c, i4, column, c4)
            store(c, i5, column, c5)


@kernel_step
def add_product(c: Array, a: Array, b: Array) -> None:
    """Add a b to c, over the first len(b) columns of `a`.

    At these sizes BLAS takes four times as long.

    Eight sums advance together, so that none waits for its last addition. At an edge some of them
    are the same sum.
    """
    last, whole = len(c) - 1, c.shape[1] // WIDTH * WIDTH
    for i0 in range(0, len(c), 4):
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        a0, a1, a2, a3 = a[i0], a[i1], a[i2], a[i3]
        for left in range(0, whole, 2 * WIDTH):
            right = min(left + WIDTH, whole - WIDTH)
            l0, l1, l2, l3 = (
                load(c, i0, left),
                load(c, i1, left),
                load(c, i2, left),
                load(c, i3, left),
            )
            r0, r1 = load(c, i0, right), load(c, i1, right)
            r2, r3 = load(c, i2, right), load(c, i3, right)
            for j in range(len(b)):
                u, v = load(b, j, left), load(b, j, right)
                l0, l1, l2, l3 = l0 + u * a0[j], l1 + u * a1[j], l2 + u * a2[j], l3 + u * a3[j]
                r0, r1, r2, r3 = r0 + v * a0[j], r1 + v * a1[j], r2 + v * a2[j], r3 + v * a3[j]
            for i, on_left, on_right in ((i0, l0, r0), (i1, l1, r1), (i2, l2, r2), (i3, l3, r3)):
                store(c, i, left, on_left)
                store(c, i, right, on_right)
    for m in range(whole, c.shape[1]):
        for i in range(len(c)):
            for j in range(len(b)):
                c[i, m] += a[i, j] * b[j, m]
