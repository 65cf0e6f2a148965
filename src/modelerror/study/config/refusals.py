"""Word a refusal by the config model for the person who wrote the config."""

import typing
from typing import Any

from pydantic import BaseModel, ValidationError

from modelerror.base.errors import suggest_nearest


def explain(refusal: ValidationError, model: type[BaseModel]) -> str:
    """The first fault, in a line: the key, the value and what is allowed."""
    error = refusal.errors()[0]
    path = [part for part in error["loc"] if isinstance(part, str) and part != "[key]"]
    where, value = ".".join(path), error["input"]
    if error["type"] == "extra_forbidden":
        known = _section(model, path[:-1]).model_fields
        return f"{where}: unknown key; {suggest_nearest(path[-1], known)}"
    if error["type"] == "missing":
        return f"{where} is missing"
    why = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if error["type"] in ("model_type", "dict_type"):
        why = "must be a section of 'key: value' pairs"
    shown = "(empty)" if value is None else str(value)
    shown = shown if shown.isprintable() else repr(shown)
    if len(shown) > 60:
        shown = f"{shown[:60]}…"
    return f"{where} = {shown}: {why.split(', unable to')[0]}"


def _section(kind: Any, path: list[str]) -> type[BaseModel]:
    for part in path:
        named = typing.get_origin(kind) is dict
        kind = typing.get_args(kind)[1] if named else kind.model_fields[part].annotation
    return kind
