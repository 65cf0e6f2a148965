"""The scored experiments: one part of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.experiment.methods import Method
from modelerror.experiment.scores import score
from modelerror.stages.setting import Runs, setting
from modelerror.storage.variables import on_dims


@dataclass(frozen=True)
class Part:
    runs: Runs
    over: Mapping[str, list[float]]
    methods: tuple[Method, ...]  # one for each point of `over`


def score_part(settings: Part, nature: Path, **knowledge: Path) -> xr.Dataset:
    methods = settings.methods
    with setting(settings.runs, nature, **knowledge) as (twin, known, unit, climate):
        scores = score(twin, methods, known, unit)
    axes: dict[str, Any] = {"method": [methods[0].name], **settings.over}
    axes["realization"] = np.arange(twin.realizations)
    shape = [len(values) for values in axes.values()]
    on_grid = {name: values.reshape(*shape, *values.shape[2:]) for name, values in scores.items()}
    return climate.assign_coords(axes).assign(on_dims(on_grid, list(axes)))
