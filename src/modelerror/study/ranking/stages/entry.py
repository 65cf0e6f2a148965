"""Make an entry of the ranking: tune one method, and score its analyses and forecasts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base import netcdf
from modelerror.base.kernels.arrays import Array
from modelerror.base.long_names import on_dims
from modelerror.estimation.files.grids import dims_of
from modelerror.estimation.learning.reliability import FAILED
from modelerror.evaluation.twin.verification import verify
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.stages.tuned import (
    TuningPlan,
    chosen_settings,
    cold_start_scores,
    settings_of_entry,
    tune_on_training,
)


def tune_and_verify(
    runs: Runs,
    method: Method,
    tuning: TuningPlan,
    cold_start: bool,
    nature: Path,
    training: Path,
    simpler: Sequence[Path] = (),
    **estimates: Path,
) -> xr.Dataset:
    """Tune and score a method. `simpler` are the entries of the methods that it extends."""
    starts = [settings_of_entry(netcdf.read(path), tuning.ranges) for path in simpler]
    method = tune_on_training(method, replace(tuning, starts=starts), training, **estimates)
    with open_experiment(runs, nature, [method], **estimates) as (twin, problem, unit, climate):
        scores = verify(twin, method, problem, unit)
        if cold_start:
            scores |= cold_start_scores(twin, method, problem, unit)
    entry = as_entry(runs, scores, method, climate)
    return entry.assign(learning_failed=any(map(_says_learning_failed, estimates.values())))


def _says_learning_failed(estimate: Path) -> bool:
    with netcdf.open_result(estimate) as file:
        return FAILED in file.attrs.get("warnings", "")


def as_entry(
    runs: Runs, scores: dict[str, Array], method: Method | None, climate: xr.Dataset
) -> xr.Dataset:
    dims = {"forecast_rmse": ["realization", "lead"], "rank_count": ["rank"], "cost": []}
    dims |= {key: dims_of(scores[key]) for key in ("last_analysis", "last_truth") if key in scores}
    variables = on_dims(scores, ["realization"]) | {key: (dims[key], scores[key]) for key in dims}
    coords: dict = {
        "realization": np.arange(runs.realizations),
        **runs.parameter_set.leads(np.arange(runs.lead + 1)),
        "rank": np.arange(len(scores["rank_count"])),
        **climate.coords,
    }
    return xr.Dataset({**variables, **chosen_settings(method)}, coords, climate.attrs)


if __name__ == "__main__":
    run(tune_and_verify, globals().get("snakemake"))
