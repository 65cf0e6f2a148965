"""The result of `compare`: scores with their intervals, warnings, and the figure."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.inputs import Inputs
from modelerror.api.training import Training
from modelerror.base.errors import InputError
from modelerror.base.files import FIGURE_SUFFIXES, FilePath, atomic_write
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.evaluation.comparison.forecasts import Forecasts
from modelerror.evaluation.comparison.scores import block_length, scores_of, sums_by_cycle
from modelerror.evaluation.intervals import bootstrap_interval, resample_blocks

_LONG_NAMES = {
    "rmse": "root-mean-square error of the forecasts against the observations",
    "crps": "continuous ranked probability score",
    "spread_error_ratio": "expected over actual RMS error",
    "rmse_ratio": "the candidate's RMSE over the reference's",
    "crps_ratio": "the candidate's CRPS over the reference's",
    "settings": "JSON for the argument `settings` of `assimilate`",
    "is_baseline": "whether the candidate is a baseline, and no filter",
    "blow_ups": "how often the filter or a forecast blew up, and started again",
    "forecast": "mean forecast of the observation at this time, made `lead` cycles before",
    "forecast_std": "standard deviation that is expected of its error",
    "observed": "observations of the test period",
    "scale": "what the errors are divided by before they are pooled",
    "lead": "lead time in cycles",
}
_MOST_EXCESS = 2.0  # for a normal error of the expected size it is 0.67


def scorecard(
    forecasts: Mapping[str, Forecasts],
    settings: Mapping[str, Mapping[str, Any]],
    observed: Array,
    training: Training,
    inputs: Inputs,
    rows: range,
) -> xr.Dataset:
    """`settings` are those of the methods. All other candidates are baselines."""
    names, leads = list(forecasts), list(training.leads)
    sums = [sums_by_cycle(each, observed, training.scale) for each in forecasts.values()]
    by_cycle, block = np.stack(sums, axis=1), block_length(len(rows), leads)
    random = generator(training.seed, "bootstrap")
    scores = _labelled(scores_of(by_cycle.sum(axis=-1)), ["candidate", "lead"])
    samples = _labelled(
        scores_of(resample_blocks(by_cycle, block, random)), ["candidate", "lead", "sample"]
    )
    for name in list(scores):
        low, high = bootstrap_interval(samples[name].transpose("sample", ...).values)
        for end, values in {"low": low, "high": high}.items():
            about = {"long_name": f"{end} end of the 95% interval of {name}"}
            scores[f"{name}_{end}"] = scores[name].dims, values, about

    time, observation = inputs.time.take(np.array(rows)), inputs.observation
    if observation.name == "dim_1":  # what xarray calls the unnamed columns of a DataFrame
        observation = observation.renamed("observation")
    series = ["candidate", "lead", time.name, observation.name]
    scores = scores.assign(
        settings=("candidate", [_as_json(settings.get(name, {})) for name in names]),
        is_baseline=("candidate", [name not in settings for name in names]),
        blow_ups=("candidate", [each.blow_ups for each in forecasts.values()]),
        forecast=(series, np.array([each.mean for each in forecasts.values()])),
        forecast_std=(series, np.sqrt([each.variance for each in forecasts.values()])),
        observed=(series[2:], observed),
        scale=(observation.name, training.scale),
    ).assign_coords(candidate=names, reference=names, lead=leads)
    for name, text in _LONG_NAMES.items():
        scores[name].attrs["long_name"] = text
    return scores.assign_coords(time.coords | observation.coords).assign_attrs(block_cycles=block)


def _labelled(scores: Mapping[str, Array], dims: list[str]) -> xr.Dataset:
    """With the ratios of each candidate to each other."""
    dataset = xr.Dataset({name: (dims, values) for name, values in scores.items()})
    for name in ("rmse", "crps"):
        ratio = dataset[name] / dataset[name].rename(candidate="reference")
        dataset[f"{name}_ratio"] = ratio.transpose("candidate", "reference", ...)
    return dataset


def _as_json(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, default=lambda value: np.asarray(value).tolist())


def warn_of_failures(scores: xr.Dataset) -> None:
    for name in scores["candidate"].values:
        own = scores.sel(candidate=name).isel(lead=0)
        text = None
        if own["blow_ups"]:
            text = f"blew up {own['blow_ups'].item()} times, and its scores include the restarts"
        elif not np.isfinite(own["rmse"]):
            text = "has no finite score, since its forecasts blew up"
        elif not own["is_baseline"] and (excess := _typical_excess(own)) > _MOST_EXCESS:
            text = (
                f"typically errs by {excess:.1f} times its spread in the test period, so the "
                "filter may have diverged. Check `variance`, or give more `trials`"
            )
        if text:
            warnings.warn(f"{name} {text}", stacklevel=3)


def _typical_excess(scores: xr.Dataset) -> float:
    """The median, which a few floods or storms do not move."""
    return float((abs(scores["forecast"] - scores["observed"]) / scores["forecast_std"]).median())


def check_figure_path(path: FilePath | None) -> None:
    """Before the work, which a wrong path would waste."""
    if path is None:
        return
    if not isinstance(path, str | Path) or Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"figure must be a path that ends in {' or '.join(FIGURE_SUFFIXES)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"figure: there is no folder {Path(path).parent}")


def save_figure(scores: xr.Dataset, path: FilePath) -> None:
    from modelerror.evaluation.figures import comparison, style  # Matplotlib is slow to import

    with style.figure_style(), atomic_write(path) as partial:
        comparison.draw(scores).savefig(partial)
