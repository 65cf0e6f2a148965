"""Parse all durations, such as 6h, 1 month, 23h60min, P1D or a plain number."""

import datetime
import math
import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from modelerror.base.errors import InputError

DAY = 86_400
SECONDS = {
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["microseconds"], 1e-6),
    **dict.fromkeys(["milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    **dict.fromkeys(["d", "day", "days"], DAY),
}
MONTHS = {
    **dict.fromkeys(["mo", "mos", "month", "months"], 1),
    **dict.fromkeys(["y", "yr", "yrs", "year", "years"], 12),
}
MONTH_SECONDS = 365.25 * DAY / 12  # of a duration; dates move by the calendar's own months
# The frequencies of pandas. Their capitals matter, since "ms" is a millisecond and "m" a minute.
_MONTHS_OF_FREQUENCY = {"M": 1, "MS": 1, "ME": 1, "QS": 3, "QE": 3, "YS": 12, "YE": 12}
_NUMBER_AND_UNIT = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*([A-Za-z]*)"


class Interval(NamedTuple):
    """An Interval is a length of time. Without a unit it is in the model's own."""

    length: float
    unit: Literal["", "seconds", "months"]

    @property
    def seconds(self) -> float:
        """Return the length in seconds, with an average month for each month."""
        return self.length * MONTH_SECONDS if self.unit == "months" else self.length

    def __str__(self) -> str:
        if self.unit == "seconds":
            return f"{self.length / 3600:g} h"
        return f"{self.length:g} {self.unit}".strip()


def read_interval(given: Any, what: str, signed: bool = False) -> Interval:
    """Read text, a number, a timedelta or a frequency of pandas. `what` names it in an error."""
    try:
        interval = _interval_of(given)
    except (TypeError, ValueError, OverflowError):
        interval = Interval(math.nan, "")
    if not math.isfinite(interval.length) or not (signed or interval.length > 0):
        kind = "a" if signed else "a positive"
        raise InputError(f"{what} {given!r} must be {kind} duration, like 6h, 1d, 1 month or 0.05")
    return interval


def _interval_of(given: Any) -> Interval:
    if isinstance(given, datetime.timedelta | np.timedelta64):
        return Interval(pd.Timedelta(given).total_seconds(), "seconds")
    if isinstance(given, pd.offsets.BaseOffset):
        given = given.freqstr.partition("-")[0]  # without the anchor of "YS-JAN" or "W-SUN"
    if not isinstance(given, str):
        return Interval(float(given), "")

    text = given.strip()
    if simple := re.fullmatch(_NUMBER_AND_UNIT, text):
        number, unit = simple.groups()
        if not unit:
            return Interval(float(number), "")
        count = float(number or 1)
        if months := _MONTHS_OF_FREQUENCY.get(unit) or MONTHS.get(unit.lower()):
            return Interval(count * months, "months")
        if unit.lower() in SECONDS:
            return Interval(count * SECONDS[unit.lower()], "seconds")
        text = f"{number or 1}{unit}"
    if iso := re.fullmatch(r"P(?:(\d+)Y)?(?:(\d+)M)?", text):  # pandas would read M as minutes
        return Interval(12 * float(iso[1] or 0) + float(iso[2] or 0), "months")
    if not text.startswith("P"):  # pandas wants these two units in these cases
        text = re.sub(r"(?<=[\d ])d(?![a-z])", "D", text.replace("H", "h"))
    return Interval(pd.Timedelta(text).total_seconds(), "seconds")
