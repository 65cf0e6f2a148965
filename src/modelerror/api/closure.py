"""Learn a closure for a user's model from their observations."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api.checks import method_of
from modelerror.api.inputs import checked_inputs
from modelerror.assimilation.climate import climate_of
from modelerror.base import progress
from modelerror.base.errors import InputError
from modelerror.closures.closure import Closure
from modelerror.kernels.arrays import Array
from modelerror.kernels.seeds import generator
from modelerror.learning.learners import learn_closures
from modelerror.learning.series import GLOBAL_SITES
from modelerror.storage import netcdf
from modelerror.storage.closures import closure_in, stored
from modelerror.storage.variables import described
from modelerror.systems.footprints import located
from modelerror.systems.own_model import OwnModel, at_time, own_features
from modelerror.systems.protocol import check_counts

Step = Callable[..., Array]


@dataclass(frozen=True)
class LearnedModel:
    """A model with its closure. Call it like the model; `closure` can be saved as NetCDF."""

    model: Step
    closure: xr.Dataset
    bounds: Array | None = None  # (2, site, 1)
    features: Mapping[str, Step] | None = None  # that the closure may use

    def __call__(
        self, states: ArrayLike, time: ArrayLike | None = None, forcing: Any = None
    ) -> Array:
        states = np.asarray(states, float)
        ensemble = states.reshape(1, -1, states.shape[-1]).swapaxes(1, 2).copy()
        if time is not None:
            time = np.broadcast_to(time, (*states.shape[:-1], 1)).reshape(1, -1, 1)
        model = OwnModel(at_time(self.model, time, forcing), "the model")
        advanced = self._closure.advance(model, (), ensemble)
        if self.bounds is not None:
            advanced = advanced.clip(*self.bounds)
        return advanced[0].T.reshape(states.shape)

    @cached_property
    def _closure(self) -> Closure:
        return closure_in(self.closure, features=own_features(self.features or {}, "features"))


def learn_closure(
    model: Step,
    observations: Any,
    *,
    variance: Any,
    sites: int | None = None,
    observed: Sequence[int] | None = None,
    distance: ArrayLike | None = None,
    radius: float | None = None,
    seed: int = 0,
    operator: Any = None,
    variables: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: ArrayLike | None = None,
    times: ArrayLike | None = None,
    biased: bool | Sequence[int] = False,
    grid: Mapping[str, Any] | None = None,
    features: Mapping[str, Step] | None = None,
    interval: Any = None,
    forcing: Any = None,
    vectorized: bool = True,
) -> LearnedModel:
    """The model with the closure that best forecasts held-out observations. No truth is needed.

    `model` advances states of shape (..., sites) by one cycle. `observations` is (cycle,
    observation), with NaN for a gap and errors of `variance`. They are of the sites in `observed`,
    or what `operator` makes of a state. `biased` marks those whose offsets are to be estimated too.
    docs/python.md has more.
    """
    check_counts(0, seed=seed)
    inputs = checked_inputs(
        model,
        observations,
        variance,
        sites=sites,
        observed=observed,
        operator=operator,
        distance=distance,
        variables=variables,
        bounds=bounds,
        start=start,
        times=times,
        grid=grid,
        features=features,
        interval=interval,
        forcing=forcing,
        vectorized=vectorized,
    )
    problem, series = inputs.problem, inputs.series
    assert isinstance(problem.model, OwnModel)
    model = problem.model.function  # which takes a batch of states
    if problem.state.sites > GLOBAL_SITES and radius is None:
        raise InputError(
            f"past {GLOBAL_SITES} sites the learner is a local filter; give its radius"
        )
    if radius is not None and problem.network.operator:
        typical = climate_of(problem, series.values, 16, generator(seed, "probes"), 0).states.T
        problem = replace(problem, network=located(problem.network, problem.state, typical))
    method = method_of("letkf", {"radius": radius}, {})
    marks = _marks(biased, problem.network.count)[inputs.order]
    with progress.bars():
        learned = learn_closures(series, problem, method, int(seed), marks)
    for line in learned.warnings:
        warnings.warn(line, stacklevel=2)
    closure = described(stored(learned))
    used = {"seed": int(seed), "variance": problem.network.summary}
    return LearnedModel(model, netcdf.stamped(closure, used), problem.state.bounds, features)


def _marks(biased: bool | Sequence[int], count: int) -> Array:
    marks = np.zeros(count, bool)
    try:
        columns = np.asarray(biased)
        marks[columns if columns.size else []] = True
    except (IndexError, ValueError):
        raise InputError(
            f"biased must be True, or list columns of the observations, from 0 to {count - 1}"
        ) from None
    return marks
