"""Make the result of `compare`, with its scores and their intervals, and warn of failures."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.inputs import Inputs
from modelerror.api.training import Training
from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.comparison.forecasts import Forecasts
from modelerror.evaluation.comparison.scores import (
    correlation,
    is_forecast,
    scored_observations,
    scores_of,
    terms_of,
)
from modelerror.evaluation.intervals import (
    count_blocks,
    jackknife_interval,
    sums_without_each_block,
)

_LONG_NAMES = {
    "rmse": "root-mean-square error of the forecasts against the observations",
    "crps": "continuous ranked probability score",
    "spread_error_ratio": "expected over actual RMS error",
    "rmse_ratio": "the candidate's RMSE over the reference's",
    "crps_ratio": "the candidate's CRPS over the reference's",
    "rmse_by_observation": "root-mean-square error, in the observation's own unit",
    "crps_by_observation": "continuous ranked probability score, in the observation's own unit",
    "correlation": "correlation of the forecasts with the observations",
    "settings": "JSON for the argument `settings` of `assimilate`",
    "is_baseline": "whether the candidate is a baseline, and no filter",
    "is_target": "whether the observation is tuned for and pooled",
    "blow_ups": "how often the filter or a forecast blew up, and started again",
    "failed": "cycles with an observation for which the candidate has no forecast",
    "blocks": "number of blocks behind the intervals",
    "forecast": "mean forecast of the observation at this time, made `lead` cycles before",
    "forecast_std": "standard deviation that is expected of its error",
    "observed": "observations of the test period",
    "scale": "what the errors are divided by before they are pooled",
    "lead": "lead time in cycles",
}
_PAIR = ["candidate", "lead"]
_MOST_EXCESS = 2.0  # for a normal error of the expected size it is 0.67


def scorecard(
    forecasts: Mapping[str, Forecasts],
    settings: Mapping[str, Mapping[str, Any]],
    observed: Array,
    training: Training,
    inputs: Inputs,
    rows: range,
) -> xr.Dataset:
    """Score the `forecasts`. Those that have `settings` are methods, and the others baselines."""
    names, candidates = list(forecasts), list(forecasts.values())
    scored = scored_observations(candidates, observed)
    scores = pooled_scores(candidates, observed, scored & training.is_target, training.scale)

    taken = {*_LONG_NAMES, *map(str, scores), "candidate", "reference"}
    time = inputs.observations.time.take(np.array(rows)).avoiding(taken)
    observation = inputs.layout.observation.avoiding(taken)
    if observation.name == "dim_1":  # what xarray calls the unnamed columns of a DataFrame
        observation = observation.renamed("observation")
    by_observation, series = [*_PAIR, observation.name], [*_PAIR, time.name, observation.name]
    totals = [terms_of(each, observed, scored, 1.0).sum(axis=2) for each in candidates]
    own = scores_of(np.stack(totals, axis=1))
    lacking = [~is_forecast(each, observed) & ~np.isnan(observed) for each in candidates]
    scores = scores.assign(
        rmse_by_observation=(by_observation, own["rmse"]),
        crps_by_observation=(by_observation, own["crps"]),
        correlation=(
            by_observation,
            [correlation(each.mean, observed, scored) for each in candidates],
        ),
        settings=("candidate", [_as_json(settings.get(name, {})) for name in names]),
        is_baseline=("candidate", [name not in settings for name in names]),
        blow_ups=("candidate", [each.blow_ups for each in candidates]),
        failed=(_PAIR, [each.any(axis=2).sum(axis=1) for each in lacking]),
        forecast=(series, np.array([each.mean for each in candidates])),
        forecast_std=(series, np.sqrt([each.variance for each in candidates])),
        observed=(series[2:], observed),
        scale=(observation.name, training.scale),
        is_target=(observation.name, training.is_target),
    ).assign_coords(candidate=names, reference=names, lead=list(training.leads))
    for name, text in _LONG_NAMES.items():
        scores[name].attrs["long_name"] = text
    longest = len(rows) // int(scores["blocks"].min())
    return scores.assign_coords(time.coords | observation.coords).assign_attrs(block_cycles=longest)


def pooled_scores(
    candidates: list[Forecasts], observed: Array, scored: Array, scale: Array
) -> xr.Dataset:
    """Return the scores over all `scored` observations, their ratios, and the intervals of both."""
    cycles = scored.any(axis=(0, 2))  # blocks are made of those that have something to score
    sums = [terms_of(each, observed, scored, scale).sum(axis=3)[..., cycles] for each in candidates]
    by_cycle = np.stack(sums, axis=1)  # (term, candidate, lead, cycle)
    scores = _with_ratios(scores_of(by_cycle.sum(axis=-1)), _PAIR)

    errors = (
        np.where(scored, (each.mean - observed) / scale, np.nan)[:, cycles] for each in candidates
    )
    counts = [[count_blocks(at_lead) for at_lead in own] for own in errors]
    blocks = xr.DataArray(counts, dims=_PAIR)
    blocks_of_ratio = np.minimum(blocks, blocks.rename(candidate="reference"))
    ends = {name: np.full((2, *score.shape), np.nan) for name, score in scores.items()}
    for count in np.unique(blocks):
        without_each = scores_of(sums_without_each_block(by_cycle, count))
        for name, values in _with_ratios(without_each, [*_PAIR, "block"]).items():
            score = scores[name]
            is_own = (blocks_of_ratio if "reference" in score.dims else blocks) == count
            interval = jackknife_interval(score.values, values.values)
            ends[name] = np.where(is_own.transpose(*score.dims).values, interval, ends[name])
    for name, (low, high) in ends.items():
        for end, values in {"low": low, "high": high}.items():
            about = {"long_name": f"{end} end of the 95% interval of {name}"}
            scores[f"{name}_{end}"] = scores[name].dims, values, about
    return scores.assign(blocks=blocks)


def _with_ratios(scores: Mapping[str, Array], dims: list[str]) -> xr.Dataset:
    """Label the scores, and add the ratios of each candidate to each other."""
    dataset = xr.Dataset({name: (dims, values) for name, values in scores.items()})
    for name in ("rmse", "crps"):
        ratio = dataset[name] / dataset[name].rename(candidate="reference")
        dataset[f"{name}_ratio"] = ratio.transpose("candidate", "reference", ...)
    return dataset


def _as_json(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, default=lambda value: np.asarray(value).tolist())


def warn_of_failures(scores: xr.Dataset, forecasts: Mapping[str, Forecasts]) -> None:
    for name, made in forecasts.items():
        own, texts = scores.sel(candidate=name).isel(lead=0), []
        if made.blow_ups:
            texts.append(f"blew up {made.blow_ups} times, and its scores include the restarts")
        elif not np.isfinite(own["rmse"]):
            texts.append("has no finite score, since its forecasts blew up")
        elif not own["is_baseline"] and (excess := _typical_excess(own)) > _MOST_EXCESS:
            texts.append(
                f"typically errs by {excess:.1f} times its spread in the test period, so the "
                "filter may have diverged. Check `variance`, or give more `trials`"
            )
        if failed := int(scores["failed"].sel(candidate=name).max()):
            effect = (
                "no candidate is scored on those"
                if np.isfinite(own["rmse"])
                else "it is not scored"
            )
            texts.append(f"forecast NaN in {failed} cycles, as an operator can give, so {effect}")
        if made.failed_members:
            texts.append(
                f"replaced a member for which the model failed, {made.failed_members} times"
            )
        for text in texts:
            warnings.warn(f"{name} {text}", stacklevel=3)


def _typical_excess(scores: xr.Dataset) -> float:
    """Return the median of error over spread, which a few floods or storms do not move."""
    return float((abs(scores["forecast"] - scores["observed"]) / scores["forecast_std"]).median())
