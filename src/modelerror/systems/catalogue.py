"""Find a system by its name, and build it."""

import inspect
from collections.abc import Mapping
from typing import Any

from modelerror.base.errors import InputError, suggest_nearest
from modelerror.base.own_code import import_class
from modelerror.systems.plain import METHODS, Plain
from modelerror.systems.protocol import MOST, Dynamics

# By path, like a user's, so that a job neither imports nor depends on the systems it does not run.
BUILT_IN = {
    "lorenz96": "modelerror.systems.lorenz96.system:Lorenz96",
    "wilks": "modelerror.systems.wilks:Wilks",
    "kuramoto_sivashinsky": "modelerror.systems.kuramoto_sivashinsky:KuramotoSivashinsky",
    "lorenz05": "modelerror.systems.lorenz05:Lorenz05",
    "sqg": "modelerror.systems.sqg.system:Sqg",
    "sqg_sharp": "modelerror.systems.sqg.system:SharpSqg",
}


def path_of(name: str) -> str:
    if name not in BUILT_IN and not {":", "."} & set(name):
        raise InputError(
            f"unknown system {name!r}; {suggest_nearest(name, BUILT_IN)}, or module:Class"
        )
    return BUILT_IN.get(name, name)


def class_of(name: str) -> type:
    kind = import_class(path_of(name))
    if not isinstance(kind, type):
        raise InputError(f"{name} must be a class")
    if not issubclass(kind, Dynamics):
        for method, argument in METHODS.items():
            if not callable(getattr(kind, method, None)):
                raise InputError(f"{kind.__name__} has no method {method}({argument})")
    return kind


def parameters_of(name: str) -> dict[str, inspect.Parameter]:
    """Return the keywords that a system's constructor names, except `interval`."""
    return {
        key: each
        for key, each in inspect.signature(class_of(name)).parameters.items()
        if key != "interval" and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }


def takes(name: str, key: str) -> bool:
    parameters = inspect.signature(class_of(name)).parameters.values()
    takes_any_keyword = any(each.kind is each.VAR_KEYWORD for each in parameters)
    return key in parameters_of(name) or (
        takes_any_keyword and key != "interval" and key.isidentifier()
    )


def build(name: str, parameters: Mapping[str, Any], interval: float) -> Dynamics:
    kind = class_of(name)
    for key, value in parameters.items():
        if name in BUILT_IN and isinstance(value, int) and value > MOST:
            raise InputError(f"{key} = {value:,}: no built-in system counts past {MOST:,}")
    try:
        system = kind(interval=interval, **parameters)
    except InputError:
        raise
    except Exception as error:  # the user's code may raise anything
        given = "".join(f", {key}={value!r}" for key, value in parameters.items())
        raise InputError(
            f"{kind.__name__}(interval={interval:g}{given}) failed: {type(error).__name__}: {error}"
        ) from error
    return system if isinstance(system, Dynamics) else Plain(system, interval, f"{kind.__name__}.")
