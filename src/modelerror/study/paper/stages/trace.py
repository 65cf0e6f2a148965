"""Make the single run of Fig. 5."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.evaluation.twin.osse import run_filters
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run


def trace(runs: Runs, methods: Sequence[Method], nature: Path, **estimates: Path) -> xr.Dataset:
    """Return the first realization, cycle by cycle. After a blow-up a method's values are NaN."""
    truths, analyses = [], []
    with open_experiment(runs, nature, methods, **estimates) as experiment:
        twin, problem, sigma_clim, _ = experiment
        for truth, filters in run_filters(twin, range(1), methods, problem):
            truths.append(truth[0])
            analyses.append([np.where(f.diverged, np.nan, f.analysis.mean[0]) for f in filters])
    sites = np.arange(len(truths[0]))
    run = xr.Dataset(
        {
            "truth": (("cycle", "site"), truths),
            "analysis": (("cycle", "method", "site"), analyses),
            "diverged": ("method", [each.diverged[0] for each in filters]),
            "observed": ("site", np.isin(sites, problem.network.sites)),
            "sigma_clim": sigma_clim,
        },
        {
            "cycle": np.arange(1, twin.cycles + 1),
            "method": [each.name for each in methods],
            "site": sites,
        },
    )
    error = ((run["analysis"] - run["truth"]) ** 2).mean("site", skipna=False) ** 0.5
    return run.assign(run_rmse=error / sigma_clim)


if __name__ == "__main__":
    run(trace, globals().get("snakemake"))
