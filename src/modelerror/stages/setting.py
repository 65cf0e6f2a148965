"""Build a twin experiment, and what its filters may know, from settings and files."""

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.base.progress import Progress
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.reanalysis import usable
from modelerror.experiment.truth import scale_warnings
from modelerror.experiment.twin import Twin
from modelerror.kernels.scales import spread_over_sites
from modelerror.stages.observing import Observing
from modelerror.stages.world import World
from modelerror.storage import netcdf
from modelerror.storage.closures import closure_in
from modelerror.storage.maximized import maximized_in
from modelerror.storage.scales import polynomial_in
from modelerror.storage.statistics import regression_in, statistics_in
from modelerror.systems.state import State
from modelerror.treatments.learned import Polynomial
from modelerror.treatments.statistics import ErrorStatistics

_EXAMPLES = 16


@dataclass(frozen=True)
class Runs:
    """Windows of one nature run, and how they are observed."""

    world: World
    observing: Observing
    stream: str
    realizations: int
    cycles: int
    lead: int = 0
    first_ensemble: str = "near_truth"
    score: str = "mean_rms"
    start_std: float | None = None
    batch_size: int | None = field(default=None, compare=False)
    single_precision: bool = False  # of the model, and of the ETKF's deviations


@dataclass(frozen=True)
class OneMethod:
    runs: Runs
    method: Method
    screen: float | None = None  # for a reanalysis


@dataclass(frozen=True)
class Methods:
    runs: Runs
    methods: tuple[Method, ...]


class Setting(NamedTuple):
    twin: Twin
    known: Known
    unit: float  # σ_clim in the filters' standard units, which divides the scores
    climate: xr.Dataset  # σ_clim as it is stored, with any `warnings` about the system's scale


def known_of(world: World, observing: Observing, single_precision: bool = False) -> Known:
    """The model and the network, before anything is learned."""
    dynamics = world.dynamics()
    known = Known(
        dynamics.single_precision_model if single_precision else dynamics.model,
        observing.network(dynamics),
        dynamics.state,
        pieces=dynamics.pieces,
        features=dynamics.features,
        single_precision=single_precision,
    )
    if world.is_built_in and not known.network.operator:
        return known
    return replace(known, examples=dynamics.examples(_EXAMPLES))


@contextmanager
def setting(
    runs: Runs,
    nature: Path,
    statistics: Path | None = None,
    reanalysis: Path | None = None,
    learned: Path | None = None,
    closure: Path | None = None,
    em: Path | None = None,
    regression: Path | None = None,
    fitted_closure: Path | None = None,
) -> Iterator[Setting]:
    """The experiment on `nature`, which stays open to be read piece by piece."""
    world = runs.world
    known = known_of(world, runs.observing, runs.single_precision)
    known = replace(
        known,
        statistics=_statistics(statistics, reanalysis) if statistics else None,
        coefficients=polynomial(learned, world.interval) if learned else None,
        closure=closure_in(*_for_interval(closure, world.interval), known.features)
        if closure
        else None,
        em=maximized_in(*_for_interval(em, world.interval)) if em else None,
        regression=regression_in(netcdf.read(regression), known.state) if regression else None,
        fitted_closure=closure_in(*_for_interval(fitted_closure, world.interval), known.features)
        if fitted_closure
        else None,
    )
    with netcdf.result(nature) as file:
        twin = Twin(
            file["x"].variable,
            runs.realizations,
            runs.cycles,
            world.seed,
            runs.stream,
            runs.lead,
            runs.start_std,
            runs.batch_size,
            runs.first_ensemble,
            runs.score,
            world.first_cycle,
            Progress(),
        )
        climate = xr.Dataset({"sigma_clim": file["sigma_clim"].load()})
        if not known.state.variables:
            climate.attrs = _warnings(file, twin, known.state)
            yield Setting(twin, known, float(climate["sigma_clim"]), climate)
        else:
            yield Setting(twin, _scaled(known, file, nature), 1.0, climate)


def _scaled(known: Known, file: xr.Dataset, path: Path) -> Known:
    variables = known.state.variables
    if "variable" not in file.dims or list(file["variable"].values) != list(variables):
        raise InputError(f"{path} was made with other variables; delete it and run again")
    scale = spread_over_sites(variables, file["sigma_clim"].values)
    return known.scaled(file["site_mean"].values, scale)


def _warnings(file: xr.Dataset, twin: Twin, state: State) -> dict[str, str]:
    if "site_std" not in file:
        return {}
    lines = scale_warnings(
        file["site_std"].values,
        float(file["sigma_clim"]),
        twin.start_error(state) if twin.first == "near_truth" else None,
    )
    return {"warnings": "\n".join(lines)} if lines else {}


def pass_on_warnings(parts: Sequence[xr.Dataset]) -> dict[str, str]:
    """Warn once as the first of `parts` that has warnings does, and return them as attributes."""
    texts = [part.attrs["warnings"] for part in parts if part.attrs.get("warnings")]
    if not texts:
        return {}
    for line in texts[0].splitlines():
        warnings.warn(line, stacklevel=2)
    return {"warnings": texts[0]}


def _for_interval(path: Path, interval: float) -> tuple[xr.Dataset, float]:
    """What was learned, and how many of its cycles make `interval`."""
    stored = netcdf.read(path)
    return stored, interval / json.loads(stored.attrs["parameters"])["interval"]


def polynomial(path: Path, interval: float) -> Polynomial:
    """A stored correction, scaled like b_m to `interval`."""
    return polynomial_in(*_for_interval(path, interval))


def _statistics(statistics: Path, reanalysis: Path | None) -> ErrorStatistics:
    stored, increments = netcdf.read(statistics), None
    if reanalysis:
        ratio = stored.attrs["interval"] / stored.attrs["reanalysis_interval"]
        increments = usable(netcdf.read(reanalysis)["x"].values) * ratio
    return replace(
        statistics_in(stored, ["x"], np.arange(stored["x_bias"].size)), stored=increments
    )
