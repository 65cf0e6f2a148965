"""Store the truth piece by piece. It is the part of a nature run that the model resolves."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from modelerror.base import netcdf
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.base.long_names import DAYS_PER_TIME_UNIT, LONG_NAMES, TIME, with_long_names
from modelerror.base.progress import Progress
from modelerror.estimation.statistics.moments import GappyMoments
from modelerror.evaluation.twin.nature import SiteClimate, advance, check_finite
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.jobs.script import run
from modelerror.systems.protocol import Dynamics

BLOCKS = 20  # consecutive shares of a long run, whose spread gives an interval
_VALUES_PER_WRITE = 200_000


def spun_up(
    parameter_set: ParameterSet, stream: str, *number: int, cycle: int = 0
) -> tuple[Dynamics, Array]:
    """Return the system, and a state on its attractor. The spin-up starts at the time `cycle`."""
    dynamics = parameter_set.dynamics()
    dynamics.begin(cycle, generator(parameter_set.seed, stream, "chance", *number))
    state = dynamics.start(generator(parameter_set.seed, stream, "nature", *number))
    dynamics.spin_up(state, parameter_set.spin_up)
    check_finite(dynamics, state, parameter_set.where)
    return dynamics, state


def simulate(
    parameter_set: ParameterSet,
    stream: str,
    samples: int,
    restart: int | None,
    output: list[Path],
    parameters: Mapping[str, Any],
) -> None:
    """Store `samples` states. After each `restart` of them, an independent run starts."""
    progress = Progress()
    dynamics, state = spun_up(parameter_set, stream)
    sites, blocks, moments = dynamics.sites, min(BLOCKS, samples), GappyMoments()
    piece, sums = max(1, _VALUES_PER_WRITE // sites), np.zeros((3, blocks))
    with netcdf.writing(output[0]) as partial:
        with netCDF4.Dataset(partial, "w") as file:
            file.createDimension("time", samples)
            file.createDimension("site", sites)
            time = file.createVariable("time", "f8", ["time"], fill_value=False)
            x = file.createVariable("x", "f8", ["time", "site"], fill_value=False)
            time.setncatts(TIME)
            x.setncatts({"long_name": LONG_NAMES["x"], "units": "1"})
            length = restart or samples
            starts = sorted({*range(0, samples, piece), *range(0, samples, length)})
            for start, stop in pairwise([*starts, samples]):
                if start and start % length == 0:
                    dynamics, state = spun_up(parameter_set, stream, start // length, cycle=start)
                at = np.arange(start, stop)
                slow = advance(dynamics, state, len(at), parameter_set.where)
                x[start : start + len(at)] = slow
                time[start : start + len(at)] = at * parameter_set.interval * DAYS_PER_TIME_UNIT
                for power in range(3):
                    sums[power] += np.bincount(at * blocks // samples, (slow**power).sum(1), blocks)
                moments.add(slow)
                progress(start / samples)
        summary = xr.Dataset(
            {
                "block_mean": ("block", sums[1] / sums[0]),
                "block_mean_square": ("block", sums[2] / sums[0]),
            },
            {"site": np.arange(sites), "block": np.arange(blocks)},
        )
        if dynamics.sites_are_alike:
            summary["sigma_clim"] = _pooled_sigma(parameter_set, *sums.sum(axis=1))
        else:
            summary.update(_by_site(parameter_set, dynamics, SiteClimate.of(moments)))
        netcdf.with_provenance(with_long_names(summary), parameters).to_netcdf(partial, mode="a")


def _pooled_sigma(parameter_set: ParameterSet, count: float, total: float, squares: float) -> float:
    variance = squares / count - (total / count) ** 2
    if not variance > 1e-12 * max(squares / count, 1e-12):
        raise _at_rest(parameter_set)
    return np.sqrt(variance)


def _by_site(parameter_set: ParameterSet, dynamics: Dynamics, climate: SiteClimate) -> xr.Dataset:
    summary = xr.Dataset(
        {"site_mean": ("site", climate.mean), "site_std": ("site", np.sqrt(climate.variance))}
    )
    if variables := dynamics.state.variables:
        summary.coords["variable"] = list(variables)
        return summary.assign(
            sigma_clim=("variable", climate.sigmas(variables, parameter_set.where))
        )
    if not climate.sigma():
        raise _at_rest(parameter_set)
    return summary.assign(sigma_clim=climate.sigma())


def _at_rest(parameter_set: ParameterSet) -> InputError:
    return InputError(
        f"nature has come to rest{parameter_set.where}, so σ_clim is 0 and nothing can be scored; "
        "force it harder"
    )


if __name__ == "__main__":
    run(simulate, globals().get("snakemake"))
