"""Tell the settings that treatments name themselves from the filter's and the system's."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from modelerror.base.errors import prefix_errors
from modelerror.base.settings import NEWER_KEYS, Setting
from modelerror.study.config.model import Config
from modelerror.study.config.parameters import with_type
from modelerror.treatments.catalogue import (
    built_in_settings,
    keywords_of,
    method_named,
    own_settings_of,
)


def keywords_in(config: Config, methods: Iterable[str] | None = None) -> dict[str, Setting]:
    """Return the settings of the treatments in `methods`, or of all."""
    if methods is None:
        return built_in_settings() | keywords_of(config.treatments)
    keywords: dict[str, Setting] = {}
    for name in methods:
        keywords |= own_settings_of(method_named(name, config.treatments), config.treatments)
    return keywords


def keyword_values(
    config: Config, method: str, changes: Mapping[str, Any], aliases: Collection[str] = ()
) -> dict[str, Any]:
    """Return what the config's `filter` section, and then `changes`, give to a treatment.

    A sweep or a tuner that sets one of the `aliases`, like `alpha`, wins over the section.
    """
    newer = config.filter.model_dump(include=set(NEWER_KEYS), exclude_defaults=True)
    values, typed_values = (config.filter.model_extra or {}) | newer | dict(changes), {}
    for key, setting in keywords_in(config, [method]).items():
        if key in changes or (key in values and setting.alias not in aliases):
            with prefix_errors(f"filter.{key}"):
                typed_values[key] = setting_value(values[key], setting)
    return typed_values


def setting_value(value: Any, setting: Setting) -> Any:
    """Return the value with its type, and refuse one outside any limits."""
    value = with_type(value, setting)
    if setting.limits is not None:
        setting.check(value)
    return value
