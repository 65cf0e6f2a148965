"""Tell the treatments' own keywords from the filter's settings and the system's."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from modelerror.base.errors import under
from modelerror.config.model import Config
from modelerror.config.parameters import typed
from modelerror.experiment.methods import AMPLITUDES, RUN_KEYS, named
from modelerror.systems import catalogue

FILTER_PREFIX = "filter."  # marks a swept keyword whose bare name means something else


def keywords_in(
    config: Config, methods: Iterable[str] | None = None
) -> dict[str, inspect.Parameter]:
    """Those of the treatments in `methods`, or of all."""
    keywords = {}
    if methods is None:
        keywords, methods = dict(AMPLITUDES), [f"etkf_{label}" for label in config.treatments]
    for name in methods:
        keywords |= named(name, config.treatments).own_keywords
    return keywords


def swept_keyword(config: Config, key: str) -> str | None:
    """The keyword that a key of a sweep names, if any. A bare name is the system's first."""
    bare = key.removeprefix(FILTER_PREFIX)
    if bare in keywords_in(config) and (
        key != bare or not catalogue.takes(config.system.name, key)
    ):
        return bare
    return None


def of_system(config: Config, axes: Mapping[str, list]) -> dict[str, list]:
    """The swept keys whose values each have their own nature run."""
    return {
        key: values
        for key, values in axes.items()
        if key not in RUN_KEYS and not swept_keyword(config, key)
    }


def keyword_values(config: Config, method: str, changes: Mapping[str, Any]) -> dict[str, Any]:
    """What the config's `filter` section, and then `changes`, give to a method's treatment."""
    values, typed_values = (config.filter.model_extra or {}) | dict(changes), {}
    for key, argument in keywords_in(config, [method]).items():
        if key in values:
            with under(f"filter.{key}"):
                typed_values[key] = typed(values[key], argument)
    return typed_values
