"""Score methods with the statistics of another kind of reanalysis."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.estimation.increments import increment_statistics
from modelerror.estimation.statistics.increments import NoReanalysisError
from modelerror.evaluation.twin.osse import score
from modelerror.evaluation.twin.true_error import true_error
from modelerror.study.jobs.experiment import ReanalysisPlan, Runs, open_experiment
from modelerror.study.jobs.script import run


def score_variant(
    runs: Runs,
    reanalysis: ReanalysisPlan,
    points: Mapping[str, Method],
    nature: Path,
    reanalysis_nature: Path,
    **estimates: Path,
) -> xr.Dataset:
    """If the reanalysis blows up throughout, the methods that need it count as blown up too."""
    methods = list(points.values())
    ratio = runs.parameter_set.interval / reanalysis.runs.parameter_set.interval
    found = xr.Dataset(coords={"point": list(points)})
    with open_experiment(
        reanalysis.runs, reanalysis_nature, [reanalysis.method], **estimates
    ) as experiment:
        twin, problem, unit, _ = experiment
        errors = true_error(np.asarray(twin.truth), problem, twin.first_cycle)[1]
        true = increment_statistics(errors, ratio)
        try:
            made = reanalysis.make(twin, problem)
            statistics = increment_statistics(made.increments, ratio, unit=problem.state.unit)
        except NoReanalysisError:
            statistics, found["dropped"] = None, 1.0
    if statistics is not None:
        standard = statistics.standardized(problem.state.scales)
        gap, observed = np.linalg.norm(standard.covariance - true.covariance), problem.network.sites
        found["dropped"] = made.dropped
        found["reanalysis_rmse"] = np.nanmean(made.rmse) / unit
        found["trace"] = standard.covariance.diagonal().mean()
        found["bias_mean"] = standard.bias.mean()
        found["bias_observed"] = standard.bias[observed].mean() if len(observed) else np.nan
        found["bias_error"] = np.sqrt(np.mean((standard.bias - true.bias) ** 2))
        found["covariance_error"] = gap / (np.linalg.norm(true.covariance) or np.nan)
    else:
        for name in (
            "reanalysis_rmse",
            "trace",
            "bias",
            "bias_observed",
            "bias_error",
            "covariance_error",
        ):
            found[name] = np.nan
    found.attrs.update(true_bias=true.bias.mean(), true_trace=true.covariance.diagonal().mean())

    with open_experiment(runs, nature) as (twin, problem, unit, _):
        able = np.array([bool(statistics) or "statistics" not in each.needs for each in methods])
        rmse = np.full((len(methods), twin.realizations), np.nan)
        if able.any():
            chosen = [each for each, can in zip(methods, able, strict=True) if can]
            problem = problem.with_estimates(statistics=statistics)
            rmse[able] = score(twin, chosen, problem, unit)["rmse"]
    dims = ("point", "realization")
    found = found.assign(rmse=(dims, rmse), diverged=(dims, np.isnan(rmse)))
    return found.assign_coords(realization=np.arange(twin.realizations))


if __name__ == "__main__":
    run(score_variant, globals().get("snakemake"))
