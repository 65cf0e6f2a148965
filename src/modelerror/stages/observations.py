"""One long record of observations: the only data that the rules which learn are given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.record import Observed
from modelerror.stages.observing import Observing
from modelerror.stages.setting import Runs, known_of, setting
from modelerror.stages.world import World
from modelerror.storage import netcdf


@dataclass(frozen=True)
class Learner:
    world: World  # for its model
    observing: Observing
    method: Method

    def given(self, observations: Path) -> tuple[Observed, Known, Method, int]:
        """What each learner takes."""
        stored = netcdf.read(observations)
        observed = Observed(stored["y"].values, int(stored["cycle"][0]) - 1)
        return observed, known_of(self.world, self.observing), self.method, self.world.seed


def make(runs: Runs, nature: Path) -> xr.Dataset:
    with setting(runs, nature) as (twin, known, *_):
        values, first_cycle = twin.record(known.network)
    cycles = first_cycle + 1 + np.arange(len(values))
    return xr.Dataset({"y": (("cycle", "observation"), values)}, {"cycle": cycles})
