"""Convert a job's settings to plain data. Snakemake compares them, and a result stores them."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from modelerror.assimilation.method import Method

# The keys of these lie beside the others, as in the files of every release.
_SPREAD_OUT = ("parameter_set", "runs", "tuning", "spectrum")


def to_plain_data(settings: Any) -> Any:
    """Turn settings into dicts, lists, text and numbers.

    A field that changes no number, like the batch size, has `compare=False` and is left out.
    """
    if isinstance(settings, Method):
        return _method_as_data(settings)
    if isinstance(settings, list | tuple):
        return [to_plain_data(each) for each in settings]
    if isinstance(settings, Mapping):
        return {key: to_plain_data(value) for key, value in settings.items()}
    if callable(settings):
        return f"{settings.__module__}:{settings.__qualname__}"
    if is_dataclass(settings):
        compared = [field.name for field in fields(settings) if field.compare]
        return stored_parameters({name: getattr(settings, name) for name in compared})
    return settings


def stored_parameters(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attribute `parameters` of a file that was made with these settings."""
    plain: dict[str, Any] = {}
    for name, value in settings.items():
        if name in _SPREAD_OUT:
            plain |= to_plain_data(value)
        else:
            plain[name] = to_plain_data(value)
    return plain


def _method_as_data(method: Method) -> dict[str, Any]:
    """Use the keys of every release, so that their files can be compared with it."""
    return {
        "name": method.name,
        **method.shared,
        "treatment": to_plain_data(method.users_class),
        "keywords": to_plain_data(list(method.keywords.items())),
    }
