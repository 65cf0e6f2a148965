"""What is observed, where, and with what error. Everything here is in physical units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.scales import spread_over_sites
from modelerror.base.own_code import call_users_code, checked_array
from modelerror.systems.correlated_errors import CorrelatedErrors
from modelerror.systems.geometry import Geometry, Points
from modelerror.systems.state import State


@dataclass(frozen=True, eq=False)
class Network:
    """A Network observes sites, directly or through an operator."""

    geometry: Geometry  # of the sites, followed by the observations
    count: int
    variance: float | Array  # R: one number, (observation,) or (cycle, observation)
    sites: Array  # those observed directly
    operator: Callable[[Array], Array] | None = None  # (…, site) → (…, observation)
    missing: float = 0.0  # the share that is NaN
    # How far from its position an observation still depends on the state; infinite if unknown.
    width: float = 0.0
    correlated: CorrelatedErrors | None = None  # then `variance` is the diagonal of R

    @property
    def is_even(self) -> bool:
        """Tell whether the errors are independent and of one variance, and there are no gaps."""
        return isinstance(self.variance, float) and not self.missing and self.correlated is None

    @property
    def common(self) -> float:
        """Return the variance that `Departures` gives all observations."""
        return self.variance if isinstance(self.variance, float) else 1.0

    @property
    def summary(self) -> float | list[float]:
        """Return R for a file's attributes, as each observation's median if it varies in time."""
        if isinstance(self.variance, float):
            return self.variance
        return np.median(np.atleast_2d(self.variance), axis=0).tolist()

    @property
    def rows(self) -> Array:
        """Return the observations' places in `geometry`."""
        return np.arange(self.geometry.sites - self.count, self.geometry.sites)

    def observe(self, states: Array) -> Array:
        """Apply the observation operator: (…, site) → (…, observation)."""
        if self.operator is None:
            return states.take(self.sites, axis=-1)
        return checked_array(
            self.operator(states), (*states.shape[:-1], self.count), "the operator"
        )

    def variance_at(self, cycle: Array) -> float | Array:
        """Return R for the given `cycle`, which has the shape (realization, 1)."""
        if isinstance(self.variance, float) or self.variance.ndim == 1:
            return self.variance
        return self.variance[cycle[:, 0]]

    def with_gaps(self) -> "Network":
        """Return a network that allows for gaps, though the observations may have none."""
        return replace(self, missing=self.missing or 1e-9)

    def with_correlation(self, correlation: Array) -> "Network":
        return replace(self, correlated=CorrelatedErrors(correlation))

    def with_variance(self, variance: float | None) -> "Network":
        return self if variance is None else replace(self, variance=float(variance))


def direct(state: State, sites: Array, variance: Any, missing: float = 0.0) -> Network:
    """Return a network that observes `sites`.

    `variance` may also map variables' names to their variances.
    """
    sites = np.asarray(sites, np.intp)
    if isinstance(variance, Mapping):
        variance = _variances_by_variable(variance, state, sites)
    geometry = state.geometry.with_copies(sites)
    return Network(
        geometry, len(sites), _simplest_variance(variance, len(sites)), sites, missing=missing
    )


def regular_sites(state: State, every: int | Mapping[str, int]) -> Array:
    """Return every so many points along each axis, of all variables or of those named.

    The first point is among them. Without a grid, they are counted along each variable's sites.
    """
    if not isinstance(every, Mapping):
        steps = [every] * len(state.groups)
    elif not state.variables:
        raise InputError("`every` for each variable needs a system that names its `variables`")
    else:
        refuse_unknown(every, state.variables, "every: there is no variable")
        steps = [every.get(name, 0) for name in state.variables]
    fields = state.groups if state.grid is None else state.grid.sites
    chosen = [
        sites[(slice(None, None, step),) * sites.ndim].ravel()
        for sites, step in zip(fields, steps, strict=True)
        if step
    ]
    return np.sort(np.concatenate(chosen))


def indirect(
    state: State,
    operator: Any,
    example: Array,
    variance: Any,
    missing: float = 0.0,
    at_sites: Array | None = None,
) -> Network:
    """Return a network that observes through `operator`.

    `operator` is a function, or has the method `observe`. It is tried on the state `example`.

    The observations lie `at_sites`, or else at the operator's `positions`.
    """
    observe = getattr(operator, "observe", operator)
    count = _count_observations(observe, example)
    if isinstance(variance, Mapping):
        raise InputError(
            "an operator's observations belong to no variable; give one variance, or one for each"
        )
    positions, width = getattr(operator, "positions", None), 0.0
    if at_sites is not None:
        if len(at_sites) != count:
            raise InputError(f"{len(at_sites)} grid points are listed, for {count} observations")
        geometry = state.geometry.with_copies(at_sites)
    elif positions is not None:
        geometry = _with_positions(state.geometry, positions, count)
    else:
        geometry, width = state.geometry.with_copies(np.zeros(count, np.intp)), np.inf
    no_sites = np.empty(0, np.intp)
    return Network(
        geometry, count, _simplest_variance(variance, count), no_sites, observe, missing, width
    )


def _count_observations(observe: Any, example: Array) -> int:
    if not callable(observe):
        raise InputError("the operator must be a function, or have a method observe(states)")
    states = np.tile(example, (2, 3, 1))
    with np.errstate(all="ignore"):
        shape = np.shape(call_users_code(observe, "the operator", states))
    if len(shape) != 3 or shape[:2] != (2, 3) or not shape[2]:
        raise InputError(
            f"the operator turned shape {states.shape} into {shape}; it must turn (…, sites) into "
            "(…, observations)"
        )
    return shape[2]


def _with_positions(geometry: Geometry, declared: Any, count: int) -> Geometry:
    if not isinstance(geometry, Points):
        raise InputError(
            "with a matrix of distances, give the observations' grid points as `observed`"
        )
    axes = len(geometry.period)
    try:
        positions = np.array(declared() if callable(declared) else declared, float)
        if len(positions) == count and np.isfinite(positions).all():
            return geometry.with_points(positions.reshape(count, axes))
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"the operator's positions must be finite, of shape ({count}, {axes}): one for each "
        "observation, on the axes of the grid points' positions"
    )


def _variances_by_variable(variances: Mapping[str, float], state: State, sites: Array) -> Array:
    if not state.variables:
        raise InputError("a variance for each variable needs a system that names its `variables`")
    refuse_unknown(variances, state.variables, "variance: there is no variable")
    for name, places in state.variables.items():
        if name not in variances and np.isin(places, sites).any():
            raise InputError(f"variance: {name!r} is observed, and has none")
    values = np.array([variances.get(name, np.nan) for name in state.variables])
    return spread_over_sites(state.variables, values)[sites]


def _simplest_variance(declared: Any, count: int) -> float | Array:
    variance = np.array(declared, float)
    if variance.ndim and variance.shape[-1] != count:
        raise InputError(f"variance has {variance.shape[-1]} values, for {count} observations")
    if (variance == variance.flat[0]).all():
        return float(variance.flat[0])
    return variance[0] if variance.ndim == 2 and (variance == variance[0]).all() else variance
