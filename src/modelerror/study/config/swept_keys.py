"""Tell what each key of a sweep varies: the method alone, the system, or a key of the config.

A short name like `variance` changes only the scored filters, so all its values share a reanalysis.
A dotted name like `observations.variance` acts just as it would in a config of its own.
"""

import warnings
from typing import Annotated, Any

from pydantic import create_model

from modelerror.base.config_types import SORTED, Section, validate
from modelerror.base.errors import InputError, suggest_nearest
from modelerror.base.long_names import LONG_NAMES
from modelerror.base.settings import FILTER_KEYS, LAG
from modelerror.study.config.keywords import keywords_in
from modelerror.study.config.model import Config, Sweep, SweepGrid
from modelerror.systems import catalogue
from modelerror.treatments.catalogue import built_in_settings

_SCORED_SECTIONS = ("nature", "observations", "filter", "reanalysis", "experiment", "readings")
_NOT_SWEPT = {
    "experiment.realizations": "all points have the same realizations",
    "system.name": "the systems' scores are compared by config/systems.yaml",
    "readings.lyapunov": "it changes no score",
}
# The names in a sweep's file, which a swept parameter cannot take.
_TAKEN = {*FILTER_KEYS, "method", "realization", "spread", "diverged", "sigma_clim"} | {
    name for name in LONG_NAMES if name.startswith("rmse")
}


def config_keys(config: Config) -> list[str]:
    """List the dotted names that a sweep can vary."""
    keys = ["seed", *(f"filter.{name}" for name in keywords_in(config))]
    keys += [f"system.parameters.{name}" for name in catalogue.parameters_of(config.system.name)]
    keys += [key for key in _all_keys() if key.partition(".")[0] in _SCORED_SECTIONS]
    return [key for key in keys if key not in _NOT_SWEPT]


def _all_keys() -> list[str]:
    keys = []
    for name, field in Config.model_fields.items():
        inner = getattr(field.annotation, "model_fields", None)
        keys += [name] if inner is None else [f"{name}.{key}" for key in inner]
    return keys


def is_config_key(config: Config, key: str) -> bool:
    if key == "seed":  # unless the system or a treatment has a setting of that name
        return key not in keywords_in(config) and not catalogue.takes(config.system.name, key)
    return key.rpartition(".")[0] not in ("", "system")


def is_of_method(config: Config, key: str) -> bool:
    """Tell whether it is a method's setting by its short name. The system's names go first."""
    if key in FILTER_KEYS:
        return True
    return key in keywords_in(config) and not catalogue.takes(config.system.name, key)


def system_axes(config: Config, sweep: Sweep) -> dict[str, list]:
    """Return the system's parameters that the sweep names by their short names."""
    return {
        key: values
        for key, values in sweep.over.axes().items()
        if not is_of_method(config, key) and not is_config_key(config, key)
    }


def settle_grid(config: Config, sweep: Sweep, where: str) -> SweepGrid:
    """Return the grid with each key in its one spelling, or refuse a key."""
    axes: dict[str, Any] = {}
    for typed, values in sweep.over.axes().items():
        key = _settle_key(config, sweep, typed, f"{where}.{typed}")
        if _meaning(config, key) in [_meaning(config, other) for other in axes]:
            raise InputError(f"{where}.{key}: the key is repeated; give it once")
        if key not in SweepGrid.model_fields and not is_config_key(config, key):
            fields: Any = {key: (Annotated[list[float], SORTED], ...)}
            numbers = create_model("Numbers", __base__=Section, **fields)
            values = validate(numbers, {key: values}, f"{where}.").model_dump()[key]
        axes[key] = values
    return validate(SweepGrid, axes, f"{where}.")


def _meaning(config: Config, key: str) -> tuple[str, str]:
    """Return what a key sets, which is the same for its short and its dotted name."""
    owner, _, name = key.rpartition(".")
    if is_of_method(config, key):
        return ("observations" if key == "variance" else "filter"), name
    return ("system" if owner in ("", "nature", "system.parameters") else owner), name


def _settle_key(config: Config, sweep: Sweep, key: str, where: str) -> str:
    """Return the key, with a prefix added or dropped if a short name needs that."""
    system, (owner, _, bare) = config.system.name, key.rpartition(".")
    named = catalogue.parameters_of(system)
    keywords = {LAG.name: LAG} | keywords_in(config, sweep.methods)
    both = f"the filter and {system} both have it; write filter.{key} or system.{key}"
    if key in FILTER_KEYS and key in named:
        raise InputError(f"{where}: {both}")
    if key in FILTER_KEYS or key == "filter.variance":
        return bare
    if owner in ("", "system") and key != "system.name" and catalogue.takes(system, bare):
        if not owner and bare in keywords:
            warnings.warn(f"{where} sweeps the system's parameter: {both}", stacklevel=2)
        if bare in named and isinstance(named[bare].default, str):
            return f"system.parameters.{bare}"
        return f"system.{bare}" if bare in _TAKEN else bare
    if key in keywords:
        is_taken = key in LONG_NAMES.keys() - built_in_settings()
        return f"filter.{key}" if is_taken or isinstance(keywords[key].default, str) else key
    if key in config_keys(config) or (
        owner == "system.parameters" and catalogue.takes(system, bare)
    ):
        return key

    if key in _all_keys():
        reason = _NOT_SWEPT.get(key, "it changes no score of a sweep")
        raise InputError(f"{where}: this key cannot be swept, since {reason}")
    known = [*FILTER_KEYS, *keywords, *named, *config_keys(config)]
    in_full = [each for each in known if key in (each.rpartition(".")[2], each.partition(".")[0])]
    raise InputError(
        f"{where}: unknown key; {suggest_nearest(in_full[0] if in_full else key, known)}"
    )
