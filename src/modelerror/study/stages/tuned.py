"""Tune one method on training realizations, and score it on fresh ones."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.assimilation.treatment import without_treatment
from modelerror.base.errors import InputError
from modelerror.base.long_names import LONG_NAMES, on_dims
from modelerror.base.settings import TUNABLE
from modelerror.evaluation.tuning.tuner import tune
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import score
from modelerror.evaluation.twin.verification import verify_cold_start
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.systems.problem import Problem
from modelerror.treatments.catalogue import built_in_settings


@dataclass(frozen=True)
class TuningPlan:
    training: Runs
    ranges: Mapping[str, list[float]]  # the low and high end of each tuned setting
    candidates: int
    widen: bool
    score: str = "rmse"  # tune against the truth, or against the observations
    starts: Sequence[Mapping[str, float]] = ()  # the tuned settings of simpler methods


def tune_and_score(
    runs: Runs,
    method: Method,
    tuning: TuningPlan,
    cold_start: bool,
    nature: Path,
    training: Path,
    **estimates: Path,
) -> xr.Dataset:
    """Tune a method, and score its analyses only. The rule `entry` also scores forecasts."""
    method = tune_on_training(method, tuning, training, **estimates)
    with open_experiment(runs, nature, [method], **estimates) as (twin, problem, unit, _):
        scores = {name: values[0] for name, values in score(twin, [method], problem, unit).items()}
        if cold_start:
            scores |= cold_start_scores(twin, method, problem, unit)
    variables = on_dims(scores, ["realization"]) | chosen_settings(method)
    return xr.Dataset(variables, {"realization": np.arange(runs.realizations)})


def tune_plain_filter_first(
    runs: Runs,
    method: Method,
    tuning: TuningPlan,
    cold_start: bool,
    nature: Path,
    training: Path,
    **estimates: Path,
) -> xr.Dataset:
    """Run `tune_and_score` from the settings that the same score gives the plain filter."""
    plain = replace(without_treatment(method), suffixes=method.suffixes)
    ranges = {key: ends for key, ends in tuning.ranges.items() if key in plain.tunable}
    plain = tune_on_training(plain, replace(tuning, ranges=ranges), training)
    start = {key: plain.value(plain.setting(key)) for key in ranges}
    # A user's treatment declares no neutral values, but it is likely to be weakest at the low ends.
    weakest = {key: min(ends) for key, ends in tuning.ranges.items()} | start
    tuning = replace(tuning, starts=[start, weakest])
    return tune_and_score(runs, method, tuning, cold_start, nature, training, **estimates)


def tune_on_training(
    method: Method, tuning: TuningPlan, training: Path, **estimates: Path
) -> Method:
    with open_experiment(tuning.training, training, [method], **estimates) as experiment:
        twin, problem, unit, _ = experiment
        search = tuning.ranges, tuning.candidates, tuning.widen
        return tune(twin, method, problem, unit, *search, tuning.score, tuning.starts)


def cold_start_scores(twin: Twin, method: Method, problem: Problem, unit: float) -> dict:
    """Score runs that start from the model's climate. There are none if it has no climate."""
    try:
        twin = replace(twin, first="climate")
        twin.start(range(1), method.members, problem)
    except InputError as error:
        warnings.warn(f"no cold start is scored: {error}", stacklevel=2)
        return {}
    return verify_cold_start(twin, method, problem, unit)


def keyword_name(keyword: str) -> str:
    """Return the name that a treatment's own keyword has in the files."""
    taken = keyword in (*LONG_NAMES, "low", "high", "system") and keyword not in built_in_settings()
    return f"filter.{keyword}" if taken else keyword


def chosen_settings(method: Method | None) -> dict[str, float]:
    """Return the settings, with NaN for those that the method does not have."""
    chosen = dict.fromkeys(TUNABLE, np.nan)
    if method is not None:
        chosen |= {key: method.value(TUNABLE[key]) for key in method.tunable}
        chosen |= {"inflation": method.inflation, "radius": method.radius or np.inf}
        numbers = (
            (k, value) for k, value in method.keywords.items() if isinstance(value, int | float)
        )
        chosen |= {keyword_name(key): float(value) for key, value in numbers}
    return chosen


def settings_of_entry(entry: xr.Dataset, keys: Iterable[str]) -> dict[str, float]:
    """Return the settings among `keys` that have a value in an entry."""
    names = {key: key if key in TUNABLE else keyword_name(key) for key in keys}
    values = {key: entry[name].item() for key, name in names.items() if name in entry}
    return {key: value for key, value in values.items() if np.isfinite(value)}


if __name__ == "__main__":
    run(tune_and_score, globals().get("snakemake"))
