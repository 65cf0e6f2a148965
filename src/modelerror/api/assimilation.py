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
from modelerror.assimilation.filtering import (
    FilterRun,
    ObservationSeries,
    first_increments,
    run_filter,
)
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base import netcdf, progress
from modelerror.base.errors import normalize_name
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.scales import variable_numbers
from modelerror.base.long_names import RUN_INCREMENT
from modelerror.base.settings import LAG, OUTLIER_THRESHOLD, TUNABLE
from modelerror.estimation.learned import with_learned
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.twin.reanalysis import before_regression, first_pass
from modelerror.systems.footprints import with_locations
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts
from modelerror.systems.state import State
from modelerror.tables.gross_errors import without_gross_errors
from modelerror.treatments.catalogue import built_in_settings, keywords_of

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
    """Filter your own observations with your own model. No truth is needed.

    The state is a vector. The arguments call each of its entries a site, and that is usually one
    variable at one grid point. A cycle is one forecast followed by one analysis.

    Parameters
    ----------
    model : callable
        It advances states of shape (..., sites) by one cycle. If it has an argument `time`, it gets
        the start of the cycle, with shape (..., 1). If it has an argument `forcing`, it gets that
        cycle's row of `forcing`.
    observations : array, Series, DataFrame, DataArray or Dataset
        Of shape (cycle, observation), with NaN for a gap. Dates and column labels are used.
    variance : float, array, table or dict
        The observation error variance, in the observations' units squared. Give one number, one for
        each column, one for each value, or a dict by column or variable.
    sites : int, optional
        The size of the state. By default it follows from `start`, `variables` or the columns.
    observed : sequence of int, optional
        The index of the site that each column observes. By default all sites are observed. With an
        `operator`, it says where each observation lies.
    operator : callable or Operator, optional
        The observation operator, from shape (..., sites) to (..., observations). For localization,
        an observation without a given place lies in the middle of the sites that it responds to.
    method : str, optional
        An analysis scheme and a treatment of model error, like "letkf_noise". The default is
        "letkf", or "letkf_tv" if `statistics` is given.
    settings : dict or str, optional
        The method's settings, or their JSON as `compare` gives it. The commonest are `members`
        (default 72), `inflation` (0), the localization `radius` (none) and `noise_std`. `lag` adds
        a smoother, and `outlier_threshold` rejects outliers. The config's keys under `filter` and
        `readings` all work, and `bias_sign` defaults to "derived". `reanalysis`, like
        `{"method": "letkf_noise", "noise_std": 0.1}`, names the filter whose increments the
        method uses if no `statistics` are given. By default that is the plain filter.
    start : array or Dataset, optional
        The ensemble one cycle before the first row, of shape (member, site), or an earlier result.
        By default it is drawn from free runs of the model.
    seed : int, default 0
        All random draws follow from it.
    statistics : Dataset or path, optional
        The result of `estimate`. Without it, a method that needs increments first makes a
        reanalysis of the same observations, so its innovations are not independent of them.
    closure : LearnedModel, Dataset or path, optional
        The result of `learn_closure`. Without it, a method that needs one learns it first.
    treatments : dict, optional
        Your own `Treatment` classes, by name. `{"mine": MyError}` makes the method "letkf_mine".
    distance : array, optional
        The distances for localization, of shape (sites, sites) and in the unit of `radius`. By
        default the sites lie one unit apart on a periodic line.
    variables : dict, optional
        The sites of each physical variable, like `{"u": range(30), "h": range(30, 60)}`. Each is
        then scaled by its own variations, as the observations or a free run show them, and
        `noise_std` is a share of those.
    bounds : dict, optional
        The (lowest, highest) value of a variable, with None for no bound. Analyses are clipped.
    times : array, optional
        The time of each row, in the model's unit, if the observations carry none.
    grid : dict, optional
        In place of `distance`, like `{"shape": (12, 16), "periodic": (False, True)}`. Each variable
        fills the grid row by row, and radii are in cells.
    features : dict, optional
        Functions from (..., sites) to (..., sites), by name, that a closure may use as terms.
    interval : str or float, optional
        The length of a cycle, like "6h", "1 month" or 0.05. By default it is the commonest step of
        the times.
    forcing : array or table, optional
        A row for each cycle. The model gets row i on its way to observation i.
    vectorized : bool, default True
        Give False if the model takes only one state at a time.
    covariance : array, DataFrame or DataArray, optional
        For correlated errors, in place of `variance`: R, of shape (observation, observation).

    Returns
    -------
    xarray.Dataset
        It has a row for each cycle, in your units and with your dimensions and coordinates.

        - `analysis` and `spread`, (cycle, site): the analysis mean and standard deviation.
        - `forecast` and `model_forecast`, (cycle, site): the forecast mean, with and without the
          treatment's correction. `estimate` takes its increments against the second.
        - `innovation`, `innovation_std` and `rejected`, (cycle, observation): observation minus
          forecast, its expected size, and whether the observation was rejected as an outlier.
        - `spread_error_ratio` and `desroziers_variance`, (observation): two checks of consistency.
        - `diverged`, (cycle): where the filter blew up numerically. Those cycles are NaN.
        - `ensemble`, (member, site): the last analysis, which `start` takes.
        - `smoothed` and `smoothed_spread` with a `lag`. An augmented method adds `model_error`,
          and with a lag `smoothed_model_error`.

    Raises
    ------
    InputError
        If an argument cannot be used, or is ambiguous. The message names the cause.

    Warns
    -----
    UserWarning
        If the filter diverges or blows up, or if the observations seem to hold fill values.

    References
    ----------
    Mitchell and Carrassi (2015), doi:10.1002/qj.2451.

    Examples
    --------
    A model that decays toward 0 is kept near observations of 1 by additive noise.

    >>> import numpy as np, modelerror
    >>> observations = np.random.default_rng(0).normal(1, 0.1, (200, 1))
    >>> run = modelerror.assimilate(
    ...     lambda states: 0.9 * states, observations, variance=0.01,
    ...     method="etkf_noise", settings={"noise_std": 0.3},
    ... )
    >>> round(float(run["analysis"].mean()), 1)
    1.0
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
    name = normalize_name(method or ("letkf" if statistics is None else "letkf_tv"))
    merged = settings_for(settings, inputs.problem)
    # A keyword of the user's treatment may have that name, and then keeps it.
    changes = None if "reanalysis" in keywords_of(treatments) else merged.pop("reanalysis", None)
    chosen = method_of(name, merged, treatments)
    reanalysis = reanalysis_of(chosen, changes)
    if method is None:
        _warn_of_unused(settings, chosen)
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
    return netcdf.with_provenance(result, {"seed": int(seed), **used})


def _warn_of_unused(settings: Mapping[str, Any], default: Method) -> None:
    """Settings of a treatment, with no method that has it, suggest that `method` was forgotten."""
    used = {LAG.name, *default.setting_names}
    unused = [key for key in settings if key in {*TUNABLE, *built_in_settings()} - used]
    if unused:
        warnings.warn(
            f"the default method, {default.name}, does not use {', '.join(unused)}; give `method`",
            stacklevel=3,
        )


def _run(
    inputs: Inputs,
    problem: Problem,
    method: Method,
    reanalysis: Method | None,
    seed: int,
    scales: tuple[Array, Array] | None,
) -> tuple[FilterRun, State]:
    """With the state in whose standard units it ran. `scales` are those of an earlier run."""
    screened = inputs.series  # for the start and the learners, which reject nothing themselves
    if method.value(OUTLIER_THRESHOLD) is not None:
        screened = ObservationSeries(without_gross_errors(screened.values))
        problem = replace(problem, network=problem.network.with_gaps())
    problem, first = started(problem, screened.values, method.members, seed, scales)
    if method.radius is not None:
        problem = replace(problem, network=with_locations(problem.network, problem.state, first.T))
    check_fit(method, problem, problem.state.sites <= DENSE_LIMIT)
    ensemble = np.array(problem.state.standard(first)[None], order="C")
    problem = with_learned(problem, [method], screened, method, seed)
    if lacks_increments(method, problem):
        if reanalysis is None and "regression" in method.needs:
            reanalysis = before_regression(method)
        reanalysis = reanalysis or first_pass(method, problem)
        series = first_increments(inputs.series, problem, reanalysis, ensemble, seed)
        problem = with_increments(problem, method, *series)
    return run_filter(inputs.series, problem, method, ensemble, seed), problem.state


def _labelled(run: FilterRun, inputs: Inputs) -> xr.Dataset:
    time, site, observation = inputs.time.name, inputs.site.name, inputs.observation.name
    dims = {name: [time, site] for name in FilterRun._fields}
    dims |= {name: [time, observation] for name in ("innovation", "innovation_std", "rejected")}
    dims |= {name: [observation] for name in health.ConsistencyChecks._fields}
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
