"""b_m and P_m: the mean and covariance of the reanalysis's increments."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.base import netcdf
from modelerror.base.boxes import whole_box
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.write_statistics import statistics_of_arrays
from modelerror.estimation.statistics.increments import usable
from modelerror.estimation.statistics.source import Block, InMemory
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.jobs.script import run


def estimate_statistics(
    parameter_set: ParameterSet, reanalysis_interval: float, reanalysis: Path
) -> xr.Dataset:
    """b_m and P_m, scaled to the experiment's interval."""
    made = netcdf.read(reanalysis)
    # The leading modes of a large state must not be those of the variable with the smallest unit.
    increments = usable((made["x"] / made.get("site_scale", 1.0)).values)
    sizes = {"site": made.sizes["site"]}
    source = InMemory([Block("x", sizes, whole_box(sizes))], increments, forecasts=None)
    statistics = statistics_of_arrays(source, parameter_set.interval, reanalysis_interval)
    statistics.coords["site"] = made["site"]
    if "site_scale" in made:
        _to_physical_units(statistics, made["site_scale"].values)
    return statistics.assign_attrs(
        segments=made.sizes["segment"],
        segments_diverged=int(made["diverged"].sum()),
        segments_screened=int(made["screened"].sum()) if "screened" in made else 0,
    )


def _to_physical_units(statistics: xr.Dataset, scale: Array) -> None:
    factors = {"x_bias": scale, "x_factor": scale, "x_variance": scale**2, "x_remainder": scale**2}
    if "covariance" in statistics:
        factors["covariance"] = np.outer(scale, scale)
    for name, factor in factors.items():
        statistics[name].values *= factor


if __name__ == "__main__":
    run(estimate_statistics, globals()["snakemake"])
