"""Label a filter's run as the result of `assimilate`, and warn of what has gone wrong in it."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api import stored_run
from modelerror.api.arguments import Arguments
from modelerror.api.earlier_start import notes_for_start
from modelerror.api.inputs import Inputs
from modelerror.api.prepared_filter import PreparedFilter
from modelerror.assimilation import health
from modelerror.assimilation.filtering import FilterRun, Record
from modelerror.base import netcdf
from modelerror.base.kernels.scales import variable_numbers
from modelerror.base.long_names import RUN_INCREMENT
from modelerror.systems.model_check import KEEPS_STATE
from modelerror.tables.labels import Axis
from modelerror.treatments.drag import warning_of_damping

_LONG_NAMES = {
    "analysis": "analysis mean",
    "forecast": "forecast mean, with the treatment's correction",
    "model_forecast": "forecast mean, before the treatment",
    "spread": "standard deviation of the analysis ensemble",
    "innovation": "observation less what the forecast would be observed as",
    "innovation_std": "standard deviation that the filter expects of the innovation",
    "rejected": "whether the observation was rejected as an outlier",
    "diverged": "whether the filter blew up, and started again",
    "failed": "whether the model failed for the member, which was then replaced",
    "ensemble": "last analysis ensemble",
    "smoothed": "mean, given the observations of `lag` later cycles too",
    "smoothed_spread": "standard deviation of the smoothed ensemble",
    "model_error": "analysis mean of the model error that was added to the forecast",
    "smoothed_model_error": "the same, given the observations of `lag` later cycles too",
    "spread_error_ratio": "expected over actual RMS innovation",
    "desroziers_variance": "Desroziers's estimate of the observation error variance",
}


def result_of(
    record: Record, run: FilterRun, prepared: PreparedFilter, inputs: Inputs, given: Arguments
) -> xr.Dataset:
    """Return the cycles that the filter has finished, with all that it needs to go on."""
    finished = record.finished
    time, site, observation, coords = axes_of(inputs, np.arange(finished), {*_LONG_NAMES, "member"})
    dims = {name: [time, site] for name in FilterRun._fields}
    dims |= {name: [time, observation] for name in ("innovation", "innovation_std", "rejected")}
    dims |= {name: [observation] for name in health.ConsistencyChecks._fields}
    dims |= {"diverged": [time], "failed": [time, "member"], "ensemble": ["member", site]}
    series = run._asdict() | _consistency(run, inputs)._asdict()
    arrays = {
        name: xr.Variable(dims[name], values, {"long_name": _LONG_NAMES[name]})
        for name, values in series.items()
        if values is not None
    }
    result = xr.Dataset(arrays, coords, {"increment": RUN_INCREMENT})

    clock = inputs.observations.clock_after(finished)
    result["ensemble"].attrs |= notes_for_start(clock, record.filter.problem.state)
    stopped = replace(prepared, snapshot=record.snapshot)
    result[stored_run.VARIABLE] = stored_run.filter_state(result, stopped, inputs, given, clock)
    used = {
        "seed": prepared.seed,
        "method": prepared.method.name,
        "settings": given.settings,
        "variance": inputs.problem.network.summary,
    }
    return netcdf.with_provenance(result, used, stored_run.FORMAT_VERSION)


def axes_of(
    inputs: Inputs, rows: Any, taken: Collection[str]
) -> tuple[str, str, str, dict[Any, Any]]:
    """Return the names of a result's time, site and observation, and their coordinates.

    `taken` are the names that the result needs for itself.
    """
    layout = inputs.layout
    axes: list[Axis] = [inputs.observations.time.take(rows), layout.site, layout.observation]
    time, site, observation = (axis.avoiding(taken) for axis in axes)
    coords = time.coords | site.coords | observation.coords
    if variables := layout.state.variables:
        names = np.array(list(variables))[variable_numbers(variables.values())]
        coords.setdefault("variable", xr.Variable(site.name, names))
    return time.name, site.name, observation.name, coords


def _consistency(run: FilterRun, inputs: Inputs) -> health.ConsistencyChecks:
    network, residual = inputs.problem.network, np.full(run.innovation.shape, np.nan)
    analyses = np.where(run.diverged[:, None], run.ensemble[0], run.analysis)
    # If it is the operator that has stopped the run, the finished cycles must still be returned.
    with np.errstate(all="ignore"), suppress(Exception):
        residual = inputs.values[: len(analyses)] - network.observe(analyses[None])[0]
    error_variance = network.variance_at(np.arange(len(analyses))[:, None])
    return health.diagnostics(run, residual, error_variance)


def warn_of_faults(record: Record, run: FilterRun, inputs: Inputs) -> None:
    method, cycles = record.filter.method, inputs.cycles
    causes = [
        warning_of_damping(method, inputs.layout.state, run.analysis),
        health.warning_of_compounding(run, *record.spread_ratios(), cycles.name),
    ]
    texts = [*filter(None, causes), *health.warnings_of_failures(run, cycles.name)]
    if not any(causes):  # of which the innovations would only show the effects
        variance = inputs.problem.network.variance
        texts += health.warnings_of_innovations(
            run, method, variance, cycles.name, cycles.before > 0
        )
    if not inputs.probe.still_holds(inputs.model):
        texts.append(
            "the model gives another answer after the run than before it, for the same input. If "
            f"it keeps a state of its own, these results are wrong. {KEEPS_STATE}"
        )
    for text in texts:
        warnings.warn(text, stacklevel=3)
