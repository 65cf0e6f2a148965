"""Score the ranking's reference that uses no observation: an ensemble drawn from the climate."""

from pathlib import Path

import xarray as xr

from modelerror.base import netcdf
from modelerror.evaluation.twin.verification import verify_climatology
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.ranking.stages.entry import as_entry

_CLIMATE_TIMES = 20_000


def score_climatology(runs: Runs, members: int, nature: Path, training: Path) -> xr.Dataset:
    with netcdf.open_result(training) as file:
        states = file["x"][:_CLIMATE_TIMES].values
    if runs.parameter_set.dynamics().sites_are_alike:
        states = states.reshape(-1, 1)
    with open_experiment(runs, nature) as (twin, problem, unit, climate):
        scores = verify_climatology(twin, problem, states, members, unit)
    return as_entry(runs, scores, None, climate)


if __name__ == "__main__":
    run(score_climatology, globals().get("snakemake"))
