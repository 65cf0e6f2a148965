"""Sweep the smoother's lag, for each method at its tuned settings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.evaluation.twin.osse import score
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.study.smoothing.tuned_method import Ranked


def sweep_lags(
    runs: Runs,
    ranked: Sequence[Ranked],
    lags: Sequence[int],
    entries: Sequence[Path],
    nature: Path,
    **estimates: Path,
) -> xr.Dataset:
    """Score each method at each lag, always with the settings that were tuned for the filter."""
    methods = [each.tuned_in(entry) for each, entry in zip(ranked, entries, strict=True)]
    errors = np.empty((len(methods), len(lags), runs.realizations))
    with open_experiment(runs, nature, methods, **estimates) as (twin, problem, unit, _):
        for row, column in np.ndindex(errors.shape[:2]):
            lagged = methods[row].with_shared({"lag": lags[column]})
            scores = score(twin, [lagged], problem, unit, smoothed=True)
            errors[row, column] = scores["rmse_smoothed"][0]
    coords = {
        "method": [method.name for method in methods],
        "lag": list(lags),
        "realization": np.arange(runs.realizations),
    }
    return xr.Dataset({"rmse_smoothed": (list(coords), errors)}, coords)


if __name__ == "__main__":
    run(sweep_lags, globals().get("snakemake"))
