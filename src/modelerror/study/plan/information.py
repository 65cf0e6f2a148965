"""Name the files behind the experiment on what increments tell. Its tasks are those of sweeps."""

from typing import Any

from modelerror.base.errors import InputError
from modelerror.study.config.model import Config
from modelerror.study.information.information import (
    COUNT,
    INFLATION,
    REANALYSES,
    SIGNS,
    WHITE_NOISE,
)
from modelerror.study.plan import paths, sharing
from modelerror.study.plan.sweeps import parameter_sets

_METHODS = {"without_reanalysis": (INFLATION, WHITE_NOISE)} | dict.fromkeys(
    REANALYSES, tuple(SIGNS)
)


def sweep_file(config: Config, name: str) -> str:
    sweep = config.sweeps.get(name)
    axes = {} if sweep is None else sweep.over.axes()
    varied = [key for key, values in axes.items() if len(values) > 1 or key == COUNT]
    if sweep is None or varied != [COUNT] or not set(_METHODS[name]) <= set(sweep.methods):
        raise InputError(
            f"sweeps.{name}: the output `information` needs this sweep, with the methods "
            f"{', '.join(_METHODS[name])}, and varying {COUNT} alone; see config/information.yaml"
        )
    return paths.result(config, f"sweeps/{name}.nc")


def report_files(config: Config) -> dict[str, Any]:
    """Return the sweeps, and the increments of each reanalysis in the order of the networks."""
    files: dict[str, Any] = {name: sweep_file(config, name) for name in _METHODS}
    for name in REANALYSES:
        points = parameter_sets(config, name)
        files[f"{name}_increments"] = [sharing.file_of(config, "reanalysis", at) for at in points]
    return files
