"""Join the Lyapunov exponents of all couplings, for Fig. 1."""

from pathlib import Path

import xarray as xr

from modelerror.base import netcdf
from modelerror.study.jobs.script import run


def join(spectra: list[Path]) -> xr.Dataset:
    """Join the spectra. Where only the leading exponent was asked for, the others are NaN."""
    datasets = [netcdf.read(path) for path in spectra]
    return xr.concat(datasets, "coupling", data_vars="all", join="outer")


if __name__ == "__main__":
    run(join, globals().get("snakemake"))
