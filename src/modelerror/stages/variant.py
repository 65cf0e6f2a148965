"""Scores on a reanalysis of another kind."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.methods import Method
from modelerror.experiment.reanalysis import NoReanalysisError, increment_statistics, reanalyse
from modelerror.experiment.scores import score
from modelerror.experiment.true_error import true_error
from modelerror.stages.setting import OneMethod, Runs, setting


@dataclass(frozen=True)
class Settings:
    runs: Runs
    reanalysis: OneMethod
    points: Mapping[str, Method]


def score_variant(settings: Settings, nature: Path, record: Path, **knowledge: Path) -> xr.Dataset:
    """If the reanalysis blows up throughout, the methods that need it count as blown up too."""
    making, methods = settings.reanalysis, list(settings.points.values())
    ratio = settings.runs.world.interval / making.runs.world.interval
    found = xr.Dataset(coords={"point": list(settings.points)})
    with setting(making.runs, record, **knowledge) as (twin, known, unit, _):
        errors = true_error(np.asarray(twin.truth), known, twin.first_cycle)[1]
        true = increment_statistics(errors, ratio)
        try:
            made = reanalyse(twin, making.method, known, making.screen)
            statistics = increment_statistics(made.increments, ratio, unit=known.state.unit)
        except NoReanalysisError:
            statistics, found["dropped"] = None, 1.0
    if standard := replace(known, statistics=statistics).standard_statistics:
        gap, observed = np.linalg.norm(standard.covariance - true.covariance), known.network.sites
        found["dropped"] = made.dropped
        found["reanalysis_rmse"] = np.nanmean(made.rmse) / unit
        found["trace"] = standard.covariance.diagonal().mean()
        found["bias_observed"] = standard.bias[observed].mean() if len(observed) else np.nan
        found["bias_error"] = np.sqrt(np.mean((standard.bias - true.bias) ** 2))
        found["covariance_error"] = gap / (np.linalg.norm(true.covariance) or np.nan)
    else:
        for name in ("reanalysis_rmse", "trace", "bias_observed", "bias_error", "covariance_error"):
            found[name] = np.nan
    found.attrs.update(true_bias=true.bias.mean(), true_trace=true.covariance.diagonal().mean())

    with setting(settings.runs, nature) as (twin, known, unit, _):
        able = np.array([bool(statistics) or "statistics" not in each.needs for each in methods])
        rmse = np.full((len(methods), twin.realizations), np.nan)
        if able.any():
            chosen = [each for each, can in zip(methods, able, strict=True) if can]
            rmse[able] = score(twin, chosen, replace(known, statistics=statistics), unit)["rmse"]
    dims = ("point", "realization")
    found = found.assign(rmse=(dims, rmse), diverged=(dims, np.isnan(rmse)))
    return found.assign_coords(realization=np.arange(twin.realizations))
