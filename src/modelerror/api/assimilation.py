"""Filter a user's own observations with their own model."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api.checks import method_of, treatments_of
from modelerror.api.closure import Step
from modelerror.api.gross_errors import without_gross_errors
from modelerror.api.inputs import Inputs, checked_inputs
from modelerror.api.preparation import (
    lacks_increments,
    read_settings,
    reanalysis_of,
    settings_for,
    started,
    with_closure,
    with_increments,
    with_statistics,
    without_closure,
)
from modelerror.api.running_on import (
    earlier_scales,
    ensemble_in,
    notes_for_the_next_call,
    warn_if_out_of_step,
)
from modelerror.assimilation import health
from modelerror.assimilation.filtering import Filtered, Observed, filtered, first_increments
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base import progress
from modelerror.base.errors import spell
from modelerror.base.settings import OUTLIER_THRESHOLD
from modelerror.estimates.learned import with_learned
from modelerror.kernels.arrays import Array
from modelerror.kernels.scales import variable_numbers
from modelerror.statistics.low_rank import DENSE_LIMIT
from modelerror.storage import netcdf
from modelerror.storage.variables import RUN_INCREMENT
from modelerror.systems.footprints import located
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts
from modelerror.systems.state import State
from modelerror.treatments.catalogue import keywords_of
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
    settings: Mapping[str, Any] | str | None = None,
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
    start = ensemble_in(start)
    model, closure = without_closure(model, closure)
    settings, treatments = read_settings(settings), treatments_of(treatments)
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
    merged = settings_for(settings, inputs.problem)
    # A keyword of the user's treatment may have that name, and then keeps it.
    changes = None if "reanalysis" in keywords_of(treatments) else merged.pop("reanalysis", None)
    chosen = method_of(name, merged, treatments)
    reanalysis = reanalysis_of(chosen, changes)
    problem = inputs.problem
    if closure is not None:
        problem = with_closure(problem, closure, chosen)
    if statistics is not None:
        problem = with_statistics(problem, statistics, inputs, chosen)
    warn_if_out_of_step(start, inputs.cycles)
    with progress.bars():
        scales = earlier_scales(start, problem.state.sites)
        run, state = _run(inputs, problem, chosen, reanalysis, int(seed), scales)
    for text in health.warnings_of(run, chosen, problem.network.variance, inputs.cycles.name):
        warnings.warn(text, stacklevel=2)
    used = {"method": name, "settings": settings, "variance": problem.network.summary}
    result = _labelled(run, inputs)
    result["ensemble"].attrs |= notes_for_the_next_call(inputs.cycles, state, chosen)
    return netcdf.stamped(result, {"seed": int(seed), **used})


def _run(
    inputs: Inputs,
    problem: Problem,
    method: Method,
    reanalysis: Method | None,
    seed: int,
    scales: tuple[Array, Array] | None,
) -> tuple[Filtered, State]:
    """With the state in whose standard units it ran. `scales` are those of an earlier run."""
    screened = inputs.series  # for the start and the learners, which reject nothing themselves
    if method.value(OUTLIER_THRESHOLD) is not None:
        screened = Observed(without_gross_errors(screened.values))
        problem = replace(problem, network=problem.network.with_gaps())
    problem, first = started(problem, screened.values, method.members, seed, scales)
    if method.radius is not None:
        problem = replace(problem, network=located(problem.network, problem.state, first.T))
    check_fit(method, problem, problem.state.sites <= DENSE_LIMIT)
    ensemble = np.array(problem.state.standard(first)[None], order="C")
    problem = with_learned(problem, [method], screened, method, seed)
    if lacks_increments(method, problem):
        if reanalysis is None and "regression" in method.needs:
            reanalysis = before_regression(method)
        reanalysis = reanalysis or first_pass(method, problem)
        series = first_increments(inputs.series, problem, reanalysis, ensemble, seed)
        problem = with_increments(problem, method, *series)
    return filtered(inputs.series, problem, method, ensemble, seed), problem.state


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
