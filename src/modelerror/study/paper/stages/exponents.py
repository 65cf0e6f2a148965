"""Compute the Lyapunov exponents of Lorenz-96 at one coupling, for Fig. 1."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from modelerror.base.progress import Progress
from modelerror.evaluation.twin.nature import check_finite
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.jobs.script import run
from modelerror.study.stages.nature import BLOCKS, spun_up
from modelerror.systems.lorenz96.lyapunov import Tangents
from modelerror.systems.lorenz96.system import Lorenz96


@dataclass(frozen=True)
class Spectrum:
    reading: str  # "slow" for the slow variables' exponents, or "full"
    count: int  # of the leading exponents
    steps: int


def exponents(parameter_set: ParameterSet, spectrum: Spectrum) -> xr.Dataset:
    dynamics, state = spun_up(parameter_set, "lyapunov")
    assert isinstance(dynamics, Lorenz96)
    tangents = Tangents(dynamics.equations, state, spectrum.count, full=spectrum.reading == "full")
    blocks, progress = [], Progress()
    for block in range(BLOCKS):
        blocks.append(tangents.exponents(spectrum.steps // BLOCKS))
        check_finite(dynamics, state, parameter_set.where)
        progress((block + 1) / BLOCKS)
    coords = {"block": np.arange(BLOCKS), "index": np.arange(1, spectrum.count + 1)}
    found = xr.Dataset({"exponent": (("block", "index"), blocks)}, coords)
    found = found.assign_coords(coupling=dynamics.equations.coupling)
    return found.assign_attrs(reading=spectrum.reading)


if __name__ == "__main__":
    run(exponents, globals().get("snakemake"))
