"""What `assimilate` and `compare` do before a filter runs: settings, start and estimates."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.checks import USUAL_SETTINGS, method_of
from modelerror.api.closure import LearnedModel, Step
from modelerror.api.given_statistics import SlopedModel, dataset_of, read_statistics
from modelerror.api.inputs import Inputs
from modelerror.assimilation.climate import climate_of, drawn_from, states_for
from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError, normalize_name, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.base.settings import ALPHA
from modelerror.estimation.files.closures import closure_in
from modelerror.estimation.files.read_statistics import regression_in
from modelerror.estimation.files.write_statistics import regress
from modelerror.estimation.increments import StoredIncrements
from modelerror.estimation.statistics.increments import increment_statistics
from modelerror.estimation.statistics.model_error import BIAS_SIGNS, Full, Regression
from modelerror.systems.own_model import OwnModel
from modelerror.systems.problem import Problem

FROM_INCREMENTS = {"statistics", "regression"}  # the needs that a reanalysis meets


def read_settings(settings: Any) -> dict[str, Any]:
    """A dict, or the JSON of one, as `compare` gives it."""
    if isinstance(settings, xr.DataArray) and settings.size == 1:
        settings = settings.item()
    try:
        return dict(json.loads(settings) if isinstance(settings, str) else settings or {})
    except (TypeError, ValueError):
        raise InputError("settings must be a dict, like {'members': 24}, or its JSON") from None


def settings_for(settings: Mapping[str, Any], problem: Problem) -> dict[str, Any]:
    """With the defaults, and with the ensemble size of any `start`."""
    merged = USUAL_SETTINGS | dict(settings)
    if problem.examples is None:
        return merged
    members = len(problem.examples)
    if merged.setdefault("members", members) != members:
        raise InputError(f"start has {members} members, and settings asks for {merged['members']}")
    return merged


def _wrapped(problem: Problem, wrap: Any, *arguments: Any) -> Problem:
    """With the user's function inside `wrap`."""
    assert isinstance(problem.model, OwnModel)
    return replace(
        problem, model=replace(problem.model, function=wrap(problem.model.function, *arguments))
    )


def with_closure(problem: Problem, source: Any, method: Method) -> Problem:
    dataset = dataset_of(source.closure if isinstance(source, LearnedModel) else source, "closure")
    if "offset" not in dataset:
        raise InputError("closure must be what `learn_closure` returns, or its Dataset or file")
    if dataset.sizes.get("site", problem.state.sites) != problem.state.sites:
        raise InputError(
            f"the closure is for {dataset.sizes['site']} grid points, not {problem.state.sites}"
        )
    if "closure" in method.needs:
        return problem.with_estimates(closure=closure_in(dataset, features=problem.features))
    features = {
        name: own.function for name, own in problem.features.items() if isinstance(own, OwnModel)
    }
    closure_in(dataset, features=features)  # which refuses at once if one is missing
    return _wrapped(problem, LearnedModel, dataset, None, features)


def with_statistics(problem: Problem, source: Any, inputs: Inputs, method: Method) -> Problem:
    if "regression" in method.needs:
        statistics, line = read_statistics(source, inputs)
        if line is None:
            raise InputError(f"{method.name} needs slopes; estimate with slope=True")
        return problem.with_estimates(regression=Regression(statistics, line))
    if "statistics" not in method.needs:
        raise InputError(f"{method.name} uses no statistics; {method.scheme.name}_tv does")
    if StoredIncrements in method.treatment.needs and method.users_class is None:
        raise InputError(
            f"{method.name} draws from the increments, which statistics do not hold; use "
            f"{method.scheme.name}_tv, or give no statistics"
        )
    statistics, line = read_statistics(source, inputs)
    if method.treatment.needs_full_covariance and not isinstance(statistics.spread, Full):
        raise InputError(f"{method.name} needs all of P_m, and these hold modes; use letkf_tv")
    if line is not None:
        problem = _wrapped(
            problem, SlopedModel, line, method.value(ALPHA) * BIAS_SIGNS[method.bias_sign]
        )
    return problem.with_estimates(statistics=statistics)


def started(
    problem: Problem,
    observations: Array,
    members: int,
    seed: int,
    scales: tuple[Array, Array] | None,
) -> tuple[Problem, Array]:
    """With the scales of any named variables; and the first ensemble, (site, member).

    `scales` are those of an earlier run, which then stay.
    """
    if problem.examples is not None and scales is not None:
        return problem.scaled(*scales), problem.state.valid(problem.examples.T)
    if problem.examples is not None and not problem.state.variables:
        return problem, problem.examples.T
    if problem.examples is None and np.isnan(observations).all():
        raise InputError("all observations are NaN, so nothing shows where to start; give `start`")
    random = generator(seed, "assimilation", "climate")
    count = states_for(members, problem.state.sites)
    states, centre, scale = climate_of(problem, observations, count, random, 0)
    first = drawn_from(states, members, random) if problem.examples is None else problem.examples.T
    return problem.scaled(centre, scale), problem.state.valid(first)


def without_closure(model: Step, closure: Any) -> tuple[Step, Any]:
    """The plain model, and the closure that either argument holds."""
    if not isinstance(model, LearnedModel):
        return model, closure
    if closure is not None:
        raise InputError("the model has a closure already; give the plain model, or no closure")
    return model.model, model


def reanalysis_of(method: Method, changes: Any) -> Method | None:
    """The filter that the setting `reanalysis` describes, if it is given."""
    if changes is None:
        return None
    with prefix_errors("reanalysis"):
        if not isinstance(changes, Mapping):
            raise InputError("it must be a dict, like {'method': 'letkf_noise', 'noise_std': 0.1}")
        settings = USUAL_SETTINGS | dict(changes) | {"members": method.members}
        reanalysis = method_of(
            normalize_name(settings.pop("method", method.scheme.name)), settings, {}
        )
        if reanalysis.needs:
            raise InputError(f"{reanalysis.name} needs estimates itself; try letkf_noise")
    return reanalysis


def lacks_increments(method: Method, problem: Problem) -> bool:
    """Whether it needs statistics or a regression that the problem does not have yet."""
    return bool(method.needs.keys() & FROM_INCREMENTS - problem.estimates.keys())


def with_increments(
    problem: Problem, method: Method, increments: Array, forecasts: Array
) -> Problem:
    """With what the method needs of a reanalysis, whose series are (cycle, site)."""
    if "regression" in method.needs:
        line = regress(increments, forecasts, problem.state)
        return problem.with_estimates(regression=regression_in(line, problem.state))
    statistics = increment_statistics(increments, unit=problem.state.unit)
    return problem.with_estimates(statistics=statistics)
