"""Join the scores under other interpretations of the paper, and on other reanalysis seeds."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.base import netcdf
from modelerror.study.jobs.script import run


def join(
    labels: Sequence[str],
    alternatives: list[Path],
    segmented: list[Path],
    continuous: list[Path],
    inflated: Path,
    exponents: list[Path],
) -> xr.Dataset:
    """Join the scores. `labels` name the `alternatives`. Variables by reading keep their names.

    Those by seed start with `seeds_`.
    """

    def concatenate(paths: list[Path], dim: str) -> xr.Dataset:
        return xr.concat([netcdf.read(path) for path in paths], dim, data_vars="all")

    readings = concatenate(alternatives, "reading").assign_coords(reading=list(labels))
    kinds = ["segmented", "continuous"]
    by_kind = [concatenate(paths, "seed_number") for paths in (segmented, continuous)]
    tuned = by_kind[0]["point"].values
    seeds = xr.concat([each.sel(point=tuned) for each in by_kind], "reanalysis", data_vars="all")
    seeds = seeds.rename(point="method").assign_coords(
        reanalysis=kinds,
        method=[label.removesuffix("_tuned") for label in tuned],
        seed_number=np.arange(1, seeds.sizes["seed_number"] + 1),
    )
    curve = by_kind[1][["rmse", "diverged"]].drop_sel(point=tuned).rename(point="alpha")
    curve["alpha"] = [float(label.removeprefix("alpha~")) for label in curve["alpha"].values]
    plain = netcdf.read(inflated)[["rmse", "diverged", "inflation", "radius"]]
    for prefix, part in {"seeds": seeds, "alpha": curve, "inflated": plain}.items():
        readings.update(part.rename({name: f"{prefix}_{name}" for name in part.data_vars}))
    spectra = [netcdf.read(path) for path in exponents]
    leading = [each["exponent"].isel(index=0, drop=True).drop_vars("coupling") for each in spectra]
    names = [each.attrs["reading"] for each in spectra]
    readings["exponent"] = xr.concat(leading, "lyapunov")
    about = {"long_name": "definition of the Lyapunov spectrum"}
    return readings.assign_coords(lyapunov=("lyapunov", names, about))


if __name__ == "__main__":
    run(join, globals().get("snakemake"))
