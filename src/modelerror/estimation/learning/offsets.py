"""Treat the offsets of observations that may be biased as unknowns beside the closure's."""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.learning.series import TrainingSeries

OFFSET_ONLY = "none, with biased observations"
_SHARED, _SEPARATE = "shared offset", "separate offsets"


class Offsets(NamedTuple):
    patterns: Array  # (observation, pattern)
    sizes: dict[str, int]  # of their blocks
    always: list[str]  # the blocks that every form has
    offset_only: dict[str, list[str]]  # a form that has them in place of a closure


def no_offsets(series: TrainingSeries) -> Offsets:
    return Offsets(np.zeros((series.problem.network.count, 0)), {}, [], {})


def offsets_of(series: TrainingSeries, biased: Array) -> Offsets:
    """Return the offsets to fit.

    The `biased` observations share one offset, if they are of one kind, and each departs from it.

    If none is, one offset on them all is still tried, as an alternative to any closure.
    """
    state, network = series.problem.state, series.problem.network
    alike = network.operator is None and len(state.groups) == 1
    unit = 1.0 if state.unit is None else state.unit[0]
    if not biased.any():
        if not alike:
            return no_offsets(series)
        return Offsets(
            np.full((network.count, 1), unit), {_SHARED: 1}, [], {OFFSET_ONLY: [_SHARED]}
        )
    separate = np.eye(network.count)[:, biased]
    if alike:
        sizes = {_SHARED: 1, _SEPARATE: int(biased.sum())}
        return Offsets(unit * np.column_stack([biased, separate]), sizes, list(sizes), {})
    spreads = np.ma.masked_invalid(series.observations).std(axis=0).filled(0.0)
    patterns = separate * spreads[:, None] / series.scale
    return Offsets(patterns, {_SEPARATE: int(biased.sum())}, [_SEPARATE], {})
