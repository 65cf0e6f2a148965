"""Eight local analyses in the space of their observations. Each lane picks those that reach it.

For one site let C = I + A and p = D H P e. Its mean gains pᵀ (A + I / (1 + δ))⁻¹ D (y − H mean),
and its deviations lose pᵀ (C + C^½)⁻¹ D H X′.
"""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.schemes.algebra import add_product
from modelerror.assimilation.schemes.past import Past, empty_update, smooth_row
from modelerror.assimilation.schemes.resolvents import Rules, apply
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store, zeros
from modelerror.base.kernels.rows import add_row, copy_row


class Picked(NamedTuple):
    y: Array  # H X′ of all the group's observations
    picks: Array  # (pick, lane), among those
    roots: Array  # (pick, lane): √Ω, or 0 past a lane's last
    gram: Array
    by_lane: Array  # (observation, lane)
    change: Array  # (lane, member)


@kernel
def room(most: int, members: int) -> Picked:
    """Return work space for groups of up to `most` observations."""
    lanes, picks = aligned(2, most, WIDTH), np.zeros((most, WIDTH), np.uintp)
    y, change = aligned(1, most, members)[0], aligned(1, WIDTH, members)[0]
    return Picked(y, picks, lanes[0], np.empty(most * most), lanes[1], change)


@kernel_step
def gather(picked: Picked, hx: Array, near: Array, roots: Array) -> None:
    """Copy the rows of H X′ that are `near`, and let each lane pick those with Ω > 0."""
    for j in range(len(near)):
        copy_row(picked.y, j, hx, near[j], 0.0)
        store(picked.roots, j, 0, zeros())
    for lane in range(WIDTH):
        count = 0
        for j in range(len(near)):
            picked.picks[j, lane] = 0
            if roots[j, lane] > 0:
                picked.picks[count, lane], picked.roots[count, lane] = j, roots[j, lane]
                count += 1


@kernel
def fill(a: Array, n: int, picked: Picked, count: int, scale: float) -> None:
    """Write A to `a`, for `n` picks from `count` observations."""
    y, picks, roots = picked.y[:count], picked.picks, picked.roots
    gram = picked.gram[: count * count].reshape(count, count)
    np.dot(y, y.T, gram)
    for i in range(n):
        for lane in range(WIDTH):
            row = picks[i, lane]
            for j in range(i + 1):
                a[i * n + j, lane] = gram[row, picks[j, lane]]
    for i in range(n):
        d = load(roots, i, 0) * scale
        for j in range(i + 1):
            store(a, i * n + j, 0, d * load(roots, j, 0) * load(a, i * n + j, 0))


@kernel
def project(p: Array, own: Array, n: int, picked: Picked, count: int, scale: float) -> None:
    """Write p = D H P e for the deviations `own`, (lane, member)."""
    covariances = picked.by_lane[:count]
    np.dot(picked.y[:count], own.T, covariances)
    for i in range(n):
        for lane in range(WIDTH):
            p[i, lane] = scale * picked.roots[i, lane] * covariances[picked.picks[i, lane], lane]


@kernel
def update(
    own: Array, shifts: Array, a: Array, work: Array, shift: float, rule: Rules,
    n: int, picked: Picked, near: Array, innovation: Array,
) -> None:  # fmt: skip
    """Update the deviations `own`, and write the means' increments to `shifts`. p must be in
    work[9].
    """
    apply(n, a, work[9], shift, False, rule, work)
    weights = picked.by_lane[: len(near)]
    for j in range(len(near)):
        store(weights, j, 0, zeros())
    for lane in range(WIDTH):
        gained = 0.0
        for i in range(n):
            pick, root = picked.picks[i, lane], picked.roots[i, lane]
            gained += work[0, i, lane] * root * innovation[near[pick]]
            weights[pick, lane] += work[1, i, lane] * root
        shifts[0, lane] = gained
    np.dot(weights.T, picked.y[: len(near)], picked.change)
    for lane in range(WIDTH):
        add_row(own, lane, -1.0, picked.change, lane, 0.0)


@kernel
def smooth(
    past: Past, run: int, layers: Array, a: Array, work: Array, shift: float, rule: Rules,
    n: int, picked: Picked, innovation: Array, scale: float,
) -> None:  # fmt: skip
    """Update the earlier analyses of the rows `layers`, (layer, lane).

    They are many, so it pays to write out both inverses, by applying them to each unit vector.
    """
    inverses, pulls, unit = np.empty((WIDTH, n, n)), np.zeros((WIDTH, n)), work[9]
    for j in range(n):
        for i in range(n):
            store(unit, i, 0, zeros() + scale * (i == j))
        apply(n, a, unit, shift, False, rule, work)
        for lane in range(WIDTH):
            # `shift` is 1 / (1 + δ), and its root takes the inflation off the earlier analysis.
            weighted = np.sqrt(shift) * picked.roots[j, lane] * innovation[picked.picks[j, lane]]
            for i in range(n):
                pulls[lane, i] += work[0, i, lane] * weighted
                inverses[lane, j, i] = -work[1, i, lane]
    update, y = empty_update(past, n), np.empty((n, picked.y.shape[1]))
    for lane in range(WIDTH):
        for i in range(n):
            root, seen = picked.roots[i, lane], picked.y[picked.picks[i, lane]]
            update.pull[0, i] = pulls[lane, i]
            for m in range(len(seen)):
                y[i, m] = update.y_transposed[m, i] = root * seen[m]  # D H X′
                update.z[i, m] = 0.0
        add_product(update.z, inverses[lane], y)
        for row in layers[:, lane]:
            if 0 <= row < past.mean.shape[1]:
                smooth_row(past, run, row, update)
