"""Run a batch of observing system simulation experiments (OSSEs), some points of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.long_names import on_dims
from modelerror.base.settings import LAG
from modelerror.evaluation.twin.osse import score
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.stages.tuned import TuningPlan, tune_on_training


def score_batch(
    runs: Runs,
    over: Mapping[str, list],
    methods: Sequence[Method],
    tunings: Mapping[str, TuningPlan],
    nature: Path,
    training: Path | None = None,
    **estimates: Path,
) -> xr.Dataset:
    """Score the `methods`, which are the points of the grid `over`.

    `estimates` are the files of what they need beforehand, such as b_m and P_m. A method that is
    named in `tunings` is first tuned on the `training` nature run.
    """
    if tunings:
        assert training is not None
        methods = [
            tune_on_training(method, tunings[method.name], training, **estimates)
            if method.name in tunings
            else method
            for method in methods
        ]
    with open_experiment(runs, nature, methods, **estimates) as experiment:
        # A lag of 0 counts too, so that all batches of a sweep over the lag hold the same scores.
        smoothed = any(LAG.name in method.shared for method in methods)
        scores = score(experiment.twin, methods, experiment.problem, experiment.unit, smoothed)
    for key in sorted({key for tuning in tunings.values() for key in tuning.ranges}):
        values = [_tuned_value(method, tunings, key) for method in methods]
        scores[f"tuned_{key}"] = np.outer(values, np.ones(runs.realizations))
    axes: dict[str, Any] = {**over, "realization": np.arange(runs.realizations)}
    shape = [len(values) for values in axes.values()]
    on_grid = {name: values.reshape(*shape, *values.shape[2:]) for name, values in scores.items()}
    return experiment.climate.assign_coords(axes).assign(on_dims(on_grid, list(axes)))


def _tuned_value(method: Method, tunings: Mapping[str, TuningPlan], key: str) -> float:
    if method.name in tunings and key in tunings[method.name].ranges:
        return method.value(method.setting(key))
    return np.nan


if __name__ == "__main__":
    run(score_batch, globals().get("snakemake"))
