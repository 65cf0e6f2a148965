"""A task: the stage that makes a file, its settings, and what the job will need."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, Concatenate, Generic, TypeVar

import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.own_code import module_of
from modelerror.jobs.observing import Observing
from modelerror.jobs.parameter_set import ParameterSet, written
from modelerror.plan import sources
from modelerror.systems.catalogue import path_of
from modelerror.treatments.user import UserTreatment

Settings = TypeVar("Settings")

# Imports and a cold compilation. On a cluster up to two Snakemake processes stand over the job.
_START_SECONDS, _START_MEGABYTES = 60, 500 + 2 * 300


@dataclass(frozen=True)
class Task(Generic[Settings]):
    """`stage` takes the settings, then the rule's inputs by name.

    The settings hold only what the result depends on, so that a change reruns no more than it must.
    """

    stage: Callable[Concatenate[Settings, ...], xr.Dataset | None]
    settings: Settings
    seconds: float = 0.0  # estimated
    values: float = 0.0  # doubles held at once, estimated
    stored: float = 0.0  # and written, where they can be many

    def record(self) -> dict[str, Any]:
        """All that the result depends on, but for its input files."""
        modules = [self.stage.__module__, *_plug_ins(self.settings)]
        return {
            "code": sources.digest(modules),
            "libraries": _libraries(),
            "settings": written(self.settings),
        }

    def is_plain(self) -> bool:
        """Whether it runs only code that bears a fork, and wants no Dask."""
        theirs = (m for m in _plug_ins(self.settings) if not m.startswith("modelerror."))
        return all(map(sources.needs_only_numerics, theirs))

    def megabytes(self) -> int:
        return math.ceil(_START_MEGABYTES + 2 * 8 * self.values / 1e6)

    def minutes(self) -> int:
        return math.ceil((_START_SECONDS + 5 * self.seconds) / 60)


@cache
def _libraries() -> dict[str, str]:
    """Another version of these rounds differently, and chaos makes another truth of that."""
    return {name: version(name) for name in ("numba", "llvmlite", "numpy", "scipy")}


def _plug_ins(settings: Any) -> Iterator[str]:
    """The modules that the settings name, and that no import leads to."""
    if isinstance(settings, ParameterSet):
        yield module_of(path_of(settings.system))
    elif isinstance(settings, Observing):
        if settings.operator:
            yield module_of(settings.operator)
    elif isinstance(settings, Method):
        if isinstance(settings.users_class, str):
            yield module_of(settings.users_class)
            yield UserTreatment.__module__
        else:
            yield settings.treatment.__module__
        yield settings.scheme.__module__
    elif callable(settings):
        yield settings.__module__
    elif is_dataclass(settings):
        for field in fields(settings):
            yield from _plug_ins(getattr(settings, field.name))
    elif isinstance(settings, dict | list | tuple):
        for each in settings.values() if isinstance(settings, dict) else settings:
            yield from _plug_ins(each)
