"""A job's settings as plain data. Snakemake compares them, and a result stores them."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from modelerror.assimilation.method import Method

# The keys of these lie beside the others, as in the files of every release.
_SPREAD_OUT = ("parameter_set", "runs", "tuning", "spectrum")


def to_plain_data(settings: Any) -> Any:
    """A field that changes no number, like the batch size, has `compare=False` and is left out."""
    if isinstance(settings, Method):
        return _written_method(settings)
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
    """The attribute `parameters` of a file that was made with these settings."""
    plain: dict[str, Any] = {}
    for name, value in settings.items():
        if name in _SPREAD_OUT:
            plain |= to_plain_data(value)
        else:
            plain[name] = to_plain_data(value)
    return plain


def _written_method(method: Method) -> dict[str, Any]:
    """Under the keys that every release has used, so that their files can be compared with it."""
    own = {key: getattr(method, key) for key in ("name", *Method.OWN_FIELDS)}
    theirs = method.users_class
    return (
        own
        | dict(method.shared)
        | {"treatment": to_plain_data(theirs), "keywords": to_plain_data(method.keywords)}
    )
