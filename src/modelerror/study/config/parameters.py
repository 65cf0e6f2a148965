"""Give a system's parameters their types. In a config they are text, and in a sweep floats."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

from modelerror.base.errors import InputError
from modelerror.base.settings import Setting
from modelerror.study.config.model import PAPER_SYSTEM, SPIN_UP_KEYS, Config
from modelerror.systems.catalogue import parameters_of

SYSTEM_PREFIX = "system."  # marks a swept parameter whose bare name means something else


def with_type(value: Any, parameter: inspect.Parameter | Setting | None) -> Any:
    """Convert a value by the constructor's annotation or default, or else by how it reads."""
    hints = {type(parameter.default).__name__, _name(parameter.annotation)} if parameter else set()
    if isinstance(value, list):
        return [with_type(each, None) for each in value]
    if isinstance(value, dict):
        return {key: with_type(each, None) for key, each in value.items()}
    if value is None or isinstance(value, bool) or "str" in hints:
        return value
    if str(value).lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        number = float(str(value).lower().replace(".nan", "nan").replace(".inf", "inf"))
    except ValueError:
        if hints & {"int", "float", "bool"}:
            wanted = "true or false" if "bool" in hints else "a number"
            raise InputError(f"{value!r} must be {wanted}") from None
        return value
    if math.isnan(number):
        raise InputError("must be a number, not NaN")
    if "float" in hints or not number.is_integer():
        return number
    return int(value) if str(value).isdecimal() else int(number)


def _name(annotation: Any) -> str:
    return getattr(annotation, "__name__", str(annotation))


def parameters(config: Config, swept: Mapping[str, float]) -> dict[str, Any]:
    """Return the keywords of the system's constructor, at one point of a sweep."""
    name, given = config.system.name, dict(config.system.parameters)
    if name == PAPER_SYSTEM:
        given = config.nature.model_dump(exclude=SPIN_UP_KEYS)
    named = parameters_of(name) if swept else {}
    bare = {key.removeprefix(SYSTEM_PREFIX): value for key, value in swept.items()}
    return given | {key: with_type(value, named.get(key)) for key, value in bare.items()}
