"""A task holds the stage that makes a file, its settings, and what the job will need."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from modelerror.assimilation.method import Method
from modelerror.base.own_code import module_of
from modelerror.study.jobs.observing import Observing
from modelerror.study.jobs.parameter_set import ParameterSet
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.jobs.script import Stage
from modelerror.study.plan import sources
from modelerror.systems.catalogue import path_of
from modelerror.treatments.user import UserTreatment

# Imports and a cold compilation. On a cluster up to two Snakemake processes stand over the job.
_START_SECONDS, _START_MEGABYTES = 60, 500 + 2 * 300


@dataclass(frozen=True)
class Task:
    """`settings` holds only what the result depends on, so a change reruns no more than it must."""

    stage: Stage
    settings: dict[str, Any]  # by the name of the rule's param, which is the stage's argument
    seconds: float = 0.0  # estimated
    values: float = 0.0  # doubles held at once, estimated
    stored: float = 0.0  # and written, where they can be many
    loads: str | None = None  # a module that the stage loads by name

    def provenance(self) -> dict[str, Any]:
        """Return all that the result depends on, but for its input files, as plain data."""
        modules = {self.stage.__module__, *_plug_ins(self.settings), *filter(None, [self.loads])}
        return {
            "code": {module: sources.digest(module) for module in sorted(modules)},
            "libraries": _libraries(),
            "settings": stored_parameters(self.settings),
        }

    def megabytes(self) -> int:
        return math.ceil(_START_MEGABYTES + 2 * 8 * self.values / 1e6)

    def minutes(self) -> int:
        return math.ceil((_START_SECONDS + 5 * self.seconds) / 60)


@cache
def _libraries() -> dict[str, str]:
    """Another version of these rounds differently, and chaos makes another truth of that."""
    return {name: version(name) for name in ("numba", "llvmlite", "numpy", "scipy")}


def _plug_ins(settings: Any) -> Iterator[str]:
    """Yield the modules that the settings name, and that no import leads to."""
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
    elif is_dataclass(settings):
        for field in fields(settings):
            yield from _plug_ins(getattr(settings, field.name))
    elif isinstance(settings, dict | list | tuple):
        for each in settings.values() if isinstance(settings, dict) else settings:
            yield from _plug_ins(each)
