"""Tune one method on training realizations, and score it on fresh ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.methods import TUNABLE, Method
from modelerror.experiment.scores import score
from modelerror.experiment.tuning import tune
from modelerror.experiment.verification import verify, verify_climatology
from modelerror.kernels.arrays import Array
from modelerror.stages.setting import Runs, setting
from modelerror.storage import netcdf
from modelerror.storage.variables import LONG_NAMES, on_dims

_CLIMATE_TIMES = 20_000


@dataclass(frozen=True)
class Settings:
    runs: Runs
    method: Method
    training: Runs
    ranges: Mapping[str, list[float]]
    candidates: int
    widen: bool


@dataclass(frozen=True)
class Climatology:
    runs: Runs
    members: int


def _tuned(settings: Settings, training: Path, **knowledge: Path) -> Method:
    with setting(settings.training, training, **knowledge) as (twin, known, *_):
        return tune(
            twin, settings.method, known, settings.ranges, settings.candidates, settings.widen
        )


def keyword_name(keyword: str) -> str:
    """That of a user's keyword in the files."""
    return f"filter.{keyword}" if keyword in (*LONG_NAMES, "low", "high", "system") else keyword


def _chosen(method: Method | None) -> dict[str, float]:
    """The settings, with NaN for those that the method does not have."""
    chosen = dict.fromkeys(TUNABLE, np.nan)
    if method is not None:
        chosen |= {key: getattr(method, key) for key in method.tunable}
        chosen |= {"inflation": method.inflation, "radius": method.radius or np.inf}
        numbers = ((k, value) for k, value in method.keywords if isinstance(value, int | float))
        chosen |= {keyword_name(key): float(value) for key, value in numbers}
    return chosen


def tune_and_score(
    settings: Settings, nature: Path, training: Path, **knowledge: Path
) -> xr.Dataset:
    method = _tuned(settings, training, **knowledge)
    with setting(settings.runs, nature, **knowledge) as (twin, known, unit, _):
        scores = score(twin, [method], known, unit)
    alone = on_dims({name: values[0] for name, values in scores.items()}, ["realization"])
    return xr.Dataset({**alone, **_chosen(method)}, {"realization": np.arange(twin.realizations)})


def tune_and_verify(
    settings: Settings, nature: Path, training: Path, **knowledge: Path
) -> xr.Dataset:
    method = _tuned(settings, training, **knowledge)
    with setting(settings.runs, nature, **knowledge) as (twin, known, unit, climate):
        return _entry(settings.runs, verify(twin, method, known, unit), method, climate)


def climatology(settings: Climatology, nature: Path, training: Path) -> xr.Dataset:
    with netcdf.result(training) as file:
        states = file["x"][:_CLIMATE_TIMES].values
    if settings.runs.world.dynamics().sites_are_alike:
        states = states.reshape(-1, 1)
    with setting(settings.runs, nature) as (twin, known, unit, climate):
        scores = verify_climatology(twin, known, states, settings.members, unit)
    return _entry(settings.runs, scores, None, climate)


def _entry(
    runs: Runs, scores: dict[str, Array], method: Method | None, climate: xr.Dataset
) -> xr.Dataset:
    dims = {"forecast_rmse": ["realization", "lead"], "rank_count": ["rank"], "cost": []}
    variables = on_dims(scores, ["realization"]) | {key: (dims[key], scores[key]) for key in dims}
    coords: dict = {
        "realization": np.arange(runs.realizations),
        **runs.world.leads(np.arange(runs.lead + 1)),
        "rank": np.arange(len(scores["rank_count"])),
        **climate.coords,
    }
    return xr.Dataset({**variables, **_chosen(method)}, coords, climate.attrs)
