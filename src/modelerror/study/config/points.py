"""Make the config at each point of a sweep over config keys, as if a user had written it."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from modelerror.base.config_types import sorted_points, validate
from modelerror.base.errors import InputError, prefix_errors
from modelerror.study.config.checks import check
from modelerror.study.config.keywords import keywords_in, setting_value
from modelerror.study.config.layers import lay_over
from modelerror.study.config.model import PAPER_SYSTEM, Config
from modelerror.study.config.swept_keys import is_config_key, system_axes
from modelerror.study.config.system_checks import MOST_PARAMETER_SETS

# The rest of the study has no part in a point's scores.
_ONE_SWEEP = {"outputs": ["sweeps"], "sweeps": {"point": {"methods": ["etkf"]}}, "ranking": {}}


def config_at(config: Config, changes: Mapping[str, Any]) -> Config:
    """Return the config with these dotted keys changed."""
    if not changes:
        return config
    name = repr(sorted(changes.items()))
    if name not in config._points:
        layer: dict[str, Any] = {}
        for key, value in changes.items():
            *sections, last = key.split(".")
            inner = layer
            for section in sections:
                inner = inner.setdefault(section, {})
            inner[last] = value
        point = validate(Config, lay_over(config.as_given(), layer) | _ONE_SWEEP)
        check(point)
        config._points[name] = point
    return config._points[name]


def check_points(config: Config) -> None:
    """Give the values of swept config keys their types, and try each point before any job runs."""
    for name, sweep in config.sweeps.items():
        axes = {
            key: values for key, values in sweep.over.axes().items() if is_config_key(config, key)
        }
        with prefix_errors(f"sweeps.{name}.over"):
            count = math.prod(map(len, (axes | system_axes(config, sweep)).values()))
            if count > MOST_PARAMETER_SETS:
                raise InputError(
                    f"{count:,} points may each need a reanalysis; "
                    f"the limit is {MOST_PARAMETER_SETS:,}"
                )
            checked: dict[str, list] = {key: [] for key in axes}
            for values in itertools.product(*axes.values()):
                point = config_at(config, dict(zip(axes, values, strict=True)))
                for key in axes:
                    if (value := _value_of(point, key)) not in checked[key]:
                        checked[key].append(value)
        for key, typed in checked.items():
            setattr(sweep.over, key, sorted_points(typed) if are_numbers(typed) else typed)


def are_numbers(values: list) -> bool:
    """Tell whether all are numbers or null."""
    return all(value is None or type(value) in (int, float) for value in values)


def _value_of(config: Config, key: str) -> Any:
    if config.system.name == PAPER_SYSTEM:  # whose parameters end up in that section
        key = key.replace("system.parameters.", "nature.")
    value: Any = config
    for part in key.split("."):
        value = dict(value)[part]
    if (keyword := key.removeprefix("filter.")) in (
        config.filter.model_extra or {}
    ) and keyword != key:
        return setting_value(value, keywords_in(config)[keyword])
    return value
