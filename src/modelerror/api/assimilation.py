"""Filter a user's own observations with their own model."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api.arguments import Arguments
from modelerror.api.corrected_models import Step
from modelerror.api.earlier_start import warn_if_out_of_step
from modelerror.api.inputs import read_inputs
from modelerror.api.preparation import prepare
from modelerror.api.results import result_of, warn_of_faults
from modelerror.api.resuming import resume_run
from modelerror.api.stored_run import StoredRun
from modelerror.assimilation.filtering import Record
from modelerror.base import progress
from modelerror.tables.cycles import Cycles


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
    seed: int | None = None,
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
    vectorized: bool | None = None,
    covariance: ArrayLike | None = None,
    train: slice | None = None,
    scales: Mapping[str, Any] | None = None,
    resume: Any = None,
    executor: Executor | None = None,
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
        method uses if no `statistics` are given. By default that is the ETKF, or a local filter
        for a large state. Settings from `compare` also hold the `scales` of their tuning.
    start : array or Dataset, optional
        The first ensemble of a new run, one cycle before the first row. It has the shape (member,
        site), or is an earlier result. By default it is drawn from free runs of the model.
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
    train : slice, optional
        The rows from which the scales, statistics and closures are estimated, as in `compare`. The
        default is all rows.
    scales : dict, optional
        Each variable's typical size, like `{"u": 10.0, "h": 0.5}`, in place of an estimate. With
        `scales` and `start`, no free runs of the model are made.
    resume : Dataset or path, optional
        An earlier result, from which the run goes on as one call would that was trained on the same
        rows. Only a smoother starts afresh. Give again functions, and data that has a row for each
        cycle. Skipped rows are gaps, and rows that the run has seen are left out.
    executor : concurrent.futures.Executor, optional
        It runs the members side by side, with `vectorized=False`. It changes no result.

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
        - `failed`, (cycle, member): where the model gave NaN or a huge value. If at most half of
          the members fail, they are replaced from the others. Otherwise the filter has blown up.
        - `ensemble`, (member, site): the last analysis.
        - `filter_state`: its attributes hold all else that `resume` and `forecast` need.
        - `smoothed` and `smoothed_spread` with a `lag`. An augmented method adds `model_error`,
          and with a lag `smoothed_model_error`.

    Raises
    ------
    InputError
        If an argument cannot be used, or is ambiguous. The message names the cause.
    BaseException
        Whatever stops the run, like an error in the model or Ctrl-C, is passed on. Its attribute
        `run` holds the finished cycles, which `resume` takes, or None before the run began.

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
    given = Arguments(
        model,
        variance,
        covariance=covariance,
        sites=sites,
        observed=observed,
        operator=operator,
        method=method,
        settings=settings,
        start=start,
        seed=seed,
        statistics=statistics,
        closure=closure,
        treatments=treatments,
        distance=distance,
        variables=variables,
        bounds=bounds,
        times=times,
        grid=grid,
        features=features,
        interval=interval,
        forcing=forcing,
        vectorized=vectorized,
        train=train,
        scales=scales,
        executor=executor,
    ).in_plain_form()
    record = None
    try:
        with progress.shown():
            # 1. Read the tables, and 2. prepare the filter or take it from the earlier run.
            if resume is None:
                inputs = read_inputs(observations, given)
                warn_if_out_of_step(given.start, inputs.observations)
                prepared = prepare(inputs, given)
            else:
                earlier = StoredRun.read(resume, "resume")
                given, inputs, prepared = resume_run(earlier, observations, given)
            # 3. Run it.
            lag = min(prepared.method.lag, inputs.cycles.count)
            record = Record(prepared.start(inputs.problem, lag), inputs.values)
            run = record.run().result()
        warn_of_faults(record, run, inputs)
    except BaseException as error:  # Ctrl-C too
        error.run = None  # type: ignore[attr-defined]
        if record is not None:
            finished = result_of(record, record.result(), prepared, inputs, given)
            error.run = finished  # type: ignore[attr-defined]
            error.add_note(_where_it_stopped(record.finished, inputs.cycles))
        raise
    # 4. Label the result.
    return result_of(record, run, prepared, inputs, given)


def _where_it_stopped(finished: int, cycles: Cycles) -> str:
    where = f"in {cycles.name(finished)}" if finished < cycles.count else "after its last cycle"
    return (
        f"The run stopped {where}. This exception's attribute `run` holds the {finished} cycles "
        "that were finished, and `resume` takes it."
    )
