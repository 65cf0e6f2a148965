"""Find the variables that tell the time, and decode them."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import cftime
import numpy as np

from modelerror.archives.describe import calendars, limits
from modelerror.archives.describe.arrays import Variable, texts
from modelerror.archives.describe.calendars import ELAPSED, PLAIN, Clock, ClockTimes
from modelerror.archives.describe.packing import packing_of
from modelerror.base import durations
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

DATE_NAMES = (
    r"x?times?(_?(counter|str|string|stamp|iso))?|(valid|verif\w*|current|analysis)_?(date|"
    r"time)(time)?|c?dates?(_?time)?|yyyymmdd(hh)?|ymdh?"
)
START_NAMES = (
    r"(forecast_)?ref(erence)?_?(time|date)|init(ial(i[sz]ation)?)?(_?(time|date))?\d?|(start|base|"
    r"issue)_?(time|date)"
)
LEAD_NAMES = (
    r"steps?|leads?(_?times?)?|prediction_timedelta|(forecast|fcst)_?(period|hour|time|lead|step|"
    r"length)\d?|fh(ou)?r"
)
_TIME_NAMES = f"{DATE_NAMES}|{START_NAMES}|{LEAD_NAMES}|datesec"


class UnreadableTime(InputError):
    """This error stops nothing if the user gives the dates."""


def like(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, name.lower()))


def is_time(variable: Variable) -> bool:
    """Recognize a time by its type, its CF attributes, or the name `time`."""
    return (
        variable.dtype.kind in "Mm"
        or " since " in variable.text("units")
        or variable.text("axis") == "T"
        or variable.text("standard_name") in ("time", "forecast_period")
        or variable.name.lower() == "time"
        or _holds_cftime(variable)
    )


def tells_time(variable: Variable) -> bool:
    """Tell whether a variable is a time, or has another usual name of one."""
    if len(variable.dims) <= 2 and like(_TIME_NAMES, variable.name):
        return True
    return is_time(variable) or variable.text("cartesian_axis") == "T"


def _holds_cftime(variable: Variable) -> bool:
    if variable.dtype.kind != "O" or len(variable.dims) > 2 or not variable.size:
        return False
    first = variable.part(dict.fromkeys(variable.dims, 0))
    return isinstance(first.flat[0], cftime.datetime)


def calendar_of(attrs: Mapping[str, Any], named_by_user: str | None) -> str:
    """Return the calendar that attributes name.

    The user's stands in where they name none that we know.
    """
    name = str(attrs.get("calendar", attrs.get("calendar_type", "")))
    calendar = calendars.calendar_named(name)
    if named_by_user and (not name or calendar in (None, ELAPSED)):
        return named_by_user
    if calendar is None:
        raise UnreadableTime(f"unknown calendar {name!r}; name one with --calendar")
    return calendar


def read_times(
    variable: Variable, file_attrs: Mapping[str, Any], calendar: str | None
) -> ClockTimes | None:
    """Decode a variable's times. A missing one is NaN, and None means that it holds no times.

    `file_attrs` name the calendar of dates that have none of their own, like those in text.
    """
    count = variable.size
    if variable.dtype == "S1" and count and variable.shape:
        count //= variable.shape[-1]
    limits.refuse_above(count, limits.MOST_TIMES, f"times in {variable.name!r}")
    values = variable.values
    if values.dtype.kind == "M":
        seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return ClockTimes(np.asarray(seconds), Clock("proleptic_gregorian"))
    if values.dtype.kind == "m":
        return ClockTimes(np.asarray(values / np.timedelta64(1, "s")), Clock(ELAPSED))
    if _holds_cftime(variable):
        own_calendar = values.flat[0].calendar
        seconds = cftime.date2num(values, calendars.EPOCH, own_calendar)
        return ClockTimes(np.asarray(seconds, float), Clock(own_calendar))
    if not variable.is_numeric:
        return _spelled_out(calendars.from_text, texts(variable), calendar_of(file_attrs, calendar))

    numbers = packing_of(variable).without_valid_range().decode(values)
    numbers[numbers < -9e18] = np.nan  # how xarray stores NaT
    rounding = 0.0
    if values.dtype.kind == "f":
        rounding = float(np.spacing(np.nanmax(np.abs(numbers), initial=0).astype(values.dtype)))
    unit, since, origin = variable.text("units").lower().partition(" since ")
    if since:
        own_calendar = calendar_of(variable.attrs, calendar)
        return _since(numbers, rounding, unit.strip(), origin.strip(), own_calendar)
    if unit in durations.SECONDS:
        return _elapsed_times(numbers, rounding, durations.SECONDS[unit])
    dates = None
    if rounding <= 0.01:  # single precision cannot hold a number like 20210128
        read = partial(calendars.from_number, is_share=unit == "day as %y%m%d.%f")
        dates = _spelled_out(read, numbers, calendar_of(file_attrs, calendar))
    return dates or ClockTimes(numbers, Clock(PLAIN, rounding))


def _elapsed_times(numbers: Array, rounding: float, seconds: float) -> ClockTimes:
    return ClockTimes(numbers * seconds, Clock(ELAPSED, rounding * seconds))


def _since(numbers: Array, rounding: float, unit: str, origin: str, calendar: str) -> ClockTimes:
    seconds = calendars.unit_seconds(unit)
    # Idealized models count from 0000-00-00 or from "midnight", which are no dates.
    if seconds and (calendar == ELAPSED or re.match(r"0+-0+-0+\b|midnight", origin)):
        return _elapsed_times(numbers, rounding, seconds)
    try:
        start = calendars.from_origin(origin, calendar)
        if seconds is None:  # a unit that only cftime knows, like common_years
            seconds = calendars.seconds_of(cftime.num2date(1, f"{unit} since 1970-01-01", calendar))
        if unit in durations.MONTHS:
            months = numbers * durations.MONTHS[unit]
            times = np.vectorize(calendars.add_months, [float], excluded=[0])(start, months)
        else:
            times = cftime.date2num(start, calendars.EPOCH, calendar) + numbers * seconds
    except (ValueError, TypeError, OverflowError) as error:
        raise UnreadableTime(f"cannot read the units '{unit} since {origin}' ({error})") from None
    return ClockTimes(np.asarray(times), Clock(calendar, rounding * seconds))


def _spelled_out(
    read: Callable[[Any, str], float], values: Array, calendar: str
) -> ClockTimes | None:
    """Read dates that are text or numbers like 20210128, or return None if one is no date."""
    if calendar == ELAPSED:
        calendar = "standard"
    times = np.full(values.shape, np.nan)
    present = values != "" if values.dtype.kind == "U" else np.isfinite(values)
    for at in np.flatnonzero(present):
        times.flat[at] = read(values.flat[at], calendar)
        if np.isnan(times.flat[at]):
            return None
    if not present.any():
        return None
    return ClockTimes(times, Clock(calendar))
