"""Build a twin experiment, and what its filters may know, from settings and files."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base import netcdf
from modelerror.base.errors import InputError
from modelerror.base.kernels.scales import spread_over_sites
from modelerror.base.progress import Progress
from modelerror.estimation.preparation import with_estimates
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.nature import scale_warnings
from modelerror.evaluation.twin.reanalysis import Reanalysis, perfect_reanalysis, reanalyse
from modelerror.study.jobs.observing import Observing
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.systems.problem import Problem
from modelerror.systems.state import State

_EXAMPLES = 16
_READ_AT_ONCE = 1_000_000  # values. For so few, one read is quicker than two for each realization


@dataclass(frozen=True)
class Runs:
    """Windows of one nature run, and how they are observed."""

    parameter_set: ParameterSet
    observing: Observing
    stream: str
    realizations: int
    cycles: int
    lead: int = 0
    first_ensemble: str = "near_truth"
    score: str = "mean_rms"
    start_std: float | None = None
    batch_size: int | None = field(default=None, compare=False)
    single_precision: bool = False  # of the model, and of the ETKF's deviations


@dataclass(frozen=True)
class ReanalysisPlan:
    """How a reanalysis is made. Each of the realizations of `runs` is one of its segments."""

    runs: Runs
    method: Method
    screen: float | None = None  # the config's `reanalysis.screen`
    is_perfect: bool = False  # whether the truth stands in for the analyses of `method`

    def make(self, twin: Twin, problem: Problem, keep_forecasts: bool = False) -> Reanalysis:
        if self.is_perfect:
            return perfect_reanalysis(twin, problem)
        return reanalyse(twin, self.method, problem, self.screen, keep_forecasts)


class Experiment(NamedTuple):
    twin: Twin
    problem: Problem
    unit: float  # σ_clim in the filters' standard units, which divides the scores
    climate: xr.Dataset  # σ_clim as it is stored, with any `warnings` about the system's scale


def problem_of(
    parameter_set: ParameterSet, observing: Observing, single_precision: bool = False
) -> Problem:
    """The model and the network, before anything is learned."""
    dynamics = parameter_set.dynamics()
    problem = Problem(
        dynamics.single_precision_model if single_precision else dynamics.model,
        observing.network(dynamics),
        dynamics.state,
        pieces=dynamics.pieces,
        features=dynamics.features,
        single_precision=single_precision,
    )
    if parameter_set.is_built_in and not problem.network.operator:
        return problem
    return replace(problem, examples=dynamics.examples(_EXAMPLES))


@contextmanager
def open_experiment(
    runs: Runs, nature: Path, methods: Sequence[Method] = (), **files: Path
) -> Iterator[Experiment]:
    """Open the experiment on `nature`. That file stays open, as a long one is read piece by piece.

    `files` hold what the `methods` need beforehand, by the name of each one's folder.
    """
    parameter_set = runs.parameter_set
    problem = problem_of(parameter_set, runs.observing, runs.single_precision)
    datasets = {folder: netcdf.read(path) for folder, path in files.items()}
    problem = with_estimates(problem, methods, datasets, parameter_set.interval)
    if any(method.treatment.runs_nature for method in methods):
        problem = replace(problem, nature=parameter_set.dynamics().whole_model)
    with netcdf.open_result(nature) as file:
        truth = file["x"].variable
        twin = Twin(
            truth.values if truth.size <= _READ_AT_ONCE else truth,
            realizations=runs.realizations,
            cycles=runs.cycles,
            seed=parameter_set.seed,
            stream=runs.stream,
            lead=runs.lead,
            start_std=runs.start_std,
            batch_size=runs.batch_size,
            first=runs.first_ensemble,
            score=runs.score,
            first_cycle=parameter_set.first_cycle,
            progress=Progress(),
        )
        climate = xr.Dataset({"sigma_clim": file["sigma_clim"].load()})
        if not problem.state.variables:
            climate.attrs = _warnings(file, twin, problem.state)
            yield Experiment(twin, problem, float(climate["sigma_clim"]), climate)
        else:
            yield Experiment(twin, _scaled_problem(problem, file, nature), 1.0, climate)


def _scaled_problem(problem: Problem, file: xr.Dataset, path: Path) -> Problem:
    variables = problem.state.variables
    if "variable" not in file.dims or list(file["variable"].values) != list(variables):
        raise InputError(f"{path} was made with other variables; delete it and run again")
    scale = spread_over_sites(variables, file["sigma_clim"].values)
    return problem.scaled(file["site_mean"].values, scale)


def _warnings(file: xr.Dataset, twin: Twin, state: State) -> dict[str, str]:
    if "site_std" not in file:
        return {}
    lines = scale_warnings(
        file["site_std"].values,
        float(file["sigma_clim"]),
        twin.start_error(state) if twin.first == "near_truth" else None,
    )
    return {"warnings": "\n".join(lines)} if lines else {}


def pass_on_warnings(parts: Sequence[xr.Dataset]) -> dict[str, str]:
    """Warn once as the first of `parts` that has warnings does, and return them as attributes."""
    texts = [part.attrs["warnings"] for part in parts if part.attrs.get("warnings")]
    if not texts:
        return {}
    for line in texts[0].splitlines():
        warnings.warn(line, stacklevel=2)
    return {"warnings": texts[0]}
