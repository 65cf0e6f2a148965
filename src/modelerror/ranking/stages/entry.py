"""Tune one method on training realizations, and score it on fresh ones."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError
from modelerror.base.settings import TUNABLE
from modelerror.jobs.experiment import Runs, open_experiment
from modelerror.kernels.arrays import Array
from modelerror.storage import netcdf
from modelerror.storage.grids import dims_of
from modelerror.storage.variables import LONG_NAMES, on_dims
from modelerror.systems.problem import Problem
from modelerror.treatments.catalogue import built_in_settings
from modelerror.tuning.tuner import tune
from modelerror.twin.experiment import Twin
from modelerror.twin.osse import score
from modelerror.twin.verification import verify, verify_climatology, verify_cold_start

_CLIMATE_TIMES = 20_000


@dataclass(frozen=True)
class Settings:
    runs: Runs
    method: Method
    training: Runs
    ranges: Mapping[str, list[float]]
    candidates: int
    widen: bool
    score: str = "rmse"  # what the tuner goes by
    cold_start: bool = False


@dataclass(frozen=True)
class Climatology:
    runs: Runs
    members: int


def _tuned(settings: Settings, training: Path, **estimates: Path) -> Method:
    with open_experiment(settings.training, training, [settings.method], **estimates) as (
        twin,
        problem,
        *_,
    ):
        budget = settings.candidates, settings.widen, settings.score
        return tune(twin, settings.method, problem, settings.ranges, *budget)


def _cold(settings: Settings, twin: Twin, method: Method, problem: Problem, unit: float) -> dict:
    """Nothing if the model has no climate to start from."""
    if not settings.cold_start:
        return {}
    try:
        twin = replace(twin, first="climate")
        twin.start(range(1), method.members, problem)
    except InputError as error:
        warnings.warn(f"no cold start is scored: {error}", stacklevel=2)
        return {}
    return verify_cold_start(twin, method, problem, unit)


def keyword_name(keyword: str) -> str:
    """That of a treatment's own keyword in the files."""
    taken = keyword in (*LONG_NAMES, "low", "high", "system") and keyword not in built_in_settings()
    return f"filter.{keyword}" if taken else keyword


def _chosen(method: Method | None) -> dict[str, float]:
    """The settings, with NaN for those that the method does not have."""
    chosen = dict.fromkeys(TUNABLE, np.nan)
    if method is not None:
        chosen |= {key: method.value(TUNABLE[key]) for key in method.tunable}
        chosen |= {"inflation": method.inflation, "radius": method.radius or np.inf}
        numbers = ((k, value) for k, value in method.keywords if isinstance(value, int | float))
        chosen |= {keyword_name(key): float(value) for key, value in numbers}
    return chosen


def tune_and_score(
    settings: Settings, nature: Path, training: Path, **estimates: Path
) -> xr.Dataset:
    method = _tuned(settings, training, **estimates)
    with open_experiment(settings.runs, nature, [method], **estimates) as (twin, problem, unit, _):
        scores = {name: values[0] for name, values in score(twin, [method], problem, unit).items()}
        scores |= _cold(settings, twin, method, problem, unit)
    alone = on_dims(scores, ["realization"])
    return xr.Dataset({**alone, **_chosen(method)}, {"realization": np.arange(twin.realizations)})


def tune_and_verify(
    settings: Settings, nature: Path, training: Path, **estimates: Path
) -> xr.Dataset:
    method = _tuned(settings, training, **estimates)
    with open_experiment(settings.runs, nature, [method], **estimates) as (
        twin,
        problem,
        unit,
        climate,
    ):
        scores = verify(twin, method, problem, unit) | _cold(settings, twin, method, problem, unit)
    return _entry(settings.runs, scores, method, climate)


def climatology(settings: Climatology, nature: Path, training: Path) -> xr.Dataset:
    with netcdf.result(training) as file:
        states = file["x"][:_CLIMATE_TIMES].values
    if settings.runs.parameter_set.dynamics().sites_are_alike:
        states = states.reshape(-1, 1)
    with open_experiment(settings.runs, nature) as (twin, problem, unit, climate):
        scores = verify_climatology(twin, problem, states, settings.members, unit)
    return _entry(settings.runs, scores, None, climate)


def _entry(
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
    return xr.Dataset({**variables, **_chosen(method)}, coords, climate.attrs)
