"""Check the options of `estimate` and `perturb`, once. Their docstrings explain each."""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from modelerror.archives.describe import calendars, limits
from modelerror.archives.describe.fields import NONE, Hints
from modelerror.archives.formats.catalogue import Inputs
from modelerror.base.errors import InputError
from modelerror.estimation.statistics.model_error import BIAS_SIGNS

WRITES = ("state", "increment", "tendency")


def as_list(value: Any) -> list[Any]:
    """Return one value or several, as a list."""
    if value is None:
        return []
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return [value]
    return list(value)


def _require_one_of(value: object, allowed: Collection[object], what: str) -> None:
    if value is not None and value not in allowed:
        raise InputError(f"{what} must be one of {list(allowed)}, not {value!r}")


def _number(value: Any, flag: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{flag}: {value!r} is no number") from None


def _whole_number(value: Any, what: str) -> int:
    """Return a Python integer, since NumPy's would name another stream of draws."""
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"the {what} must be a whole number from 0 up, not {value}")
    return int(value)


@dataclass(kw_only=True)
class Reading:
    """This holds what the user says about the files, in place of our guesses."""

    time_dim: str | None = None
    time_is: str | None = None
    dates: Sequence[str] | None = None
    date_pattern: str | Sequence[str] | None = None
    calendar: str | None = None
    lead: str | float | None = None
    lead_units: str | None = None
    ensemble_dim: str | None = None
    missing: float | str | Sequence[float | str] | None = None
    ignore: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        _require_one_of(self.time_is, ("start", "valid"), "time_is")
        if self.lead_units is not None and not calendars.unit_seconds(self.lead_units):
            raise InputError(
                f"the lead units must be like hours or months, not {self.lead_units!r}"
            )
        if self.calendar is not None:
            calendar = calendars.calendar_named(self.calendar)
            if calendar in (None, calendars.ELAPSED):
                raise InputError(
                    "the calendar must be standard, proleptic_gregorian, noleap, all_leap, 360_day "
                    f"or julian, not {self.calendar!r}"
                )
            self.calendar = calendar
        self.dates = [str(date) for date in as_list(self.dates)] or None
        fills = [
            fill if fill == NONE else _number(fill, "--missing") for fill in as_list(self.missing)
        ]
        self.missing = fills or None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options from arguments or flags, which have others too."""
        return cls(
            **{
                field.name: arguments[field.name]
                for field in fields(cls)
                if field.name in arguments
            }
        )

    def hints(self, **more: Any) -> Hints:
        keys = ("time_dim", "time_is", "ensemble_dim", "calendar", "lead_units")
        return Hints(**{key: getattr(self, key) for key in keys} | more)


@dataclass(kw_only=True)
class Choices(Reading):
    """These say which increments `estimate` reads. Statistics store these, to find them again."""

    variables: Mapping[str, Sequence[str]] = dataclasses.field(
        default_factory=dict
    )  # (analysis, forecast)
    levels: float | Sequence[float] | None = None
    forecast_time_dim: str | None = None
    forecast_dates: Sequence[str] | None = None
    shift: str | float | None = None
    period: Sequence[str | float] | None = None
    rates: str | Sequence[str] | None = None
    valid_range: str | None = None
    reanalysis_interval: str | float | None = None
    slope: bool | None = None
    level_dims: str | Sequence[str] | None = None
    uniform: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.level_dims and not self.slope:
            raise InputError("--level-dims is for --slope")
        if self.uniform and not self.slope:
            raise InputError("--uniform is for --slope")
        _require_one_of(self.valid_range, ("use", "ignore"), "valid_range")
        self.period = [str(end) for end in as_list(self.period)] or None
        if self.period and len(self.period) != 2:
            raise InputError(f"the period must be a first and a last day, not {self.period!r}")
        self.rates = None if self.rates is None else as_list(self.rates) or [NONE]
        self.levels = [_number(level, "--levels") for level in as_list(self.levels)] or None
        self.forecast_dates = [str(date) for date in as_list(self.forecast_dates)] or None


@dataclass(kw_only=True)
class PerturbOptions(Reading):
    """These are the options of `perturb`."""

    seed: int
    alpha: float = 1.0
    alpha_mean: float | None = None
    alpha_random: float | None = None
    alpha_slope: float | None = None
    damping_centre: float = 1.0
    bias_sign: str = "derived"
    member: int | None = None
    centre: bool | int = False
    bounds: Mapping[str, Sequence[float | None]] | None = None
    rename: Mapping[str, str] | None = None
    variables: str | Sequence[str] | None = None
    write: str = "state"
    resample: Inputs | bool = False
    window: str | None = None
    valid_time: str | None = None
    any_mask: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_one_of(self.bias_sign, BIAS_SIGNS, "the bias sign")
        _require_one_of(self.write, WRITES, "write")
        for key in ("alpha", "alpha_mean", "alpha_random", "alpha_slope", "damping_centre"):
            if not 0 <= (getattr(self, key) or 0) < math.inf:
                raise InputError(
                    f"{key} must be a finite number from 0 up, not {getattr(self, key)}"
                )
        self.seed = _whole_number(self.seed, "seed")
        if self.member is not None:
            self.member = _whole_number(self.member, "member")
        if isinstance(self.centre, bool | np.bool_):
            self.centre = bool(self.centre)
        else:
            self.centre = _whole_number(self.centre, "centre")
            limits.refuse_above(self.centre, limits.MOST_CENTRED, "members for --centre")
        for name, ends in (self.bounds or {}).items():
            numbers = [end for end in ends if end is not None]
            if len(ends) != 2 or numbers != sorted(numbers) or np.isnan(numbers).any():
                raise InputError(f"the bounds of {name!r} must be a low and a high one, not {ends}")
        if self.window is not None and self.resample is False:
            raise InputError("--window is for --resample")

    @property
    def mean_amplitude(self) -> float:
        """Return the factor on the mean, with its sign."""
        alpha = self.alpha if self.alpha_mean is None else self.alpha_mean
        return BIAS_SIGNS[self.bias_sign] * alpha

    @property
    def slope_amplitude(self) -> float:
        return self.alpha if self.alpha_slope is None else self.alpha_slope

    @property
    def random_amplitude(self) -> float:
        return self.alpha if self.alpha_random is None else self.alpha_random
