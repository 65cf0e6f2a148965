"""Run the study's experiments under one interpretation, each only when a claim asks for it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.estimation.increments import increment_statistics
from modelerror.estimation.statistics.model_error import ErrorStatistics
from modelerror.evaluation.twin.osse import errors_by_cycle, sum_errors
from modelerror.evaluation.twin.scores import ScoreSums
from modelerror.study.jobs.experiment import ReanalysisPlan, Runs, open_experiment
from modelerror.study.paper.stages.diagnostics import compare


@dataclass(frozen=True)
class Experiments:
    """This holds the settings of the paper's experiments under one interpretation."""

    runs: Runs
    reanalysis: ReanalysisPlan
    methods: Mapping[str, Method]
    grids: Mapping[str, Mapping[str, list[float]]]  # of each sweep
    couplings: tuple[float, ...]  # of the nature runs that are given, in their order
    long_runs: Runs
    diagnostics: tuple[ReanalysisPlan, ...]  # empty if this reading leaves them as they are


class Truths(NamedTuple):
    """Truths holds the files of the nature runs."""

    natures: Sequence[Path]  # for the OSSEs, at each coupling
    reanalysis_natures: Sequence[Path]  # for the reanalyses, likewise
    long: Path
    diagnosed: Sequence[Path]


class SharedResults:
    """This caches results by the settings behind them, and then by the coupling."""

    def __init__(self) -> None:
        self.statistics: dict[str, dict[float, ErrorStatistics]] = defaultdict(dict)
        # Each method's summed errors, with σ_clim.
        self.sums: dict[str, dict[tuple[float, Method], tuple[ScoreSums, float]]] = defaultdict(
            dict
        )
        self.diagnostics: dict[str, list[xr.Dataset]] = {}


class OnDemand:
    """OnDemand runs each experiment once, for all sweeps and all readings with one `memory`."""

    def __init__(self, experiments: Experiments, truths: Truths, memory: SharedResults) -> None:
        self.experiments, self.truths = experiments, truths
        self.own = experiments.runs.parameter_set.nature["coupling"]
        self.natures = dict(zip(experiments.couplings, truths.natures, strict=True))
        self.reanalysis_natures = dict(
            zip(experiments.couplings, truths.reanalysis_natures, strict=True)
        )
        self._diagnostics = memory.diagnostics
        self._statistics = memory.statistics[repr(experiments.reanalysis)]
        # The same runs serve either way of averaging their errors.
        runs = replace(experiments.runs, score="")
        self._sums = memory.sums[repr((experiments.reanalysis, runs))]

    def layout(self, sweep: str) -> xr.Dataset:
        """Return the points that the sweep offers."""
        return xr.Dataset(coords=dict(self.experiments.grids[sweep]))

    def scores(self, name: str, kind: str, layout: xr.Dataset) -> xr.DataArray:
        """Return a method's scores on the points of `layout`, by realization."""
        axes = {str(key): np.atleast_1d(each.values) for key, each in layout.coords.items()}
        shape = [len(values) for values in axes.values()]
        points = [
            self._point(name, {key: axes[key][i].item() for key, i in zip(axes, at, strict=True)})
            for at in np.ndindex(*shape)
        ]
        for h in dict.fromkeys(h for h, _ in points):
            self._run(h, [each for at, each in points if at == h and (h, each) not in self._sums])
        averaging, summed = self.experiments.runs.score, [self._sums[point] for point in points]
        values = np.reshape(
            [sums.scores(unit, averaging)[kind] for sums, unit in summed], (*shape, -1)
        )
        found = xr.DataArray(values, axes, [*axes, "realization"])
        return found.squeeze([key for key in axes if key not in layout.dims], drop=True)

    def errors(self, name: str, cycles: int) -> xr.DataArray:
        """Return a method's errors by realization and cycle."""
        runs = replace(
            self.experiments.long_runs, cycles=min(cycles, self.experiments.long_runs.cycles)
        )
        with open_experiment(runs, self.truths.long) as (twin, problem, unit, _):
            problem = problem.with_estimates(statistics=self._statistics_at(self.own))
            errors = errors_by_cycle(twin, [self.experiments.methods[name]], problem)[0] / unit
        return xr.DataArray(errors, {"cycle": range(1, runs.cycles + 1)}, ["realization", "cycle"])

    def diagnostics(self) -> list[xr.Dataset]:
        """Return the data of Figs. 2 and 3."""
        key = repr(self.experiments.diagnostics)
        if key not in self._diagnostics:
            pairs = zip(self.experiments.diagnostics, self.truths.diagnosed, strict=True)
            self._diagnostics[key] = [
                compare(each.runs, each.method, each.screen, nature) for each, nature in pairs
            ]
        return self._diagnostics[key]

    def _point(self, name: str, point: dict[str, Any]) -> tuple[float, Method]:
        h, method = point.pop("coupling", self.own), self.experiments.methods[name]
        point |= {"members": int(point["members"])} if "members" in point else {}
        point |= {"radius": None} if point.get("radius") == math.inf else {}
        return h, method.with_shared(point)

    def _run(self, h: float, methods: list[Method]) -> None:
        if not methods:
            return
        with open_experiment(_at_coupling(self.experiments.runs, h), self.natures[h]) as experiment:
            twin, problem, unit, _ = experiment
            if "statistics" in methods[0].needs:
                problem = problem.with_estimates(statistics=self._statistics_at(h))
            for method, sums in zip(methods, sum_errors(twin, methods, problem), strict=True):
                self._sums[h, method] = sums, unit

    def _statistics_at(self, h: float) -> ErrorStatistics:
        if h not in self._statistics:
            reanalysis = self.experiments.reanalysis
            ratio = (
                self.experiments.runs.parameter_set.interval
                / reanalysis.runs.parameter_set.interval
            )
            with open_experiment(_at_coupling(reanalysis.runs, h), self.reanalysis_natures[h]) as (
                twin,
                problem,
                *_,
            ):
                outcome = reanalysis.make(twin, problem)
            self._statistics[h] = increment_statistics(outcome.increments, ratio)
        return self._statistics[h]


def _at_coupling(runs: Runs, h: float) -> Runs:
    return replace(
        runs,
        parameter_set=replace(
            runs.parameter_set, nature={**runs.parameter_set.nature, "coupling": h}
        ),
    )
