"""The scored experiments: one part of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.jobs.experiment import Runs, open_experiment
from modelerror.storage.variables import on_dims
from modelerror.twin.osse import score


@dataclass(frozen=True)
class Part:
    runs: Runs
    over: Mapping[str, list[float]]
    methods: tuple[Method, ...]  # one for each point of `over`


def score_part(settings: Part, nature: Path, **estimates: Path) -> xr.Dataset:
    methods = settings.methods
    with open_experiment(settings.runs, nature, methods, **estimates) as (
        twin,
        problem,
        unit,
        climate,
    ):
        scores = score(twin, methods, problem, unit)
    axes: dict[str, Any] = {"method": [methods[0].name], **settings.over}
    axes["realization"] = np.arange(twin.realizations)
    shape = [len(values) for values in axes.values()]
    on_grid = {name: values.reshape(*shape, *values.shape[2:]) for name, values in scores.items()}
    return climate.assign_coords(axes).assign(on_dims(on_grid, list(axes)))
