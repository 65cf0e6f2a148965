"""Eight local analyses in the space of the members: A = Yᵀ D² Y / (k − 1), for Y = H X′.

Each observation adds its row of Y times itself, with its weight Ω. Those products are kept
for the next groups, and summed over the observations at one place, which have the same weights.
"""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.schemes.algebra import padded
from modelerror.assimilation.schemes.past import Past
from modelerror.assimilation.schemes.resolvents import Rules, apply
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel, kernel_step
from modelerror.base.kernels.lanes import WIDTH, aligned, load, store, zeros
from modelerror.base.kernels.rows import copy_row

_KEPT_VALUES = 100_000  # about what the L2 cache holds


class Products(NamedTuple):
    values: Array  # (slot, entry): the lower triangle row by row, and then y times the innovation
    slots: Array  # (observation,): the slot of the first observation at each place, or -1
    holders: Array  # (slot,): the observation that holds each slot
    counts: Array  # how many slots are filled, and how many this group takes
    taken: Array
    weights: Array  # (taken, lane)
    sums: Array  # (entry, lane)


@kernel
def room(observations: int, most: int, k: int) -> Products:
    """Return work space for groups of up to `most` observations. `most` may be 0."""
    entries = padded(k * (k + 3) // 2) if most else 0
    count = min(observations, max(2 * most, _KEPT_VALUES // entries)) if most else 0
    slots, holders = np.full(observations, -1), np.zeros(count, np.intp)
    return Products(
        aligned(1, count, entries)[0], slots, holders, np.zeros(2, np.intp),
        np.zeros(most, np.intp), aligned(1, most, WIDTH)[0], aligned(1, entries, WIDTH)[0],
    )  # fmt: skip


@kernel_step
def forget(products: Products) -> None:
    """Empty all slots, because the products are of another ensemble or there is no room left."""
    for slot in range(products.counts[0]):
        products.slots[products.holders[slot]] = -1
    products.counts[0] = 0


@kernel_step
def gather(
    products: Products, hx: Array, innovation: Array, near: Array, roots: Array,
    first_there: Array, scale: float,
) -> None:  # fmt: skip
    """Select the products of the observations `near`, and compute those that are not stored."""
    slots, capacity = products.slots, len(products.holders)
    if capacity < len(slots) and products.counts[0] + len(near) > capacity:
        forget(products)
    kept = filled = products.counts[0]
    taken = 0
    for j in range(len(near)):
        seen, first = near[j], first_there[near[j]]
        if slots[first] < 0:
            slots[first], products.holders[filled] = filled, first
            for entry in range(0, products.values.shape[1], WIDTH):
                store(products.values, filled, entry, zeros())
            filled += 1
        if slots[first] >= kept:
            _add_products(products.values[slots[first]], hx[seen], innovation[seen])
        if seen == first:
            products.taken[taken] = slots[first]
            store(products.weights, taken, 0, load(roots, j, 0) * load(roots, j, 0) * scale)
            taken += 1
    products.counts[0], products.counts[1] = filled, taken


@kernel_step
def _add_products(values: Array, y: Array, innovation: float) -> None:
    """Add to `values` the lower triangle of y yᵀ, row by row, and then `innovation` · y."""
    at = 0
    for i in range(len(y) + 1):
        factor, row = y[i] if i < len(y) else innovation, values[at:]
        for j in range(min(i + 1, len(y))):
            row[j] += factor * y[j]
        at += i + 1


@kernel_step
def fill(a: Array, pull: Array, products: Products, k: int) -> None:
    """Sum the products into A, and into `pull`, which has the innovation for the second Y."""
    values, sums = products.values, products.sums
    for at in range(0, len(sums), 8):  # eight sums, so that none waits for its last addition
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zeros()
        for j in range(products.counts[1]):
            w, v = load(products.weights, j, 0), values[np.uintp(products.taken[j]), at : at + 8]
            s0, s1, s2, s3 = s0 + w * v[0], s1 + w * v[1], s2 + w * v[2], s3 + w * v[3]
            s4, s5, s6, s7 = s4 + w * v[4], s5 + w * v[5], s6 + w * v[6], s7 + w * v[7]
        for step, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            store(sums, at + step, 0, total)
    for i in range(k):
        for j in range(i + 1):
            store(a, i * k + j, 0, load(sums, i * (i + 1) // 2 + j, 0))
        store(pull, i, 0, load(sums, k * (k + 1) // 2 + i, 0))


@kernel_step
def update(own: Array, shifts: Array, a: Array, work: Array, shift: float, rule: Rules) -> None:
    """Multiply the deviations `own` by (I + A)^−½, and write the means' increments to `shifts`.

    `pull` must be in work[10].
    """
    k, v, pull = own.shape[1], work[9], work[10]
    for i in range(k):
        for lane in range(WIDTH):
            v[i, lane] = own[lane, i]
    apply(k, a, v, shift, True, rule, work)
    for_mean, gained = work[0], zeros()
    for i in range(k):
        gained = gained + load(for_mean, i, 0) * load(pull, i, 0)
        for lane in range(WIDTH):
            own[lane, i] = work[1, i, lane]
    store(shifts, 0, 0, gained)


@kernel
def smooth(
    past: Past, run: int, layers: Array, own: Array, shifts: Array, a: Array, work: Array,
    shift: float, rule: Rules,
) -> None:  # fmt: skip
    """Apply `update` to each earlier analysis of the rows `layers`, (layer, lane)."""
    mean, x = past.mean[run], past.deviations[run]
    for rows in layers:
        lanes = np.flatnonzero((rows >= 0) & (rows < len(x)))
        for time in range(x.shape[1] if len(lanes) else 0):
            for lane in lanes:
                copy_row(own, lane, x[rows[lane]], time, 0.0)
            update(own, shifts, a, work, shift, rule)
            for lane in lanes:
                copy_row(x[rows[lane]], time, own, lane, 0.0)
                mean[rows[lane], time] += np.sqrt(shift) * shifts[0, lane]  # shift is 1 / (1 + δ)
