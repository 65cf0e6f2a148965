"""A user's model and observations, checked once: what `assimilate` and `learn_closure` share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api import labels
from modelerror.api.checks import described_state, network_of, numbers, variance_of
from modelerror.assimilation.climate import guessed_state
from modelerror.assimilation.filtering import Observed
from modelerror.base.errors import InputError
from modelerror.kernels.arrays import Array
from modelerror.systems.own_model import OwnModel, check_features, jostled, own_features
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts


class Inputs(NamedTuple):
    problem: Problem  # its `examples` are the user's `start`
    observed: Observed
    time: labels.Axis
    site: labels.Axis
    observation: labels.Axis


def checked_inputs(
    model: Callable[..., Array],
    observations: Any,
    variance: Any,
    *,
    sites: int | None,
    observed: Sequence[int] | None,
    operator: Any,
    distance: ArrayLike | None,
    variables: Any,
    bounds: Any,
    start: Any,
    times: ArrayLike | None,
    grid: Any,
    features: Any,
) -> Inputs:
    observations, start = labels.with_time_first(observations), _with_members_first(start)
    values, first = _values(observations), _start(start)
    sites = _sites(sites, values.shape[1], first, observed is None and operator is None)
    state = described_state(sites, distance, variables, bounds, grid)
    example = np.ones(sites) if first is None else first[0]
    variance, missing = _variance(variance, observations, values), float(np.isnan(values).mean())
    network = network_of(state, observed, operator, example, variance, missing)
    if network.count != values.shape[1]:
        source = "observed sites" if operator is None else "observations from the operator"
        raise InputError(
            f"observations has {values.shape[1]} columns, for {network.count} {source}"
        )
    everywhere = np.array_equal(network.sites, np.arange(sites))
    time = labels.time_axis(observations, len(values))
    timed = OwnModel(model, "the model", times=_starts(times, time, len(values)))
    offered = own_features({} if features is None else features, "features")
    problem = Problem(timed, network, state, features=offered, examples=first)
    states = jostled(_examples(problem, values), state)
    timed.check(states)
    check_features(offered, states)
    site, observation = labels.space_axes(observations, start, sites, everywhere)
    return Inputs(problem, Observed(values), time, site, observation)


def _values(observations: Any) -> Array:
    values = numbers(observations, "observations")
    if values.ndim != 2 or not values.size or np.isinf(values).any():
        raise InputError(
            "observations must be finite, or NaN for a gap, and of shape (cycle, observation)"
        )
    return values


def _with_members_first(start: Any) -> Any:
    if isinstance(start, xr.DataArray) and start.ndim == 2 and start.dims[1] == "member":
        return start.T
    return start


def _start(start: Any) -> Array | None:
    if start is None:
        return None
    first = numbers(start, "start")
    if first.ndim != 2 or len(first) < 2 or not np.isfinite(first).all():
        raise InputError("start must be finite, of shape (member, site), with two members or more")
    return first


def _sites(sites: int | None, columns: int, first: Array | None, everywhere: bool) -> int:
    if sites is None and first is not None:
        sites = first.shape[1]
    if everywhere and sites is None:
        sites = columns
    if sites is None:
        raise InputError("give sites, the size of the state, with observed or an operator")
    check_counts(1, sites=sites)
    if first is not None and first.shape[1] != sites:
        raise InputError(f"start has shape {first.shape}; it must be (member, {sites} sites)")
    if everywhere and sites != columns:
        raise InputError(
            f"observations has {columns} columns, for {sites} sites; give both sites and observed, "
            "or an operator, unless every site is observed"
        )
    return int(sites)


def _variance(variance: Any, observations: Any, values: Array) -> Any:
    """It may also have the observations' shape, with any value in their gaps."""
    if isinstance(variance, xr.DataArray) and isinstance(observations, xr.DataArray):
        try:
            xr.align(variance, observations, join="exact")
            variance = variance.broadcast_like(observations).transpose(*observations.dims)
        except ValueError as error:
            raise InputError(f"variance must lie on the observations' axes: {error}") from None
    if isinstance(variance, Mapping) or np.ndim(variance) < 2:
        return variance_of(variance)
    table, present = numbers(variance, "variance"), ~np.isnan(values)
    if table.shape != values.shape or not ((table[present] > 0) & (table[present] < np.inf)).all():
        raise InputError(
            f"a variance for each cycle must have the observations' shape, {values.shape}, and be "
            "positive wherever there is one"
        )
    return np.where(present, table, table[present].max() if present.any() else 1.0)


def _starts(times: ArrayLike | None, axis: labels.Axis, cycles: int) -> Array:
    """The time at which the forecast for each row starts."""
    if times is None:
        labelled = np.asarray(axis.values)
        times = labelled if labelled.dtype.kind in "iuf" else np.arange(1, cycles + 1)
    rows = numbers(times, "times")
    if rows.shape != (cycles,) or not np.isfinite(rows).all():
        raise InputError(f"times must hold a number for each of the {cycles} rows of observations")
    step = rows[1] - rows[0] if cycles > 1 else 1.0
    return np.append(rows[0] - step, rows[:-1])


def _examples(problem: Problem, values: Array) -> Array:
    """States to try the model on."""
    if problem.examples is not None:
        return problem.examples
    return guessed_state(problem, values)[None]
