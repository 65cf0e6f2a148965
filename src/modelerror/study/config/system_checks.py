"""Settle what depends on the system, and try a user's system out before any job starts."""

import itertools
import math

from modelerror.base import loaded
from modelerror.base.config_types import validate
from modelerror.base.errors import InputError, prefix_errors, suggest_nearest
from modelerror.base.own_code import module_of
from modelerror.study.config.model import (
    PAPER_SYSTEM,
    SPIN_UP_KEYS,
    Config,
    NatureSection,
)
from modelerror.study.config.observation_checks import settle_observations
from modelerror.study.config.parameters import parameters, with_type
from modelerror.study.config.swept_keys import settle_grid, system_axes
from modelerror.systems import catalogue
from modelerror.systems.plain import Plain
from modelerror.systems.protocol import Dynamics

PAPER_COUPLINGS = [0.5, 1.0, 2.0]
_LONGEST_INTERVAL = 100  # of a built-in system
MOST_PARAMETER_SETS = 1000  # each has its own nature runs and reanalysis


def settle_system(config: Config) -> None:
    """Complete `config` in place."""
    with prefix_errors("system.name"):
        catalogue.class_of(config.system.name)
    _settle_parameters(config)
    for name, sweep in config.sweeps.items():
        sweep.over = settle_grid(config, sweep, f"sweeps.{name}.over")
    ranking = config.ranking
    if ranking.couplings and not catalogue.takes(config.system.name, "coupling"):
        raise InputError(
            f"ranking.couplings: {config.system.name} has no parameter 'coupling'; leave the key "
            "out, or set it to null"
        )
    if config.system.name == PAPER_SYSTEM:
        ranking.couplings = ranking.couplings or PAPER_COUPLINGS
    module = module_of(catalogue.path_of(config.system.name))
    with loaded.watching(module):
        systems = _try_all(config)
    loaded.warn_of_unseen_folders(module)
    settle_observations(config, systems)


def _try_all(config: Config) -> list[Dynamics]:
    systems, ranking = [_try_out(config, {}, "system")], config.ranking
    grids = {
        f"sweeps.{name}.over": system_axes(config, sweep) for name, sweep in config.sweeps.items()
    }
    for where, grid in (
        grids | {"ranking.couplings": {"coupling": ranking.couplings or []}}
    ).items():
        if (count := math.prod(map(len, grid.values()))) > MOST_PARAMETER_SETS:
            raise InputError(f"{where}: {count:,} systems; the limit is {MOST_PARAMETER_SETS:,}")
        for point in itertools.product(*grid.values()) if grid else []:
            systems.append(_try_out(config, dict(zip(grid, point, strict=True)), where))
    return systems


def _settle_parameters(config: Config) -> None:
    system, named = config.system, catalogue.parameters_of(config.system.name)
    for key, value in system.parameters.items():
        with prefix_errors(f"system.parameters.{key}"):
            if key == "interval":
                raise InputError("set observations.interval, which the constructor is given")
            if not catalogue.takes(system.name, key):
                raise InputError(
                    f"{system.name} takes no such parameter; {suggest_nearest(key, named)}"
                )
            system.parameters[key] = with_type(value, named.get(key))
    changed = config.nature.model_dump(exclude_defaults=True, exclude=SPIN_UP_KEYS)
    for key, value in changed.items():
        if system.name != PAPER_SYSTEM:
            raise InputError(
                f"nature.{key} is for Lorenz-96; set those of {system.name} under system.parameters"
            )
        if system.parameters.get(key, value) != value:
            raise InputError(f"nature.{key} and system.parameters.{key} differ; give one of them")
    if system.name == PAPER_SYSTEM:
        values = config.nature.model_dump() | system.parameters
        config.nature = validate(NatureSection, values, "system.parameters.")
        system.parameters = {}


def _try_out(config: Config, swept: dict[str, float], where: str) -> Dynamics:
    given = parameters(config, swept)
    intervals = {"observations": config.observations.interval}
    if config.reanalysis.interval:
        intervals["reanalysis"] = config.reanalysis.interval
    if config.system.name == PAPER_SYSTEM:
        validate(NatureSection, given, f"{where}.")
    for section, interval in intervals.items():
        if config.system.name in catalogue.BUILT_IN and interval > _LONGEST_INTERVAL:
            raise InputError(
                f"{section}.interval = {interval:g}: must be at most {_LONGEST_INTERVAL}"
            )
        with prefix_errors(f"{where}, with {section}.interval = {interval}"):
            dynamics = catalogue.build(config.system.name, given, interval)
        if isinstance(dynamics, Plain):
            with prefix_errors(
                ", ".join([where, *(f"{key} = {value:g}" for key, value in swept.items())])
            ):
                dynamics.try_out()
                if not swept:  # only numbers are swept, so the names are the same
                    loaded.note_named(module_of(config.system.name), given)
                loaded.note_declared(module_of(config.system.name), dynamics.system)
    return dynamics
