"""Give fields the dates that the user states: outright, by the file's name, or in a calendar."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modelerror.archives.describe import calendars
from modelerror.archives.describe.calendars import ELAPSED, Clock
from modelerror.archives.describe.fields import Field, Timing
from modelerror.archives.match import file_names
from modelerror.archives.match.choices import Reading, as_list
from modelerror.base import durations
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

BY_NAME = "the file names"
_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2, "s": 5}


def _with_dates(field: Field, clock: Clock, times: Array, origin: str) -> Field:
    timing = replace(field.timing, clock=clock, times=times, origin=origin, problem="")
    return replace(field, timing=timing)


def _calendar_for(timing: Timing, reading: Reading) -> str:
    if reading.calendar:
        return reading.calendar
    return timing.clock.calendar if timing.clock and timing.clock.dated else "standard"


def in_named_calendar(field: Field, calendar: str) -> Field:
    """A file that names another calendar keeps its days and hours."""
    timing, clock = field.timing, Clock(calendar)
    if timing.clock is None or not timing.clock.dated or timing.clock.calendar == clock.calendar:
        return field
    times = calendars.in_calendar(timing.times, timing.clock, calendar)
    return _with_dates(field, Clock(calendar, timing.clock.resolution), times, timing.origin)


def by_file_name(fields: list[Field], label: str, reading: Reading) -> list[Field]:
    """The name dates a file's first time, or its start. The other times keep their distance."""
    calendar = _calendar_for(fields[0].timing, reading)
    date = _date_in_name(label, as_list(reading.date_pattern), calendar)
    if date is None:
        if all(field.timing.clock and field.timing.clock.dated for field in fields):
            return fields
        patterns = " or ".join(as_list(reading.date_pattern))
        raise InputError(f"{label} has no dates, and its name does not hold {patterns}")
    first = min(np.nanmin(field.timing.times, initial=np.inf) for field in fields)
    redated = []
    for field in fields:
        timing = field.timing
        has_spacing = timing.clock is not None and timing.clock.in_seconds and np.isfinite(first)
        if reading.time_is == "start":
            offsets = _leads(timing, label)
            field = replace(field, timing=replace(timing, leads=offsets, sure_of_leads=True))
        elif has_spacing:
            offsets = timing.times - first
        elif len(timing.times) == 1:
            offsets = np.zeros(1)
        else:
            raise InputError(
                f"{label} holds {len(timing.times)} times, and its name can date only one. Give "
                "--dates FIRST STEP in place of --date-pattern"
            )
        redated.append(_with_dates(field, Clock(calendar), date + offsets, BY_NAME))
    return redated


def _leads(timing: Timing, label: str) -> Array:
    if timing.clock and timing.clock.in_seconds and np.isfinite(timing.leads).all():
        return timing.leads
    if timing.clock and timing.clock.calendar == ELAPSED:
        return timing.times
    raise InputError(
        f"the date in {label} is to be the start, but the file has no lead; give --shift in place "
        "of --time-is"
    )


def _date_in_name(label: str, patterns: Sequence[str], calendar: str) -> float | None:
    for pattern in patterns:
        matches = list(re.finditer(_as_expression(pattern), label))
        if matches:
            parts = {key: int(digits) for key, digits in matches[-1].groupdict().items()}
            time = _time_of(parts, calendar)
            if np.isnan(time):
                raise InputError(f"{matches[-1][0]!r} in {label} is no {calendar} date")
            return time
    return None


def _as_expression(pattern: str) -> str:
    """`*` is any text. A number does not begin or end within another."""
    expression, seen = "", set()
    for piece in re.findall(r"%.?|.", pattern):
        key = piece[1:]
        if piece == "*":
            expression += ".*?"
        elif not piece.startswith("%"):
            expression += re.escape(piece)
        elif key not in _DIGITS:
            known = " ".join(f"%{key}" for key in _DIGITS)
            raise InputError(f"--date-pattern {pattern}: {piece} is unknown; there are {known}")
        else:
            expression += f"(?P={key})" if key in seen else rf"(?P<{key}>\d{{{_DIGITS[key]}}})"
            seen.add(key)
    if not seen & {"Y", "y"}:
        raise InputError(f"--date-pattern {pattern} needs a year, like %Y%m%d%H")
    before = r"(?<!\d)" if pattern.startswith("%") else ""
    after = r"(?!\d)" if pattern[-2:-1] == "%" else ""
    return before + expression + after


def _time_of(parts: dict[str, int], calendar: str) -> float:
    year = parts["Y"] if "Y" in parts else 1969 + (parts["y"] - 69) % 100
    date = year, parts.get("m", 1), parts.get("d", 1), *(parts.get(key, 0) for key in "HMS")
    later = (parts.get("j", 1) - 1) * durations.DAY + parts.get("s", 0)
    return calendars.from_parts(date, calendar) + later


def outright(fields: list[Field], dates: Sequence[str], reading: Reading) -> list[Field]:
    """`dates` has one for each stored time of a variable, in order; or the first and a step."""
    if any(field.timing.crossed for field in fields):
        raise InputError(
            f"--dates cannot date {fields[0].source.label}, which has several starts and leads; "
            "--shift moves its times"
        )
    calendar = _calendar_for(fields[0].timing, reading)
    ranks = _ranks(fields, by_member=len(dates) != sum(len(field.timing.times) for field in fields))
    times = _times(dates, 1 + max(rank.max(initial=0) for rank in ranks), calendar, fields[0])
    clock = Clock(calendar)
    return [
        _with_dates(field, clock, times[rank], "as given")
        for field, rank in zip(fields, ranks, strict=True)
    ]


def _ranks(fields: list[Field], by_member: bool) -> list[Array]:
    """Return each record's place among all, or among those of its member if the files name that."""
    seen, ranks = Counter[object](), []
    for field in fields:
        member = None
        if by_member:
            member = field.members.number, file_names.member_in(field.source.label)
        ranks.append(seen[member] + np.arange(len(field.timing.times)))
        seen[member] += len(field.timing.times)
    return ranks


def _times(dates: Sequence[str], count: int, calendar: str, example: Field) -> Array:
    step = re.fullmatch(r"(\d*\.?\d+) ?([a-z]+)", dates[-1]) if len(dates) == 2 else None
    if step:
        first = calendars.read_date(dates[0], "--dates", calendar)
        length = calendars.read_length(dates[1], "the step of --dates", None)
        if step[2] not in durations.MONTHS:
            return first + length * np.arange(count)
        start, months = Clock(calendar).date(first), length / durations.MONTH_SECONDS
        return np.array([calendars.add_months(start, months * rank) for rank in range(count)])
    if len(dates) != count:
        raise InputError(
            f"{len(dates)} dates were given, but {example.name!r} has {count} times, from "
            f"{example.source.label} on. Give one for each, or the first and a step like 6h"
        )
    return np.array([calendars.read_date(date, "--dates", calendar) for date in dates])
