"""Find the modes of P_m for a state that fits in memory, or of one block of a larger one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.base.boxes import size_of
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.fit import Fit, Sums, deviations, first_pass, fit_from_sums
from modelerror.estimation.statistics.held_out import Skill, SlopeRule
from modelerror.estimation.statistics.low_rank import DEFAULT_RANK, DENSE_LIMIT, Sketch
from modelerror.estimation.statistics.source import Block, IncrementSource

_COLUMNS_AT_ONCE = 8192


class WholeState(NamedTuple):
    fit: Fit
    factor: Array  # (mode, value)
    covariance: Array | None  # over the points that have a mean
    energy: Array  # (time,): each time's part of the weighted variance
    skills: list[Skill]  # of each variable


def _energy(rows: Array) -> Array:
    return np.einsum("ti,ti->t", rows, rows)


def whole_state(
    source: IncrementSource, rank: int | None, dense_limit: int = DENSE_LIMIT
) -> WholeState:
    """Return b_m and P_m, the mean and covariance of the increments (equations 24 and 25).

    P_m is returned in full for up to `dense_limit` values, unless a `rank` asks for its modes only.
    Each variable counts the same in the modes, whatever its units and number of values.
    """
    blocks = source.blocks
    sums, evidence = first_pass(source)
    skills, rules = zip(*(piece.verdict() for piece in evidence), strict=True)
    fit = fit_from_sums(sums, blocks, rules)
    del sums
    valid, unit = np.isfinite(fit.mean), _units_of_variables(blocks, fit.variance)
    size = int(valid.sum())
    most_modes = max(1, min(size, source.times - 1))
    rows = deviations(source, fit, unit)
    if not valid.all():
        rows = (batch.compress(valid, axis=1) for batch in rows)
    covariance = None
    if rank is None and size <= dense_limit:
        scatter, energy = _scatter(rows, size)
        values, vectors = np.linalg.eigh(scatter)
        modes = (vectors * np.sqrt(values.clip(0))).T[::-1][:most_modes]
        covariance = scatter * np.outer(unit[valid], unit[valid])
    else:
        modes, energy = _leading_modes(rows, size, min(most_modes, rank or DEFAULT_RANK))
    factor = _on_all_points(modes, valid)
    factor *= unit
    return WholeState(fit, factor, covariance, energy, list(skills))


def _on_all_points(modes: Array, valid: Array) -> Array:
    if valid.all():
        return np.ascontiguousarray(modes)
    factor = np.full((len(modes), len(valid)), np.nan)
    factor[:, valid] = modes
    return factor


def _units_of_variables(blocks: Sequence[Block], variance: Array) -> Array:
    """Return, for each value, the root of its variable's total variance."""
    sizes = [size_of(block.box) for block in blocks]
    totals = np.add.reduceat(np.nan_to_num(variance), np.cumsum([0, *sizes[:-1]]))
    return np.repeat(np.sqrt(np.where(totals > 0, totals, 1)), sizes)


def _scatter(batches: Iterator[Array], size: int) -> tuple[Array, Array]:
    scatter, energy = np.zeros((size, size)), []
    for rows in batches:
        energy.append(_energy(rows))
        scatter += rows.T @ rows
    return scatter, np.concatenate(energy)


def _add_to_sketch(batches: Iterator[Array], sketch: Sketch) -> Array:
    energy = []
    for rows in batches:
        energy.append(_energy(rows))
        sketch.add(rows)
    return np.concatenate(energy)


def _leading_modes(batches: Iterator[Array], size: int, rank: int) -> tuple[Array, Array]:
    sketch = Sketch(size, rank)
    energy = _add_to_sketch(batches, sketch)
    return sketch.modes(), energy


def block_in_time(
    source: IncrementSource, sums: Sums, rule: SlopeRule | None, rank: int
) -> tuple[Array, Array]:
    """Return a block's variance at each time, and rows W with WᵀW near its scatter over times."""
    sketch = Sketch(source.size, rank, source.times)
    energy = _add_to_sketch(deviations(source, fit_from_sums(sums, source.blocks, [rule])), sketch)
    return energy, sketch.weights()


def block_in_space(
    source: IncrementSource, sums: Sums, rule: SlopeRule | None, weights: Array
) -> tuple[Fit, Array]:
    """Return a block's fit, and its part of the modes with orthonormal `weights`, (mode, time)."""
    fit = fit_from_sums(sums, source.blocks, [rule])
    factor, done = np.zeros((len(weights), source.size)), 0
    for rows in deviations(source, fit):
        for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            factor[:, columns] += weights[:, done : done + len(rows)] @ rows[:, columns]
        done += len(rows)
    factor[:, np.isnan(fit.mean)] = np.nan
    return fit, factor
