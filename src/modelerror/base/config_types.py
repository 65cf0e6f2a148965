"""These types check the values of a config, and the same settings in the public functions."""

import math
import re
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from modelerror.base.errors import InputError, normalize_name, suggest_nearest
from modelerror.base.settings import (
    ALPHA,
    INFLATION,
    LAG,
    MEMORY,
    NOISE_LENGTH,
    NOISE_STD,
    RELAXATION,
    Setting,
)


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def sorted_points(values: list) -> list:
    return sorted(set(values), key=lambda value: math.inf if value is None else value)


def _unique(values: list) -> list:
    return list(dict.fromkeys(values))


def _word(value: Any) -> Any:
    return normalize_name(value) if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """Let text like `1e6` pass as a whole number."""
    written = isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d\d?", value)
    return float(value) if written else value


AS_LIST = BeforeValidator(as_list), Field(min_length=1, max_length=1000)
SORTED, UNIQUE = AfterValidator(sorted_points), AfterValidator(_unique)
WORD, WHOLE = BeforeValidator(_word), BeforeValidator(_whole)


def limits_of(setting: Setting) -> Any:
    assert setting.limits is not None
    return Field(ge=setting.limits[0], le=setting.limits[1])


Whole = Annotated[int, WHOLE]
MethodName = Annotated[str, WORD]
Inflation = Annotated[float, limits_of(INFLATION)]
Radius = Annotated[float, Field(gt=0, le=1e30)]
Alpha = Annotated[float, limits_of(ALPHA)]
Members = Annotated[int, Field(ge=2, le=10_000), WHOLE]
Variance = Annotated[float, Field(gt=0, le=1e60)]
Coupling = Annotated[float, Field(ge=0, le=1000)]
Relaxation = Annotated[float, limits_of(RELAXATION)]
Lag = Annotated[int, limits_of(LAG), WHOLE]
Memory = Annotated[float, limits_of(MEMORY)]
NoiseLength = Annotated[float, limits_of(NOISE_LENGTH)]
NoiseStd = Annotated[float, limits_of(NOISE_STD)]
Interval = Annotated[float, Field(gt=0, le=1e12)]
Cycles = Annotated[int, Field(ge=1, le=10**9), WHOLE]
Step = Annotated[int, Field(ge=1, le=10**6), WHOLE]
Days = Annotated[float, Field(gt=0, le=1e6)]
Realizations = Annotated[int, Field(ge=1, le=1_000_000), WHOLE]
Steps = Annotated[int, Field(ge=20, le=10**9), WHOLE]
Inflate = Annotated[Literal["gain", "ensemble"], WORD]


def config_key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, validate_default=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _empty(cls, given: Any) -> Any:
        return {} if given is None else given


def validate(section: type[BaseModel], values: Mapping[str, Any], where: str = "") -> Any:
    """Return the section with these values. `where` is put before the key in an error."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        raise InputError(where + _explain(error, section)) from None


def _explain(refusal: ValidationError, model: type[BaseModel]) -> str:
    """Word the first fault in one line, with the key, the value and what is allowed."""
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
