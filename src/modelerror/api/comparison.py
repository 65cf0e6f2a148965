"""Tell which treatment of model error forecasts a user's own observations best."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.arguments import Arguments
from modelerror.api.candidates import candidates_of
from modelerror.api.corrected_models import Step
from modelerror.api.earlier_start import warn_if_out_of_step
from modelerror.api.figure_files import check_figure_path, save_figure
from modelerror.api.given_estimates import given_estimates
from modelerror.api.inputs import Inputs, read_inputs
from modelerror.api.method_runs import MethodRuns
from modelerror.api.periods import leads_of, periods_of, phases_of
from modelerror.api.preparation import TrainingPeriod, warn_of_cost, warn_of_tuning_cost
from modelerror.api.processes import Workers
from modelerror.api.scales import scales_as_data
from modelerror.api.scorecard import scorecard, warn_of_failures
from modelerror.api.settings import read_choice
from modelerror.api.targets import targets_of
from modelerror.api.training import Training
from modelerror.assimilation.method import Method
from modelerror.base import netcdf, progress
from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.files import FilePath
from modelerror.base.kernels.arrays import Array
from modelerror.base.room import usable_cores
from modelerror.base.settings import OUTLIER_THRESHOLD, TUNABLE
from modelerror.evaluation.comparison.baselines import Baselines
from modelerror.evaluation.comparison.forecasts import Forecasts, open_loop
from modelerror.systems.footprints import with_locations
from modelerror.systems.protocol import check_counts
from modelerror.tables.gross_errors import without_gross_errors
from modelerror.treatments.catalogue import keywords_of
from modelerror.treatments.drag import warning_of_damping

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
    target: Any = None,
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
        each available core. It changes no result. With an `executor`, the methods run in turn.
    figure : path, optional
        Where to draw the scores, as PNG, PDF or SVG.
    target : sequence, optional
        The observations that are tuned for and pooled, by column label or variable, or by position
        if the columns have no labels. The default is all. The others are still assimilated.
    **arguments
        Any other argument of `assimilate`, such as `forcing`, `variables` or `seed`. What
        `settings` holds, like `members`, is the same for all methods and is not tuned.

    Returns
    -------
    xarray.Dataset
        The dimension `candidate` holds the methods and the baselines.

        - `rmse`, `crps` and `spread_error_ratio`, (candidate, lead). They pool the targets, in the
          observations' unit. If those are of several `variables`, each is first divided by its
          standard deviation in training, which `scale` holds.
        - `rmse_ratio` and `crps_ratio`, (candidate, reference, lead): one candidate over another.
        - Each of those five with `_low` and `_high`: its 95% interval, from a paired jackknife
          over so many `blocks` of the test period. The intervals leave out the tuning.
        - `rmse_by_observation`, `crps_by_observation` and `correlation`, (candidate, lead,
          observation), in each observation's own unit. `is_target` marks the targets.
        - `settings`, (candidate): JSON that `assimilate` takes, with any `scales`.
        - `forecast` and `forecast_std`, (candidate, lead, cycle, observation), and `observed`.
        - `is_baseline` and the count of `blow_ups`, (candidate).
        - `failed`, (candidate, lead): the cycles with a forecast of NaN, on which none is scored.

    Raises
    ------
    InputError
        If an argument cannot be used, or if the periods overlap or are too short.

    Warns
    -----
    UserWarning
        If a filter blows up or seems to diverge, or if a setting ends at the edge of its search.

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
    _check_names(arguments)
    check_counts(1, trials=trials, cores=1 if cores is None else cores)
    check_figure_path(figure)
    given = Arguments(model, variance, **arguments).in_plain_form()
    leads, inputs = leads_of(leads), read_inputs(observations, given, is_thorough=True)
    warn_if_out_of_step(given.start, inputs.observations)
    train_rows, test_rows = periods_of(inputs, train, test, leads)

    choice = read_choice(replace(given, method="letkf"), inputs.problem)
    shared = choice.method  # the plain filter, with the settings that all methods have
    # Inflation acts on the ensemble, so that it widens the forecasts as the other treatments do.
    settings = {"members": shared.members, "inflate": "ensemble"} | given.settings
    carries_scales = "scales" not in keywords_of(given.treatments)
    if carries_scales:
        settings.pop("scales", None)
    candidates = candidates_of(methods, settings, given.treatments)
    estimates = given_estimates(given, inputs)
    period = TrainingPeriod.of(inputs, train_rows, shared)
    observed = _verifying(inputs.values[: test_rows.stop], train_rows, shared)
    is_target = targets_of(target, inputs, observed[train_rows], observed[test_rows])
    direct = period.screened if given.operator is None else period.screened[:0]
    for candidate in candidates:
        if text := warning_of_damping(candidate.method, inputs.layout.state, direct):
            warnings.warn(text, stacklevel=2)

    with progress.shown():
        scales = period.known_scales(choice, given)
        warn_of_cost(inputs, period, shared, scales, estimates)
        warn_of_tuning_cost(inputs, period, shared.members, trials * len(candidates))
        first = period.first_filter(shared, given.seed or 0, scales, estimates={})
        # The radius is searched only if it is known where an operator's observations lie.
        state = first.complete(inputs.problem).state
        network = with_locations(inputs.problem.network, state, first.first.T)
        problem = replace(inputs.problem, network=network)
        period = replace(period, problem=problem.during(range(train_rows.stop)))
        training = Training(period, replace(first, estimates=estimates), is_target, leads, trials)
        runs = MethodRuns(training, problem, inputs.values, test_rows, settings, given.treatments)
        processes = 1 if given.executor is not None else cores or usable_cores()
        results = runs.of_all(
            candidates, Workers(processes, partial(inputs.probe.still_holds, inputs.model))
        )

    carried = {"scales": scales_as_data(state)} if state.variables and carries_scales else {}
    tuned = {name: {**result.tuned.settings, **carried} for name, result in results.items()}
    forecasts = {name: result.forecasts for name, result in results.items()}
    with np.errstate(all="ignore"):  # the open loop may blow up, and a score may be 0
        forecasts |= _baselines(inputs, training, observed, test_rows)
        scores = scorecard(forecasts, tuned, observed[test_rows], training, inputs, test_rows)
    warn_of_failures(scores, forecasts)
    used = {"seed": first.seed, "trials": trials, "variance": network.summary}
    scores = netcdf.with_provenance(scores, used)
    if figure is not None:
        save_figure(figure, "comparison", scores)
    return scores


def _check_names(arguments: Mapping[str, Any]) -> None:
    if "method" in arguments:
        raise InputError("compare takes a list of `methods`, and no `method`")
    if misplaced := arguments.keys() & {"members", *TUNABLE}:
        key = misplaced.pop()
        raise InputError(f"{key} is a setting; give it as settings={{{key!r}: {arguments[key]!r}}}")
    refuse_unknown(arguments, [each.name for each in fields(Arguments)], "there is no argument")


def _verifying(values: Array, train_rows: range, shared: Method) -> Array:
    """Return the observations for the scores and the baselines. The filters get them all."""
    if shared.value(OUTLIER_THRESHOLD) is not None:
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


def _baselines(
    inputs: Inputs, training: Training, observed: Array, test_rows: range
) -> dict[str, Forecasts]:
    train_rows = training.period.rows
    phases = phases_of(inputs.cycles, train_rows)
    baselines = Baselines(observed, train_rows, test_rows, training.leads, phases)
    forecasts = {
        "persistence": baselines.persistence(),
        "climatology": baselines.climatology(),
        "autoregression": baselines.autoregression(),
    }
    if inputs.model.forcing is not None:
        problem = training.shared.complete(inputs.problem)
        first = problem.state.standard(training.shared.first)[None]
        simulated = open_loop(problem, first, test_rows.stop)
        forecasts["open_loop"] = baselines.open_loop(simulated)
        forecasts["corrected_open_loop"] = baselines.corrected_open_loop(simulated)
    return forecasts
