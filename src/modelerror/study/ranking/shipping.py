"""Put a finished comparison into the package, for `modelerror benchmark`."""

import json
from pathlib import Path

import xarray as xr

from modelerror.base import netcdf
from modelerror.study.figures.summary import by_system
from modelerror.study.ranking import published
from modelerror.study.ranking.standings import leaders
from modelerror.treatments.catalogue import method_named

_IN_THE_CHECKOUT = Path("src/modelerror/study/ranking/published_results")


def ship(systems: Path) -> None:
    """Copy the scores and settings, what each system's leaders learned, and any learned line."""
    scores = netcdf.read(systems)
    files = {published.SCORES: scores}
    for system in by_system(scores):
        name, parameter_set = system["system"].item(), json.loads(system["setup"].item())["world"]
        stages = {stage for method in leaders(system) for stage in method_named(method).files}
        if "letkf_learned" in system["method"].values:
            stages.add("learned")
        for stage in filter(published.is_shipped, stages):
            source = Path("results", name, stage, f"{parameter_set}.nc")
            files[published.learned_file(name, stage)] = netcdf.read(source)
    for earlier in list(_IN_THE_CHECKOUT.rglob("*.nc")):
        earlier.unlink()
    for name, dataset in files.items():
        _write(dataset, _IN_THE_CHECKOUT / name)


def _write(dataset: xr.Dataset, path: Path) -> None:
    netcdf.write(dataset.assign_attrs(benchmark_version=published.VERSION), path)
