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
from modelerror.api.given_statistics import SlopedModel, dataset_of, read_statistics
from modelerror.api.gross_errors import without_gross_errors
from modelerror.api.inputs import Inputs, checked_inputs
from modelerror.api.running_on import earlier_scales, notes_for_the_next_call, warn_if_out_of_step
from modelerror.assimilation import health
from modelerror.assimilation.climate import climate_of, drawn_from, states_for
from modelerror.assimilation.filtering import Filtered, Observed, filtered, first_increments
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base import progress
from modelerror.base.errors import InputError, spell
from modelerror.base.settings import ALPHA, OUTLIER_THRESHOLD
from modelerror.estimates.increments import StoredIncrements
from modelerror.estimates.learned import with_learned
from modelerror.kernels.arrays import Array
from modelerror.kernels.scales import variable_numbers
from modelerror.kernels.seeds import generator
from modelerror.statistics.increments import increment_statistics
from modelerror.statistics.low_rank import DENSE_LIMIT
from modelerror.statistics.model_error import BIAS_SIGNS, Full, Regression
from modelerror.storage import netcdf
from modelerror.storage.closures import closure_in
from modelerror.storage.increment_statistics import regression_in
from modelerror.storage.statistics_file import regress
from modelerror.storage.variables import RUN_INCREMENT
from modelerror.systems.footprints import located
from modelerror.systems.own_model import OwnModel
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts
from modelerror.systems.state import State
from modelerror.twin.reanalysis import before_regression, first_pass

_LONG_NAMES = {
    "analysis": "analysis mean",
    "forecast": "forecast mean, with the treatment's correction",
    "model_forecast": "forecast mean, before the treatment",
    "spread": "standard deviation of the analysis ensemble",
    "innovation": "observation less what the forecast would be observed as",
    "innovation_std": "standard deviation that the filter expects of the innovation",
    "rejected": "whether the observation was rejected as an outlier",
    "diverged": "whether the filter blew up, and started again",
    "ensemble": "last analysis ensemble",
    "smoothed": "mean, given the observations of `lag` later cycles too",
    "smoothed_spread": "standard deviation of the smoothed ensemble",
    "model_error": "analysis mean of the model error that was added to the forecast",
    "smoothed_model_error": "the same, given the observations of `lag` later cycles too",
    "spread_error_ratio": "expected over actual RMS innovation",
    "desroziers_variance": "Desroziers's estimate of the observation error variance",
}


def assimilate(
    model: Step,
    observations: Any,
    variance: Any = None,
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
    interval: Any = None,
    forcing: Any = None,
    vectorized: bool = True,
    covariance: ArrayLike | None = None,
) -> xr.Dataset:
    """The `analysis`, `forecast`, `spread` and `innovation` of each cycle. No truth is needed.

    `model` advances states of shape (..., sites) by one cycle. `observations` is (cycle,
    observation), with NaN for a gap and errors of `variance`. They are of the sites in `observed`,
    or what `operator` makes of a state. `start` is the ensemble one cycle before the first row,
    (member, site); by default it comes from the model's climate. `method` is "letkf", or
    "letkf_tv" with `statistics` from `estimate`. `covariance`, in place of `variance`, is R for
    correlated errors. docs/python.md has more.
    """
    check_counts(0, seed=seed)
    if isinstance(start, xr.Dataset) and "ensemble" in start:  # an earlier run
        start = start["ensemble"]
    if isinstance(model, LearnedModel) and closure is not None:
        raise InputError("the model has a closure already; give the plain model, or no closure")
    if isinstance(model, LearnedModel):
        model, closure = model.model, model
    inputs = checked_inputs(
        model,
        observations,
        variance,
        covariance=covariance,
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
        interval=interval,
        forcing=forcing,
        vectorized=vectorized,
    )
    name = spell(method or ("letkf" if statistics is None else "letkf_tv"))
    chosen = method_of(name, _settings(settings, inputs.problem), treatments_of(treatments))
    problem = inputs.problem
    if closure is not None:
        problem = _with_closure(problem, closure, chosen)
    if statistics is not None:
        problem = _with_statistics(problem, statistics, inputs, chosen)
    warn_if_out_of_step(start, inputs.cycles)
    with progress.bars():
        run, state = _run(
            inputs, problem, chosen, int(seed), earlier_scales(start, problem.state.sites)
        )
    for text in health.warnings_of(run, chosen, problem.network.variance, inputs.cycles.name):
        warnings.warn(text, stacklevel=2)
    used = {"method": name, "settings": dict(settings or {}), "variance": problem.network.summary}
    result = _labelled(run, inputs)
    result["ensemble"].attrs |= notes_for_the_next_call(inputs.cycles, state, chosen)
    return netcdf.stamped(result, {"seed": int(seed), **used})


def _settings(settings: Mapping[str, Any] | None, problem: Problem) -> dict[str, Any]:
    merged = USUAL_SETTINGS | dict(settings or {})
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


def _with_closure(problem: Problem, source: Any, method: Method) -> Problem:
    dataset = dataset_of(source.closure if isinstance(source, LearnedModel) else source, "closure")
    if "offset" not in dataset:
        raise InputError("closure must be what `learn_closure` returns, or its Dataset or file")
    if dataset.sizes.get("site", problem.state.sites) != problem.state.sites:
        raise InputError(
            f"the closure is for {dataset.sizes['site']} sites, not {problem.state.sites}"
        )
    if "closure" in method.needs:
        return problem.with_estimates(closure=closure_in(dataset, features=problem.features))
    features = {
        name: own.function for name, own in problem.features.items() if isinstance(own, OwnModel)
    }
    closure_in(dataset, features=features)  # which refuses at once if one is missing
    return _wrapped(problem, LearnedModel, dataset, None, features)


def _with_statistics(problem: Problem, source: Any, inputs: Inputs, method: Method) -> Problem:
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


def _run(
    inputs: Inputs, problem: Problem, method: Method, seed: int, scales: tuple[Array, Array] | None
) -> tuple[Filtered, State]:
    """With the state in whose standard units it ran. `scales` are those of an earlier run."""
    screened = inputs.series  # for the start and the learners, which reject nothing themselves
    if method.value(OUTLIER_THRESHOLD) is not None:
        screened = Observed(without_gross_errors(screened.values))
        problem = replace(problem, network=problem.network.with_gaps())
    if scales is None or problem.examples is None:
        problem, first = _started(problem, screened.values, method.members, seed)
    else:
        first = problem.state.valid(problem.examples.T)
        problem = problem.scaled(*scales)
    if method.radius is not None:
        problem = replace(problem, network=located(problem.network, problem.state, first.T))
    check_fit(method, problem, problem.state.sites <= DENSE_LIMIT)
    ensemble = np.array(problem.state.standard(first)[None], order="C")
    problem = with_learned(problem, [method], screened, method, seed)
    if "statistics" in method.needs and "statistics" not in problem.estimates:
        plain = first_pass(method, problem)
        increments, _ = first_increments(inputs.series, problem, plain, ensemble, seed)
        problem = problem.with_estimates(
            statistics=increment_statistics(increments, unit=problem.state.unit)
        )
    if "regression" in method.needs and "regression" not in problem.estimates:
        archive = first_increments(
            inputs.series, problem, before_regression(method), ensemble, seed
        )
        problem = problem.with_estimates(
            regression=regression_in(regress(*archive, problem.state), problem.state)
        )
    return filtered(inputs.series, problem, method, ensemble, seed), problem.state


def _started(
    problem: Problem, observations: Array, members: int, seed: int
) -> tuple[Problem, Array]:
    """With the scales of any named variables; and the first ensemble, (site, member)."""
    if problem.examples is not None and not problem.state.variables:
        return problem, problem.examples.T
    if problem.examples is None and np.isnan(observations).all():
        raise InputError("all observations are NaN, so nothing shows where to start; give `start`")
    random = generator(seed, "assimilation", "climate")
    count = states_for(members, problem.state.sites)
    states, centre, scale = climate_of(problem, observations, count, random, 0)
    first = drawn_from(states, members, random) if problem.examples is None else problem.examples.T
    return problem.scaled(centre, scale), problem.state.valid(first)


def _labelled(run: Filtered, inputs: Inputs) -> xr.Dataset:
    time, site, observation = inputs.time.name, inputs.site.name, inputs.observation.name
    dims = {name: [time, site] for name in Filtered._fields}
    dims |= {name: [time, observation] for name in ("innovation", "innovation_std", "rejected")}
    dims |= {name: [observation] for name in health.Diagnostics._fields}
    dims |= {"diverged": [time], "ensemble": ["member", site]}
    with np.errstate(all="ignore"):
        analyses = np.where(run.diverged[:, None], run.ensemble[0], run.analysis)
        residual = inputs.series.values - inputs.problem.network.observe(analyses[None])[0]
    arrays = {
        name: xr.Variable(dims[name], values, {"long_name": _LONG_NAMES[name]})
        for name, values in (run._asdict() | health.diagnostics(run, residual)._asdict()).items()
        if values is not None
    }
    coords: dict[Any, Any] = inputs.time.coords | inputs.site.coords | inputs.observation.coords
    if variables := inputs.problem.state.variables:
        numbers = variable_numbers(variables.values())
        coords.setdefault("variable", (site, np.array(list(variables))[numbers]))
    return xr.Dataset(arrays, coords, {"increment": RUN_INCREMENT})
