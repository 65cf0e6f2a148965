"""Which treatment of model error forecasts a user's own observations best?"""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.assimilation import assimilate
from modelerror.api.candidates import candidates_of
from modelerror.api.checks import method_of, treatments_of
from modelerror.api.closure import Step
from modelerror.api.inputs import Inputs, checked_inputs
from modelerror.api.method_runs import MethodRuns
from modelerror.api.periods import leads_of, periods_of, phases_of
from modelerror.api.preparation import read_settings, settings_for, started, without_closure
from modelerror.api.running_on import earlier_scales, ensemble_in, warn_if_out_of_step
from modelerror.api.scorecard import check_figure_path, save_figure, scorecard, warn_of_failures
from modelerror.api.training import Given, Training
from modelerror.base import netcdf, progress
from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.files import FilePath
from modelerror.base.kernels.arrays import Array
from modelerror.base.settings import OUTLIER_THRESHOLD, TUNABLE
from modelerror.evaluation.comparison.baselines import Baselines
from modelerror.evaluation.comparison.forecasts import open_loop
from modelerror.systems.footprints import with_locations
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts
from modelerror.tables.gross_errors import without_gross_errors

USUAL_METHODS = ("letkf_inflated", "letkf_noise", "letkf_tv")


def compare(
    model: Step,
    observations: Any,
    variance: Any = None,
    *,
    train: slice | None = None,
    test: slice | None = None,
    methods: Sequence[str] | Mapping[str, Mapping[str, Any]] = USUAL_METHODS,
    leads: Sequence[int] = (1,),
    trials: int = 10,
    cores: int | None = None,
    figure: FilePath | None = None,
    **arguments: Any,
) -> xr.Dataset:
    """Tune methods on a training period, and verify their forecasts on a test period.

    No truth is needed. Each method is tuned for the continuous ranked probability score (CRPS) of
    its forecasts, and nothing from the test period reaches that tuning. The baselines are
    persistence, climatology and an autoregression. With `forcing`, they also include the open loop,
    which is the model without assimilation, and the open loop corrected by its last error.

    Parameters
    ----------
    model, observations, variance
        The model, the observations (cycle, observation) and their error variance, as in
        `assimilate`.
    train, test : slice, optional
        The two periods, like `slice("2000", "2008")`. Dates and numeric times are chosen as by
        `.sel`, with both ends included. Otherwise whole numbers count cycles, as in NumPy. The test
        period must come later. By default they are the two halves of the series.
    methods : sequence of str, or dict
        The methods to compare. A dict gives each its own settings, where a number is fixed and a
        pair is the range that the search starts in, as in
        `{"letkf_noise": {"inflation": 0, "radius": [2, 8]}}`.
    leads : sequence of int, default (1,)
        The lead times, in cycles.
    trials : int, default 10
        The tuner's budget for each setting. One trial is one run over the training period.
    cores : int, optional
        The number of processes, each of which takes one method at a time. The default is one for
        each available core. It changes no result.
    figure : path, optional
        Where to draw the scores, as PNG, PDF or SVG.
    **arguments
        Any other argument of `assimilate`, such as `forcing`, `variables` or `seed`. What
        `settings` holds, like `members`, is the same for all methods and is not tuned.

    Returns
    -------
    xarray.Dataset
        The dimension `candidate` holds the methods and the baselines.

        - `rmse`, `crps` and `spread_error_ratio`, (candidate, lead). They pool all observations, in
          the observations' unit. If several `variables` are observed, each is first divided by its
          standard deviation in training, which `scale` holds.
        - `rmse_ratio` and `crps_ratio`, (candidate, reference, lead): one candidate over another.
        - Each of those five with `_low` and `_high`: its 95% interval, from a paired block
          bootstrap over the test period. The intervals leave out the tuning.
        - `settings`, (candidate): JSON that `assimilate` takes.
        - `forecast` and `forecast_std`, (candidate, lead, cycle, observation), and `observed`.
        - `is_baseline` and the count of `blow_ups`, (candidate).

    Raises
    ------
    InputError
        If an argument cannot be used, or if the periods overlap or are too short.

    Warns
    -----
    UserWarning
        If a tuned filter blows up or seems to diverge.

    References
    ----------
    Mitchell and Carrassi (2015), doi:10.1002/qj.2451.

    Examples
    --------
    >>> import numpy as np, modelerror
    >>> random, truth = np.random.default_rng(0), [0.0]
    >>> for _ in range(400):
    ...     truth.append(0.5 * truth[-1] + random.normal())
    >>> observations = (truth + random.normal(0, 0.5, 401))[:, None]
    >>> scores = modelerror.compare(
    ...     lambda states: 0.5 * states, observations, variance=0.25, methods=["etkf_noise"]
    ... )
    >>> pair = scores.sel(candidate="etkf_noise", reference="persistence", lead=1)
    >>> bool(pair["rmse_ratio_high"] < 1)
    True
    """
    if "method" in arguments:
        raise InputError("compare takes a list of `methods`, and no `method`")
    if misplaced := arguments.keys() & {"members", *TUNABLE}:
        key = misplaced.pop()
        raise InputError(f"{key} is a setting; give it as settings={{{key!r}: {arguments[key]!r}}}")
    refuse_unknown(arguments, inspect.signature(assimilate).parameters, "there is no argument")
    seed = arguments.pop("seed", 0)
    check_counts(0, seed=seed)
    check_counts(1, trials=trials, cores=1 if cores is None else cores)
    check_figure_path(figure)
    leads, seed = leads_of(leads), int(seed)
    settings = read_settings(arguments.pop("settings", None))
    treatments = treatments_of(arguments.pop("treatments", None))
    statistics = arguments.pop("statistics", None)
    model, closure = without_closure(model, arguments.pop("closure", None))
    start = arguments["start"] = ensemble_in(arguments.get("start"))
    arguments["features"] = arguments.get("features") or getattr(closure, "features", None)
    inputs = checked_inputs(model, observations, variance, **arguments)
    warn_if_out_of_step(start, inputs.cycles)
    train_rows, test_rows = periods_of(inputs, train, test, leads)

    shared = method_of("letkf", settings_for(settings, inputs.problem), treatments)
    # Inflation acts on the ensemble, so that it widens the forecasts as the other treatments do.
    settings = {"members": shared.members, "inflate": "ensemble"} | settings
    candidates = candidates_of(methods, settings, treatments)
    rejects_outliers = shared.value(OUTLIER_THRESHOLD) is not None
    screened = _screened(inputs.series.values[: test_rows.stop], train_rows, rejects_outliers)

    with progress.bars():
        problem, first = _started(inputs, screened, train_rows, shared.members, seed, start)
        training = Training(
            problem=problem.during(range(train_rows.stop)),
            observations=inputs.series.values[: train_rows.stop],
            rows=train_rows,
            screened=screened[train_rows],
            first=first,
            leads=leads,
            trials=trials,
            seed=seed,
            given=Given(inputs, statistics, closure),
        )
        runs = MethodRuns(training, problem, inputs.series.values, test_rows, settings, treatments)
        results = runs.of_all(candidates, cores)

    forecasts = {name: result.forecasts for name, result in results.items()}
    phases = phases_of(inputs.cycles, train_rows)
    baselines = Baselines(screened, train_rows, test_rows, leads, phases)
    forecasts["persistence"] = baselines.persistence()
    forecasts["climatology"] = baselines.climatology()
    forecasts["autoregression"] = baselines.autoregression()
    tuned = {name: result.tuned.settings for name, result in results.items()}
    with np.errstate(over="ignore", invalid="ignore"):  # the open loop may blow up
        if arguments.get("forcing") is not None:
            uncorrected = training.given.problem_for(problem, shared)
            simulated = open_loop(uncorrected, first, test_rows.stop)
            forecasts["open_loop"] = baselines.open_loop(simulated)
            forecasts["corrected_open_loop"] = baselines.corrected_open_loop(simulated)
        scores = scorecard(forecasts, tuned, screened[test_rows], training, inputs, test_rows)
    warn_of_failures(scores)
    used = {"seed": seed, "trials": trials, "variance": problem.network.summary}
    scores = netcdf.with_provenance(scores, used)
    if figure is not None:
        save_figure(scores, figure)
    return scores


def _screened(values: Array, train_rows: range, rejects_outliers: bool) -> Array:
    """The observations for the scores, the baselines and the learners. The filters get them all."""
    if rejects_outliers:
        parts = np.split(values, [train_rows.stop])
        values = np.concatenate([without_gross_errors(part) for part in parts])
    is_new = np.isnan(values[train_rows]).all(axis=0) & ~np.isnan(values).all(axis=0)
    if is_new.any():
        warnings.warn(
            f"{is_new.sum()} of the columns have no observation in the training period. No "
            "baseline can be fitted to them, so they are assimilated but not scored",
            stacklevel=3,
        )
    return np.where(is_new, np.nan, values)


def _started(
    inputs: Inputs, values: Array, rows: range, members: int, seed: int, start: Any
) -> tuple[Problem, Array]:
    """The problem and the first ensemble, in standard units that come from the training `rows`."""
    # A filter has a separate code path for series with gaps. We always take it, since otherwise a
    # gap in the test period would change the rounding in the training period.
    problem = replace(inputs.problem, network=inputs.problem.network.with_gaps())
    scales = earlier_scales(start, problem.state.sites)
    scaled, first = started(problem.during(rows), values[rows], members, seed, scales)
    network = with_locations(problem.network, scaled.state, first.T)
    problem = replace(problem, state=scaled.state, network=network)
    return problem, np.array(problem.state.standard(first)[None], order="C")
