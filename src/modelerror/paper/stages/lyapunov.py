"""Lyapunov spectra of Lorenz-96, for Fig. 1."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.base.progress import Progress
from modelerror.jobs.parameter_set import ParameterSet
from modelerror.stages.nature import BLOCKS, spun_up
from modelerror.storage import netcdf
from modelerror.systems.lorenz96.lyapunov import Tangents
from modelerror.systems.lorenz96.system import Lorenz96
from modelerror.twin.nature import check_finite


@dataclass(frozen=True)
class Settings:
    parameter_set: ParameterSet
    reading: str
    count: int
    steps: int


def exponents(settings: Settings) -> xr.Dataset:
    dynamics, state = spun_up(settings.parameter_set, "lyapunov")
    assert isinstance(dynamics, Lorenz96)
    tangents = Tangents(dynamics.equations, state, settings.count, full=settings.reading == "full")
    blocks, progress = [], Progress()
    for block in range(BLOCKS):
        blocks.append(tangents.exponents(settings.steps // BLOCKS))
        check_finite(dynamics, state, settings.parameter_set.where)
        progress((block + 1) / BLOCKS)
    coords = {"block": np.arange(BLOCKS), "index": np.arange(1, settings.count + 1)}
    found = xr.Dataset({"exponent": (("block", "index"), blocks)}, coords)
    found = found.assign_coords(coupling=dynamics.equations.coupling)
    return found.assign_attrs(reading=settings.reading)


def gather(_: Settings, parts: list[Path]) -> xr.Dataset:
    """Where only the leading exponent was asked for, the others are NaN."""
    found = [netcdf.read(path) for path in parts]
    return xr.concat(found, "coupling", data_vars="all", join="outer")
