"""Clocks, dates and durations, however they are written."""

import math
import re
from datetime import timedelta
from typing import Any, NamedTuple

import cftime
import numpy as np

from modelerror.base.durations import DAY, MONTH_SECONDS, MONTHS, SECONDS, read_interval
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

EPOCH = "seconds since 1970-01-01"
PLAIN, ELAPSED = "plain numbers", "elapsed time"
_FARTHEST_DATE = 9e12  # cftime counts microseconds in 64 bits
_CALENDARS = {
    "standard": "|standard|gregorian",
    "proleptic_gregorian": "proleptic(gregorian)?|iso8601",
    "noleap": "noleaps?|gregoriannoleap|365(d|days?)?",
    "all_leap": "allleap|366(d|days?)?",
    "360_day": "360(d|days?)?|thirtydaymonths",
    "julian": "julian",
    ELAPSED: "none|no(ne)?calendar",
}
_DATE_TEXT = re.compile(
    r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:[T_ .-]?(\d\d)(?:[:._]?(\d\d)(?:[:._]?(\d\d)(?:\.\d*)?)?)?)?"
    r" ?(?:Z|UTC|GMT|([-+]\d\d):?(\d\d))?"
)
# A date, a time of day and a zone: 2021-1-28 6:00:00.0 -6:00, or 20210128T06Z.
_ORIGIN = re.compile(
    r"(?:(?P<compact>\d{8})|(?P<year>-?\d{1,7})(?:[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?)?)"
    r"(?:(?:[T_ ]+|(?<=\d{8}))(?P<hour>\d\d?)"
    r"(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(\.\d*)?))?)?)?"
    r" *(?:Z|UTC|GMT)? *(?:(?:(?P<sign>[-+])|(?<= ))(?P<zone>\d\d??)(?::?(?P<zone_minutes>\d\d))?)?"
)


class Clock(NamedTuple):
    """Times are seconds in a CF calendar, ELAPSED seconds, or PLAIN numbers."""

    calendar: str
    resolution: float = 0.0  # how finely the file could store them

    @property
    def dated(self) -> bool:
        return self.calendar not in (PLAIN, ELAPSED)

    @property
    def in_seconds(self) -> bool:
        return self.calendar != PLAIN

    @property
    def scale(self) -> str:
        """Seconds since 1970 are the same instants in both Gregorian calendars."""
        return "standard" if self.calendar == "proleptic_gregorian" else self.calendar

    def date(self, time: float) -> Any:
        if abs(time) > _FARTHEST_DATE:
            raise InputError(f"a time of {time:.3g} s after 1970 is no date; give it with --dates")
        return cftime.num2date(round(time), EPOCH, self.calendar)

    def label(self, time: float) -> str:
        if self.dated and abs(time) <= _FARTHEST_DATE:
            return str(self.date(time))
        return self.span(time)

    def span(self, length: float) -> str:
        return str(Duration(length, self.in_seconds))


class ClockTimes(NamedTuple):
    values: Array
    clock: Clock


class Duration(NamedTuple):
    length: float
    in_seconds: bool  # or else a plain number

    def __str__(self) -> str:
        if self.in_seconds:
            return f"{self.length / 3600:g} h"
        return f"{self.length:g}"

    def as_flag(self) -> str:
        """As it can be typed, without rounding."""
        number, unit = float(self.length), "s" if self.in_seconds else ""
        if self.in_seconds and number % 900 == 0:
            number, unit = number / 3600, "h"
        return repr(number).removesuffix(".0") + unit


def calendar_named(name: object) -> str | None:
    letters = re.sub(r"[^a-z0-9]", "", str(name).lower())
    for calendar, spellings in _CALENDARS.items():
        if re.fullmatch(spellings, letters):
            return calendar
    return None


def seconds_of(date: Any) -> float:
    return float(cftime.date2num(date, EPOCH, date.calendar))


def add_months(date: Any, months: float) -> float:
    """Return the time that many months on. Decimals are a share of the month that they fall in."""
    if not math.isfinite(months):
        return np.nan
    whole = math.floor(months)
    begin, end = _months_on(date, whole), _months_on(date, whole + 1)
    return begin + (months - whole) * (end - begin)


def _months_on(date: Any, months: int) -> float:
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    first = date.replace(year=year, month=month + 1, day=1)
    return seconds_of(first + timedelta(days=min(date.day, first.daysinmonth) - 1))


def in_calendar(times: Array, clock: Clock, calendar: str) -> Array:
    """Return the same days and hours in another calendar. A day that it lacks is NaN."""
    moved = np.full(times.shape, np.nan)
    for at in np.flatnonzero(np.isfinite(times)):
        moved[at] = from_parts(clock.date(times[at]).timetuple()[:6], calendar)
    return moved


def from_parts(parts: tuple[int, ...], calendar: str) -> float:
    """Return the time of (year, month, day, …), or NaN if that is no date."""
    try:
        return seconds_of(cftime.datetime(*parts, calendar=calendar))  # type: ignore[arg-type, misc]
    except ValueError:
        return np.nan


def from_text(text: str, calendar: str = "standard") -> float:
    """Return the time of a text like `2021-01-28_06:00:00` or `2021012806`, or NaN if it is no
    date.
    """
    match = _DATE_TEXT.fullmatch(text.strip())
    if not match:
        return np.nan
    *parts, zone_hours, zone_minutes = match.groups()
    time = from_parts(tuple(int(part or 0) for part in parts), calendar)
    if zone_hours:
        time -= 3600 * int(zone_hours) + 60 * int(zone_hours[0] + zone_minutes)
    return time


def from_origin(text: str, calendar: str) -> Any:
    """Return the date after `since` in CF units.

    cftime would ignore a bare hour, and some zones.
    """
    match = _ORIGIN.fullmatch(text.strip().upper())
    # Without a time of day, the end of 28-01-2021 would pass for a zone.
    if not match or (match["sign"] and not match["hour"] and " " not in text.strip()):
        raise ValueError("its origin is no date")
    date = [*filter(None, match.group("year", "month", "day")), 1, 1][:3]
    if match["compact"]:
        date = [match["compact"][:4], match["compact"][4:6], match["compact"][6:]]
    clock = [float(part or 0) for part in match.group("hour", "minute", "second")]
    zone = 60 * int(match["zone"] or 0) + int(match["zone_minutes"] or 0)
    seconds = 3600 * clock[0] + 60 * clock[1] + clock[2]
    seconds += 60 * zone if match["sign"] == "-" else -60 * zone
    year, month, day = map(int, date)
    options = {"has_year_zero": True} if year == 0 else {}
    return cftime.datetime(year, month, day, calendar=calendar, **options) + timedelta(0, seconds)


def from_number(number: float, calendar: str = "standard", is_share: bool = False) -> float:
    """Return the time of YYYYMMDD[HH[MM[SS]]].

    Decimals are a share of the day, or else may be HHMMSS.
    """
    digits = str(int(number)) if np.isfinite(number) else ""
    if is_share:  # CDO's, whose years may have fewer digits
        digits = digits.zfill(8)
    elif len(digits) not in (8, 10, 12, 14) or not "1600" <= digits[:4] <= "2400":
        return np.nan
    share = number % 1
    if not is_share and abs(96 * share - round(96 * share)) > 1e-3:  # no whole quarter of an hour
        time = from_text(f"{digits}{round(share * 1e6):06}", calendar)
        if np.isfinite(time):
            return time
    return from_text(digits, calendar) + round(DAY * share)


def unit_seconds(unit: str) -> float | None:
    if unit in MONTHS:
        return MONTHS[unit] * MONTH_SECONDS
    return SECONDS.get(unit)


def read_duration(text: Any, what: str, signed: bool = False) -> Duration:
    interval = read_interval(text, what, signed)
    return Duration(interval.seconds, in_seconds=bool(interval.unit))


def read_length(text: str | float, what: str, clock: Clock | None, signed: bool = False) -> float:
    """A duration on this clock: with a unit, unless its times are plain numbers."""
    duration = read_duration(text, what, signed)
    in_seconds = clock is None or clock.in_seconds
    if duration.length and in_seconds and not duration.in_seconds:
        raise InputError(f"{what} {text!r} needs a unit, like 6h or 5d")
    if duration.length and duration.in_seconds and not in_seconds:
        raise InputError(f"{what} {text!r} must be a plain number, as the files' times are")
    return duration.length


def read_date(text: object, what: str, calendar: str = "standard") -> float:
    time = from_text(str(text), calendar)
    if np.isnan(time):
        raise InputError(
            f"{what} {text!r} must be a date of the {calendar} calendar, like 2021-01-28 or "
            "2021-01-28T06:00"
        )
    return time
