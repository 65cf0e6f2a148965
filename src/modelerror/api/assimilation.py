"""Filter a user's own observations with their own model."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api.checks import USUAL_SETTINGS, method_of, treatments_of
from modelerror.api.closure import LearnedModel, Step
from modelerror.api.problem import Problem, problem_of
from modelerror.api.statistics import SlopedModel, dataset_of, read_statistics
from modelerror.base.errors import InputError
from modelerror.experiment.climate import climate_of, drawn_from, states_for
from modelerror.experiment.filtering import Filtered, filtered, first_increments, with_learned
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method, spell
from modelerror.experiment.reanalysis import before_regression, first_pass, increment_statistics
from modelerror.experiment.schemes import check_fit
from modelerror.kernels.arrays import Array
from modelerror.kernels.low_rank import DENSE_LIMIT
from modelerror.kernels.scales import variable_numbers
from modelerror.kernels.seeds import generator
from modelerror.stages.regression import regress
from modelerror.storage import netcdf
from modelerror.storage.closures import closure_in
from modelerror.storage.statistics import regression_in
from modelerror.storage.variables import RUN_INCREMENT
from modelerror.systems.footprints import located
from modelerror.systems.own_model import OwnModel
from modelerror.systems.protocol import check_counts
from modelerror.treatments.damping import Regression
from modelerror.treatments.increments import ResampledError
from modelerror.treatments.statistics import BIAS_SIGNS, Full

_LONG_NAMES = {
    "analysis": "analysis mean",
    "forecast": "forecast mean, with the treatment's correction",
    "model_forecast": "forecast mean, before the treatment",
    "spread": "standard deviation of the analysis ensemble",
    "innovation": "observation less what the forecast would be observed as",
    "diverged": "whether the filter blew up, and started again",
}


def assimilate(
    model: Step,
    observations: ArrayLike,
    variance: ArrayLike | Mapping[str, float],
    *,
    sites: int | None = None,
    observed: Sequence[int] | None = None,
    operator: Any = None,
    method: str | None = None,
    settings: Mapping[str, Any] | None = None,
    start: ArrayLike | None = None,
    seed: int = 0,
    statistics: Any = None,
    closure: Any = None,
    treatments: Mapping[str, type] | None = None,
    distance: ArrayLike | None = None,
    variables: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    times: ArrayLike | None = None,
    grid: Mapping[str, Any] | None = None,
    features: Mapping[str, Step] | None = None,
) -> xr.Dataset:
    """The `analysis`, `forecast`, `spread` and `innovation` of each cycle. No truth is needed.

    `model` advances states of shape (..., sites) by one cycle. `observations` is (cycle,
    observation), with NaN for a gap and errors of `variance`. They are of the sites in `observed`,
    or what `operator` makes of a state. `start` is the ensemble one cycle before the first row,
    (member, site); by default it comes from the model's climate. `method` is "letkf", or
    "letkf_tv" with `statistics` from `estimate`. docs/python.md has more.
    """
    check_counts(0, seed=seed)
    if isinstance(model, LearnedModel) and closure is not None:
        raise InputError("the model has a closure already; give the plain model, or no closure")
    if isinstance(model, LearnedModel):
        model, closure = model.model, model
    problem = problem_of(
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
        features=features or getattr(closure, "features", None),
    )
    name = spell(method or ("letkf" if statistics is None else "letkf_tv"))
    chosen = method_of(name, _settings(settings, problem.known), treatments_of(treatments))
    known = problem.known
    if closure is not None:
        known = _with_closure(known, closure, chosen)
    if statistics is not None:
        known = _with_statistics(known, statistics, problem, chosen)
    run = _run(problem, known, chosen, int(seed))
    if run.diverged.any():
        warnings.warn(
            f"the filter blew up in {run.diverged.sum()} of {len(run.diverged)} cycles, first in "
            f"cycle {run.diverged.argmax() + 1}. Those are NaN, and each time it went on from its "
            "first ensemble; `diverged` marks them",
            stacklevel=2,
        )
    used = {"method": name, "settings": dict(settings or {}), "variance": known.network.summary}
    return netcdf.stamped(_labelled(run, problem), {"seed": int(seed), **used})


def _settings(settings: Mapping[str, Any] | None, known: Known) -> dict[str, Any]:
    merged = USUAL_SETTINGS | dict(settings or {})
    if known.examples is None:
        return merged
    members = len(known.examples)
    if merged.setdefault("members", members) != members:
        raise InputError(f"start has {members} members, and settings asks for {merged['members']}")
    return merged


def _wrapped(known: Known, wrap: Any, *arguments: Any) -> Known:
    """With the user's function inside `wrap`."""
    assert isinstance(known.model, OwnModel)
    return replace(
        known, model=replace(known.model, function=wrap(known.model.function, *arguments))
    )


def _with_closure(known: Known, source: Any, method: Method) -> Known:
    dataset = dataset_of(source.closure if isinstance(source, LearnedModel) else source, "closure")
    if "offset" not in dataset:
        raise InputError("closure must be what `learn_closure` returns, or its Dataset or file")
    if dataset.sizes.get("site", known.state.sites) != known.state.sites:
        raise InputError(
            f"the closure is for {dataset.sizes['site']} sites, not {known.state.sites}"
        )
    if "closure" in method.needs:
        return replace(known, closure=closure_in(dataset, features=known.features))
    features = {
        name: own.function for name, own in known.features.items() if isinstance(own, OwnModel)
    }
    closure_in(dataset, features=features)  # which refuses at once if one is missing
    return _wrapped(known, LearnedModel, dataset, None, features)


def _with_statistics(known: Known, source: Any, problem: Problem, method: Method) -> Known:
    if "regression" in method.needs:
        statistics, line = read_statistics(source, problem)
        if line is None:
            raise InputError(f"{method.name} needs slopes; estimate with slope=True")
        return replace(known, regression=Regression(statistics, line))
    if "statistics" not in method.needs:
        raise InputError(f"{method.name} uses no statistics; {method.scheme}_tv does")
    if method.kind is ResampledError:
        raise InputError(
            f"{method.name} draws from the increments, which statistics do not hold; use "
            f"{method.scheme}_tv, or give no statistics"
        )
    statistics, line = read_statistics(source, problem)
    if method.needs_covariance and not isinstance(statistics.spread, Full):
        raise InputError(f"{method.name} needs all of P_m, and these hold modes; use letkf_tv")
    if line is not None:
        known = _wrapped(known, SlopedModel, line, method.alpha * BIAS_SIGNS[method.sign])
    return replace(known, statistics=statistics)


def _run(problem: Problem, known: Known, method: Method, seed: int) -> Filtered:
    known, first = _started(known, problem.observed.values, method.members, seed)
    if method.radius is not None:
        known = replace(known, network=located(known.network, known.state, first.T))
    check_fit(method, known.state, known.network, known.state.sites <= DENSE_LIMIT)
    ensemble = np.array(known.state.standard(first)[None], order="C")
    known = with_learned(known, set(method.needs), problem.observed, method, seed)
    if "statistics" in method.needs and known.statistics is None:
        plain = first_pass(method, known)
        increments, _ = first_increments(problem.observed, known, plain, ensemble, seed)
        known = replace(known, statistics=increment_statistics(increments, unit=known.state.unit))
    if "regression" in method.needs and known.regression is None:
        archive = first_increments(
            problem.observed, known, before_regression(method), ensemble, seed
        )
        known = replace(
            known, regression=regression_in(regress(*archive, known.state), known.state)
        )
    return filtered(problem.observed, known, method, ensemble, seed)


def _started(known: Known, observations: Array, members: int, seed: int) -> tuple[Known, Array]:
    """With the scales of any named variables; and the first ensemble, (site, member)."""
    if known.examples is not None and not known.state.variables:
        return known, known.examples.T
    if known.examples is None and np.isnan(observations).all():
        raise InputError("all observations are NaN, so nothing shows where to start; give `start`")
    random = generator(seed, "assimilation", "climate")
    count = states_for(members, known.state.sites)
    states, centre, scale = climate_of(known, observations, count, random, 0)
    first = drawn_from(states, members, random) if known.examples is None else known.examples.T
    return known.scaled(centre, scale), known.state.valid(first)


def _labelled(run: Filtered, problem: Problem) -> xr.Dataset:
    time, site, observation = problem.time, problem.site, problem.observation
    dims = {"innovation": (time.name, observation.name), "diverged": (time.name,)}
    arrays = {
        name: (dims.get(name, (time.name, site.name)), values, {"long_name": _LONG_NAMES[name]})
        for name, values in run._asdict().items()
    }
    coords: dict[Any, Any] = time.coords | site.coords | observation.coords
    if variables := problem.known.state.variables:
        numbers = variable_numbers(variables.values())
        coords.setdefault("variable", (site.name, np.array(list(variables))[numbers]))
    return xr.Dataset(arrays, coords, {"increment": RUN_INCREMENT})
