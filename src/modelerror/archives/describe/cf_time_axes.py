"""Find every variable and attribute of a group that may give the time of its fields."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modelerror.archives.describe import cf_dates, limits
from modelerror.archives.describe.arrays import Group, Variable, texts, variable_in_memory
from modelerror.archives.describe.calendars import ELAPSED, PLAIN, Clock, ClockTimes
from modelerror.archives.describe.cf_dates import LEAD_NAMES, START_NAMES, UnreadableTime, like
from modelerror.archives.describe.fields import Hints
from modelerror.base import durations
from modelerror.base.kernels.arrays import Array

_NO_DATES = r"\w*(_bnds|_bounds|_written)|advance_to_time|average_(t1|t2|dt)|creat\w+|process\w+"
_DATE_IN_TEXT = r"\d{4}[-/]\d\d?[-/]\d|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}|(19|20)\d{6}"
_IN_HOURS = r"\w*(hour|hr)"
_DATE_ATTRIBUTES = [  # the likeliest first
    r"valid(ity)?_?(date_?)?(time|date)",
    r"(analysis|increment|cycle)_?(time|date)",
    r"c?date(_?time)?|time|time_coverage_start",
    START_NAMES,
]
# The end of the name of a day → that of the variable with the seconds since its midnight.
_SECONDS_BESIDE = {"days?": "sec(ond)?s?", "date": "(date)?sec", "ymd": "tod"}


@dataclass(frozen=True, eq=False)
class TimeAxis:
    name: str
    dims: tuple[str, ...]
    values: Array
    clock: Clock
    standard_name: str = ""
    units: str = ""

    @property
    def is_start(self) -> bool:
        if self.standard_name == "forecast_reference_time":
            return True
        return self.standard_name != "time" and like(START_NAMES, self.name)

    @property
    def is_lead(self) -> bool:
        return self.standard_name == "forecast_period" or like(LEAD_NAMES, self.name)

    def by_record(self, sizes: Mapping[str, int]) -> Array:
        """Return the axis's value at each record of these dimensions, the last of which runs
        fastest.
        """
        order = [self.dims.index(dim) for dim in sizes if dim in self.dims]
        shape = [size if dim in self.dims else 1 for dim, size in sizes.items()]
        values = np.asarray(self.values).transpose(order).reshape(shape)
        return np.broadcast_to(values, tuple(sizes.values())).ravel()


def axis_of(variable: Variable, group: Group, hints: Hints) -> TimeAxis | None:
    times = cf_dates.read_times(variable, _calendar_holder(group), hints.calendar)
    if times is None:
        return None
    dims = variable.dims[: np.ndim(times.values)]
    units = variable.text("units").lower()
    return TimeAxis(variable.name, dims, *times, variable.text("standard_name"), units)


def _calendar_holder(group: Group) -> Mapping[str, Any]:
    for variable in group.variables.values():
        if "calendar" in variable.attrs:
            return variable.attrs
    return group.attrs if "calendar" in group.attrs else {}


def in_variables(group: Group, hints: Hints) -> list[TimeAxis]:
    axes = []
    for variable in _time_variables(group, hints.time_dim):
        named = hints.time_dim in (variable.name, *variable.dims)
        try:
            axis = axis_of(variable, group, hints)
            if axis is None and (cf_dates.is_time(variable) or variable.name == hints.time_dim):
                raise UnreadableTime("they are no dates like 2021-01-28T06")
        except UnreadableTime as error:
            if named or hints.time_dim is None:
                raise UnreadableTime(f"the times in {variable.name!r}: {error}") from None
            continue
        if axis is None:
            continue
        if axis.clock.calendar == PLAIN and like(_IN_HOURS, axis.name):
            axis = replace(axis, values=axis.values * 3600, clock=Clock(ELAPSED))
        if not _may_count_steps(axis, variable, hints):
            axes.append(_with_seconds_of_day(axis, group))
    return axes


def _time_variables(group: Group, time_dim: str | None) -> list[Variable]:
    apart = {"datesec"}
    for variable in group.variables.values():
        apart.add(variable.text("bounds"))
    variables = []
    for name, variable in group.variables.items():
        if name == time_dim:
            variables.append(variable)
        elif name in apart or like(_NO_DATES, name) or len(variable.dims) > 2:
            continue
        elif cf_dates.tells_time(variable):
            variables.append(variable)
    seconds = [_seconds_beside(variable.name, group) for variable in variables]
    return [variable for variable in variables if variable not in seconds]


def _may_count_steps(axis: TimeAxis, variable: Variable, hints: Hints) -> bool:
    """A bare number that is no axis, and is called `step` or `date`, may be anything."""
    if axis.clock.calendar != PLAIN or axis.name in (hints.time_dim, *axis.dims):
        return False
    if axis.is_lead and hints.lead_units:
        return False
    return not cf_dates.is_time(variable) and not like(r"lead\w*", axis.name)


def _seconds_beside(name: str, group: Group) -> Variable | None:
    for day_ending, seconds_ending in _SECONDS_BESIDE.items():
        match = re.fullmatch(f"(.*){day_ending}", name.lower())
        if not match:
            continue
        for variable in group.variables.values():
            partner = like(re.escape(match[1]) + seconds_ending, variable.name)
            if partner and variable.is_numeric and variable.dims == group.variables[name].dims:
                return variable
    return None


def _with_seconds_of_day(axis: TimeAxis, group: Group) -> TimeAxis:
    """CAM and DART write the day in one variable, and the seconds since midnight in another."""
    seconds = _seconds_beside(axis.name, group)
    if seconds is None or not axis.clock.in_seconds or (axis.values % durations.DAY > 0).any():
        return axis
    return replace(axis, values=axis.values + seconds.values)


def in_attributes(group: Group, hints: Hints) -> list[TimeAxis]:
    """Return the global attributes that hold a date, the likeliest first."""
    patterns = list(_DATE_ATTRIBUTES)
    if hints.time_dim:
        patterns.insert(0, re.escape(hints.time_dim.lower()))
    axes = []
    for pattern in patterns:
        for name, value in group.attrs.items():
            if like(pattern, name) and np.size(value) == 1:
                axis = axis_of(
                    variable_in_memory(name, (), np.asarray(value).reshape(()), {}), group, hints
                )
                if axis and axis.clock.dated:
                    axes.append(axis)
    return axes


def lead_in_attributes(group: Group) -> TimeAxis | None:
    for name, value in group.attrs.items():
        if not like(LEAD_NAMES, name):
            continue
        match = re.fullmatch(r"(\d+\.?\d*) ?([a-z]*)", str(value).strip().lower())
        usual = 3600 if like(_IN_HOURS, name) else None
        if match and (seconds := durations.SECONDS.get(match[2], usual)):
            return TimeAxis(name, (), np.array(float(match[1]) * seconds), Clock(ELAPSED))
    return None


def marks(group: Group, sizes: Mapping[str, int], hints: Hints) -> tuple[ClockTimes, ...]:
    """Return the value of every time coordinate at each record."""
    every = []
    for variable in group.variables.values():
        if not set(variable.dims) <= set(sizes) or not cf_dates.is_time(variable):
            continue
        try:
            axis = axis_of(variable, group, hints)
        except UnreadableTime:
            continue
        if axis:
            every.append(ClockTimes(axis.by_record(sizes), axis.clock))
    return tuple(every)


def like_dates(group: Group) -> str:
    """Return the name of a variable or attribute that seems to hold dates, if there is one."""
    for name, variable in group.variables.items():
        is_text = variable.dtype.kind in "SUOT" and 0 < variable.size <= limits.MOST_TIMES
        if re.search("date|time", name.lower()) and len(variable.dims) <= 1 + is_text:
            return name
        if is_text and re.match(_DATE_IN_TEXT, texts(variable).flat[0]):
            return name
    for name, value in group.attrs.items():
        if re.match(_DATE_IN_TEXT, str(value)) and not like(
            rf"{_NO_DATES}|\w*(histor|creat)\w*", name
        ):
            return name
    return ""
