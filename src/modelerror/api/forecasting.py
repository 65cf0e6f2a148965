"""Issue an ensemble forecast from the last analysis of a run."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api.arguments import Arguments
from modelerror.api.corrected_models import Step
from modelerror.api.figure_files import check_figure_path, save_figure
from modelerror.api.inputs import Inputs
from modelerror.api.results import axes_of
from modelerror.api.resuming import resume_run
from modelerror.api.stored_run import StoredRun
from modelerror.assimilation.forecast import Forecast
from modelerror.base import netcdf, progress, room
from modelerror.base.files import FilePath
from modelerror.base.kernels.arrays import Array
from modelerror.systems.protocol import check_counts

_RECOVERY = 10  # cycles
_LONG_NAMES = {
    "ensemble": "forecast of each member",
    "forecast": "forecast mean",
    "spread": "standard deviation of the forecast ensemble",
    "predicted": "mean forecast of the observation",
    "predicted_std": "standard deviation that is expected of its error",
    "failed": "whether the model failed for the member, which was then replaced",
    "lead": "lead time in cycles",
}


def forecast(
    model: Step,
    run: Any,
    cycles: int = 1,
    forcing: Any = None,
    *,
    figure: FilePath | None = None,
    variance: Any = None,
    times: ArrayLike | None = None,
    interval: Any = None,
    operator: Any = None,
    treatments: Mapping[str, type] | None = None,
    settings: Mapping[str, Any] | str | None = None,
    features: Mapping[str, Step] | None = None,
    vectorized: bool | None = None,
    executor: Executor | None = None,
) -> xr.Dataset:
    """Forecast from the last analysis of a run, as `compare` does when it verifies a method.

    Each member is advanced by the model and by the run's treatment of model error. Inflation
    belongs to the analysis, so it does not act on the members. The run is left as it is.

    Parameters
    ----------
    model : callable
        The model that made the run.
    run : Dataset or path
        A result of `assimilate`.
    cycles : int, default 1
        How far to forecast.
    forcing : array or table, optional
        A row for each of those cycles, if the run had forcing. Dated rows are chosen by date.
    figure : path, optional
        Where to draw the plume of each observation, as PNG, PDF or SVG.
    variance : array or table, optional
        If the run had one for each cycle. By default each observation's recent median is used.
    times, interval
        As in `assimilate`, if the run's times were uneven or it has only one.
    operator, treatments, settings, features
        Any functions, classes or other objects that the run was given, since it cannot store them.
    vectorized, executor
        How the model is called, as in `assimilate`. By default it is called as in the run.

    Returns
    -------
    xarray.Dataset
        It has the run's dimensions and labels, the times that follow it, and their `lead`.

        - `ensemble`, (time, member, site), with its mean `forecast` and its `spread`, (time, site).
        - `predicted` and `predicted_std`, (time, observation): the forecast of each observation,
          and its expected error. That includes the observation error and, once, any inflation.
        - `failed`, (time, member), as in `assimilate`.

    Raises
    ------
    InputError
        If `run` is no whole result of `assimilate`, or if an argument does not fit it.

    Warns
    -----
    UserWarning
        If the run has just blown up, if members fail, or if the forecast blows up.

    References
    ----------
    Mitchell and Carrassi (2015), doi:10.1002/qj.2451.

    Examples
    --------
    >>> import numpy as np, modelerror
    >>> def model(states):
    ...     return 0.5 * states
    >>> run = modelerror.assimilate(
    ...     model, np.full((20, 1), 8.0), 1e-4, method="etkf_noise",
    ...     settings={"noise_std": 1, "members": 2000},
    ... )
    >>> modelerror.forecast(model, run, cycles=3)["forecast"].values.round().ravel().tolist()
    [4.0, 2.0, 1.0]
    """
    check_counts(1, cycles=cycles)
    check_figure_path(figure)
    given = Arguments(
        model,
        variance,
        forcing=forcing,
        times=times,
        interval=interval,
        operator=operator,
        treatments=treatments,
        settings=settings,
        features=features,
        vectorized=vectorized,
        executor=executor,
    ).in_plain_form()
    earlier = StoredRun.read(run, "run")
    if earlier.diverged[-_RECOVERY:].any():
        warnings.warn(
            f"the filter blew up in one of the run's last {_RECOVERY} cycles, and restarted from "
            "its first ensemble. Until it has recovered, the forecast starts far from the truth",
            stacklevel=2,
        )
    room.require_memory(8.0 * cycles * earlier.inputs.ensemble.size, "the forecast")
    gaps = np.full((cycles, len(earlier.inputs.layout.columns.order)), np.nan)
    given, inputs, prepared = resume_run(earlier, gaps, given)
    with progress.shown():
        series = _run_ahead(Forecast(prepared.start(inputs.problem), is_random=True), inputs)

    time, site, observation, coords = axes_of(inputs, np.arange(cycles), {*_LONG_NAMES, "member"})
    plume = xr.Dataset(
        {
            "ensemble": ((time, "member", site), series["ensemble"]),
            "forecast": ((time, site), series["ensemble"].mean(axis=1)),
            "spread": ((time, site), series["ensemble"].std(axis=1, ddof=1)),
            "predicted": ((time, observation), series["predicted"]),
            "predicted_std": ((time, observation), series["predicted_std"]),
            "failed": ((time, "member"), series["failed"]),
        },
        coords | {"lead": (time, np.arange(1, cycles + 1))},
    )
    for name, text in _LONG_NAMES.items():
        plume[name].attrs["long_name"] = text
    if figure is not None:
        clock, order = earlier.inputs.clock, inputs.layout.columns.order
        recent = clock.rows[:, order] if clock.cycles else gaps[:0]
        save_figure(figure, "plume", plume, recent, clock.labels, clock.coordinate)
    used = {"seed": prepared.seed, "method": prepared.method.name, "settings": given.settings}
    return netcdf.with_provenance(plume, used)


def _run_ahead(ahead: Forecast, inputs: Inputs) -> dict[str, Array]:
    running, cycles = ahead.filter, inputs.cycles
    _, sites, members = running.ensemble.shape
    ensemble = np.full((cycles.count, members, sites), np.nan)
    predicted, variance = np.full((2, *inputs.values.shape), np.nan)
    failed = np.zeros((cycles.count, members), bool)
    for cycle in progress.with_progress_bar(range(cycles.count), "forecast", cycles.count):
        with np.errstate(over="ignore", invalid="ignore"):
            states = ahead.advance()
        failed[cycle] = running.guard.failed
        if running.diverged.any():
            text = f"the forecast blew up in {cycles.name(cycle)}, and is NaN from then on"
            warnings.warn(text, stacklevel=3)
            break
        ensemble[cycle] = running.problem.state.valid(states)[0].T
        predicted[cycle], variance[cycle] = ahead.expected()
        variance[cycle] += np.ravel(running.network.variance_at(np.array([[cycle]])))
    if failed.any() and not running.diverged.any():
        warnings.warn(
            f"the model gave NaN or a huge value for a member {failed.sum()} times. Each was "
            "replaced by a draw from the other members; `failed` marks them",
            stacklevel=3,
        )
    return {
        "ensemble": ensemble,
        "predicted": predicted,
        "predicted_std": np.sqrt(variance),
        "failed": failed,
    }
