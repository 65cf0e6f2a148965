"""Do a smoother's estimates of the model error give a better b_m and P_m, and a better ETKF-TV?"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.increments import IncrementStatistics, increment_statistics
from modelerror.estimation.statistics.model_error import ErrorStatistics
from modelerror.evaluation.tuning.tuner import tune
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import run_filters, score
from modelerror.evaluation.twin.true_error import true_error
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.smoothing.tuned_method import Ranked
from modelerror.systems.problem import Problem


def compare_estimates(
    runs: Runs,
    reanalysis: Runs,
    augmented: Ranked,
    lag: int,
    memory: float,
    time_varying: Sequence[Ranked],
    entry: Path,
    entries: Sequence[Path],
    nature: Path,
    training: Path,
    reanalysis_nature: Path,
    **estimates: Path,
) -> xr.Dataset:
    """Tune each of the `time_varying` methods anew on each source's b_m and P_m, and score it.

    Its search starts afresh, and again from the settings in its own one of the `entries`.
    """
    smoothers = {
        "smoother": augmented.tuned_in(entry),
        "long_memory": augmented.with_memory(memory, entry, training, **estimates),
    }
    smoothers = {source: method.with_shared({"lag": lag}) for source, method in smoothers.items()}
    methods = [*smoothers.values(), *(each.method for each in time_varying)]
    with open_experiment(reanalysis, reanalysis_nature, methods, **estimates) as experiment:
        by_source = _statistics(experiment.twin, smoothers, experiment.problem)
    time_varying = [
        each.starting_from(own) for each, own in zip(time_varying, entries, strict=True)
    ]
    rmse = [
        [_tuned_score(each, statistics, runs, nature, training) for each in time_varying]
        for statistics in by_source.values()
    ]
    return xr.Dataset(
        {
            "rmse": (("source", "method", "realization"), rmse),
            "mean": (("source", "site"), [each.bias for each in by_source.values()]),
            "covariance": (
                ("source", "site", "site_2"),
                [each.covariance for each in by_source.values()],
            ),
        },
        {
            "source": list(by_source),
            "method": [each.method.name for each in time_varying],
            "realization": np.arange(runs.realizations),
            "site": np.arange(experiment.problem.state.sites),
            "lag": lag,
            "memory": memory,
        },
    )


def _statistics(
    twin: Twin, smoothers: Mapping[str, Method], problem: Problem
) -> dict[str, ErrorStatistics]:
    """Return each source's b_m and P_m, in physical units.

    The filter's increments show how much is owed to the smoothing itself.
    """
    series: dict[str, Array] = {}
    for source, method in smoothers.items():
        increments, smoothed = _increments_and_smoothed_errors(twin, method, problem)
        series.setdefault("filter", increments)  # of the first, which is the tuned one
        series[source] = smoothed
    _, series["truth"] = true_error(np.asarray(twin.truth), problem, twin.first_cycle)
    by_source = {"reanalysis": problem.estimates[IncrementStatistics.name]}
    unit = problem.state.unit
    for source, errors in series.items():
        by_source[source] = increment_statistics(
            errors if unit is None else errors * unit, unit=unit
        )
    return by_source


def _increments_and_smoothed_errors(twin: Twin, method: Method, problem: Problem) -> Array:
    """Return both as (segment, cycle, site), with NaN in a segment that blew up."""
    sites = problem.state.sites
    both = np.empty((2, twin.realizations, twin.cycles, sites))
    for runs in twin.batches(method.members):
        increments, smoothed = [], []
        for _, (running,) in run_filters(twin, runs, [method], problem, smoothed=True):
            increments.append(running.analysis.mean - running.forecast.mean)
            for ensemble in running.newly_smoothed(is_last=running.cycle == twin.cycles):
                smoothed.append(ensemble[:, sites:].mean(axis=2))
        batch = both[:, runs.start : runs.stop]
        batch[:] = np.stack(increments, axis=1), np.stack(smoothed, axis=1)
        batch[:, running.diverged] = np.nan
    return both


def _tuned_score(
    ranked: Ranked, statistics: ErrorStatistics, runs: Runs, nature: Path, training: Path
) -> Array:
    tuning = ranked.tuning
    with open_experiment(tuning.training, training) as (twin, problem, unit, _):
        problem = problem.with_estimates(statistics=statistics)
        search = tuning.ranges, tuning.candidates, tuning.widen, tuning.score
        # Inflation alone is a minimum of its own, which a search that starts there may not leave.
        afresh = tune(twin, ranked.method, problem, unit, *search)
        start = {key: afresh.value(afresh.setting(key)) for key in tuning.ranges}
        method = tune(twin, ranked.method, problem, unit, *search, [*tuning.starts, start])
    with open_experiment(runs, nature) as (twin, problem, unit, _):
        return score(twin, [method], problem.with_estimates(statistics=statistics), unit)["rmse"][0]


if __name__ == "__main__":
    run(compare_estimates, globals().get("snakemake"))
