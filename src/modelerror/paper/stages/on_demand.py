"""The study's experiments under one reading, each run only when a claim asks for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.experiment.methods import Method
from modelerror.experiment.reanalysis import increment_statistics, reanalyse
from modelerror.experiment.scores import errors_by_cycle, score
from modelerror.kernels.arrays import Array
from modelerror.stages.setting import OneMethod, Runs, setting
from modelerror.treatments.statistics import ErrorStatistics


@dataclass(frozen=True)
class Settings:
    runs: Runs
    reanalysis: OneMethod
    methods: Mapping[str, Method]
    grids: Mapping[str, Mapping[str, list[float]]]  # of each sweep
    couplings: tuple[float, ...]  # of the nature runs that are given, in their order
    long_runs: Runs
    diagnostics: tuple[OneMethod, ...]  # empty if this reading leaves them as they are


class OnDemand:
    """Points that several sweeps share are run once."""

    def __init__(
        self, settings: Settings, natures: Sequence[Path], records: Sequence[Path], long: Path
    ) -> None:
        self.settings, self.long, self.own = settings, long, settings.runs.world.nature["coupling"]
        self.natures = dict(zip(settings.couplings, natures, strict=True))
        self.records = dict(zip(settings.couplings, records, strict=True))
        self._statistics: dict[float, ErrorStatistics] = {}
        self._scores: dict[tuple[float, Method], dict[str, Array]] = {}

    def layout(self, sweep: str) -> xr.Dataset:
        """The points that the sweep offers."""
        return xr.Dataset(coords=dict(self.settings.grids[sweep]))

    def scores(self, name: str, kind: str, layout: xr.Dataset) -> xr.DataArray:
        """On the points of `layout`, by realization."""
        axes = {str(key): np.atleast_1d(each.values) for key, each in layout.coords.items()}
        shape = [len(values) for values in axes.values()]
        points = [
            self._point(name, {key: axes[key][i].item() for key, i in zip(axes, at, strict=True)})
            for at in np.ndindex(*shape)
        ]
        for h in dict.fromkeys(h for h, _ in points):
            self._run(h, [each for at, each in points if at == h and (h, each) not in self._scores])
        values = np.array([self._scores[point][kind] for point in points]).reshape(*shape, -1)
        found = xr.DataArray(values, axes, [*axes, "realization"])
        return found.squeeze([key for key in axes if key not in layout.dims], drop=True)

    def errors(self, name: str, cycles: int) -> xr.DataArray:
        """By realization and cycle."""
        runs = replace(self.settings.long_runs, cycles=min(cycles, self.settings.long_runs.cycles))
        with setting(runs, self.long) as (twin, known, unit, _):
            known = replace(known, statistics=self._statistics_at(self.own))
            errors = errors_by_cycle(twin, [self.settings.methods[name]], known)[0] / unit
        return xr.DataArray(errors, {"cycle": range(1, runs.cycles + 1)}, ["realization", "cycle"])

    def _point(self, name: str, point: dict[str, Any]) -> tuple[float, Method]:
        h, method = point.pop("coupling", self.own), self.settings.methods[name]
        point |= {"members": int(point["members"])} if "members" in point else {}
        point |= {"radius": None} if point.get("radius") == math.inf else {}
        return h, replace(method, **point)

    def _run(self, h: float, methods: list[Method]) -> None:
        if not methods:
            return
        with setting(_at(self.settings.runs, h), self.natures[h]) as (twin, known, unit, _):
            if "statistics" in methods[0].needs:
                known = replace(known, statistics=self._statistics_at(h))
            found = score(twin, methods, known, unit)
        for at, method in enumerate(methods):
            self._scores[h, method] = {kind: values[at] for kind, values in found.items()}

    def _statistics_at(self, h: float) -> ErrorStatistics:
        if h not in self._statistics:
            making = self.settings.reanalysis
            ratio = self.settings.runs.world.interval / making.runs.world.interval
            with setting(_at(making.runs, h), self.records[h]) as (twin, known, *_):
                made = reanalyse(twin, making.method, known, making.screen)
            self._statistics[h] = increment_statistics(made.increments, ratio)
        return self._statistics[h]


def _at(runs: Runs, h: float) -> Runs:
    return replace(runs, world=replace(runs.world, nature={**runs.world.nature, "coupling": h}))
