"""When the fields of a group are valid, wherever the date is kept."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.describe import calendars, cf_time_axes, limits
from modelerror.archives.describe.arrays import Group
from modelerror.archives.describe.calendars import ELAPSED, Clock
from modelerror.archives.describe.cf_dates import DATE_NAMES, UnreadableTime, like, tells_time
from modelerror.archives.describe.cf_time_axes import TimeAxis
from modelerror.archives.describe.fields import Hints, Timing
from modelerror.base import durations
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

_RECORD_DIMS = r"\w*times?\d?|time_counter|t|nt|rec(ord)?s?|cycles?|dates?"


class _Axes(NamedTuple):
    """These are the axes that were chosen."""

    time: TimeAxis | None = None
    lead: TimeAxis | None = None
    time_is_start: bool = False  # so that the lead is added to it
    start: TimeAxis | None = None  # beside a valid time, which gives the lead
    sure_of_leads: bool = True


def has_time_dim(group: Group, time_dim: str | None) -> bool:
    return time_dim in (*group.sizes, *group.variables, *group.attrs)


def timing_of(group: Group, hints: Hints) -> Timing:
    if not has_time_dim(group, hints.time_dim):
        hints = replace(hints, time_dim=None)
    try:
        return _timing(group, _choose(group, hints), hints)
    except UnreadableTime as error:
        return replace(_timing(group, _Axes(), hints), problem=str(error))


def _choose(group: Group, hints: Hints) -> _Axes:
    axes = cf_time_axes.in_variables(group, hints)
    dates = [axis for axis in axes if axis.clock.dated]
    undated = [axis for axis in axes if not axis.clock.dated]
    lead = _lead_among(undated, hints)
    attributes = cf_time_axes.in_attributes(group, hints)
    if hints.time_dim in group.attrs and hints.time_dim not in group.variables:
        dates = []
    if not dates and all(axis.is_lead or axis.values.size == 1 for axis in undated):
        lead = lead or cf_time_axes.lead_in_attributes(group)
        for axis in attributes:
            if lead or not axis.is_start or axis.name == hints.time_dim:
                dates = [axis]
                break
    if dates:
        return _choose_dated(group, dates, lead, attributes, hints)
    return _choose_undated(group, undated, hints)


def _is_bare_scalar(axis: TimeAxis) -> bool:
    """Recognize a scalar like the `lead` that is left by selecting from an axis without units."""
    return axis.is_lead and not axis.clock.in_seconds and axis.name not in axis.dims


def _lead_among(undated: list[TimeAxis], hints: Hints) -> TimeAxis | None:
    for axis in undated:
        known_units = hints.lead_units or axis.units in durations.MONTHS or axis.standard_name
        if axis.is_lead and (known_units or not _is_bare_scalar(axis)):
            return axis
    return None


def _choose_dated(
    group: Group,
    dates: list[TimeAxis],
    lead: TimeAxis | None,
    attributes: list[TimeAxis],
    hints: Hints,
) -> _Axes:
    start = _likeliest(group, [axis for axis in dates if axis.is_start], hints.time_dim)
    time = _likeliest(group, [axis for axis in dates if not axis.is_start], hints.time_dim)
    if start and (start.name == hints.time_dim or not time):
        time, start = start, None
    if time is None:
        return _Axes()  # the user named another dimension than that of the dates
    if lead is None and time.is_start:
        lead = cf_time_axes.lead_in_attributes(group)
    if hints.time_is is None:
        time_is_start = _labels_the_start(time, lead, start)
    else:
        time_is_start = hints.time_is == "start"
    if time_is_start and lead is None:
        raise InputError(
            f"{time.name!r} is to be the start, but there is no lead; give --shift in place of "
            "--time-is"
        )
    sure_of_leads = bool(lead or start)
    if start is None:
        start = next((axis for axis in attributes if axis.is_start and axis is not time), None)
    return _Axes(time, lead, time_is_start, start, sure_of_leads)


def _labels_the_start(time: TimeAxis, lead: TimeAxis | None, start: TimeAxis | None) -> bool:
    """WeatherBench, cfgrib and climpred label a forecast by its start; CF by when it is valid."""
    if not lead or like(r"(valid|verif)\w+", time.name):
        return False
    if time.is_start or not set(lead.dims) <= set(time.dims):
        return True
    if start or lead.name == "forecast_period":
        return False
    return lead.name == "prediction_timedelta" or time.standard_name != "time"


def _choose_undated(group: Group, axes: list[TimeAxis], hints: Hints) -> _Axes:
    lead = next((axis for axis in axes if axis.is_lead), None)
    others = [axis for axis in axes if not axis.is_lead]
    if lead and others and hints.known_axes is not None and hints.time_is != "valid":
        start = _likeliest(group, others, hints.time_dim)
        if start and _adds_up(start, lead, hints.known_axes):
            return _Axes(start, lead, time_is_start=True)
    axes = [axis for axis in axes if axis.name == hints.time_dim or not _is_bare_scalar(axis)]
    return _Axes(_likeliest(group, axes, hints.time_dim))


def _adds_up(start: TimeAxis, lead: TimeAxis, known_axes: frozenset[str]) -> bool:
    """Whether forecasts without dates are valid at their start plus their lead."""
    if start.clock.scale != lead.clock.scale or lead.name in known_axes:
        return False
    if start.is_start:
        return start.name not in known_axes
    return bool(start.dims) and not set(lead.dims) <= set(start.dims)


def _likeliest(group: Group, axes: list[TimeAxis], time_dim: str | None) -> TimeAxis | None:
    named = [axis for axis in axes if time_dim in (axis.name, *axis.dims)]
    if named:
        axes = named
    elif time_dim in group.sizes:
        axes = [axis for axis in axes if not axis.dims]
    used_dims = _dims_of_fields(group)
    axes = [axis for axis in axes if set(axis.dims) <= used_dims] or axes
    long_dims = {axis.dims[0] for axis in axes if len(axis.dims) == 1 and axis.values.size > 1}
    if len(long_dims) > 1 and not any(len(axis.dims) == 2 for axis in axes):
        raise InputError(f"there are the time axes {sorted(long_dims)}; name one with --time-dim")

    def preference(axis: TimeAxis) -> tuple[Any, ...]:
        return (
            axis.name == time_dim,
            len(axis.dims),
            axis.standard_name == "time",
            axis.name == "valid_time",
            axis.name == "time",
            like(DATE_NAMES, axis.name),
            -axis.clock.resolution,
        )

    return max(axes, key=preference, default=None)


def _dims_of_fields(group: Group) -> set[str]:
    dims: set[str] = set()
    for name, variable in group.variables.items():
        if name in group.sizes or name in group.inherited or dims.issuperset(variable.dims):
            continue
        if not tells_time(variable):
            dims.update(variable.dims)
    return dims


def _record_sizes(group: Group, axes: _Axes, time_dim: str | None) -> dict[str, int]:
    """Return the dimensions of the chosen axes, and a record dimension that has no dates of its
    own.
    """
    dims = list(axes.time.dims) if axes.time else []
    if axes.lead and axes.time_is_start:
        dims += [dim for dim in axes.lead.dims if dim not in dims]
    others = []
    for dim in group.sizes:
        has_times = dim in group.variables and tells_time(group.variables[dim])
        if dim not in dims and (dim == time_dim or like(_RECORD_DIMS, dim) or has_times):
            others.append(dim)
    single = [dim for dim in others if group.sizes[dim] == 1]
    long = [dim for dim in others if dim not in single]
    if time_dim in long:
        long = [time_dim]
    elif dims:
        long = []
    return {dim: group.sizes[dim] for dim in [*dims, *single, *long[:1]]}


def _timing(group: Group, axes: _Axes, hints: Hints) -> Timing:
    sizes = _record_sizes(group, axes, hints.time_dim)
    count = math.prod(sizes.values())
    limits.refuse_above(count, limits.MOST_TIMES, f"times along {', '.join(sizes)}")
    unknown = np.full(count, np.nan)
    timing = Timing(
        dims=tuple(sizes),
        positions=np.indices(tuple(sizes.values())).reshape(len(sizes), count).T,
        clock=None,
        times=unknown,
        leads=unknown,
        origin="no dates",
        marks=cf_time_axes.marks(group, sizes, hints),
        crossed=sum(size > 1 for size in sizes.values()) > 1,
        sure_of_leads=axes.sure_of_leads,
    )
    if axes.time is None:
        return replace(timing, unread=cf_time_axes.like_dates(group))
    clock, times = axes.time.clock, axes.time.by_record(sizes)
    timing = replace(timing, clock=clock, times=times, origin=axes.time.name)
    if axes.lead and set(axes.lead.dims) <= set(sizes):
        units = hints.lead_units or axes.lead.units
        leads = _lead_lengths(axes.lead, clock, units, sizes)
        if not axes.time_is_start:
            return replace(timing, leads=leads)
        if clock.dated and axes.lead.clock.calendar != ELAPSED and units in durations.MONTHS:
            times = _months_later(times, clock, leads / durations.MONTH_SECONDS)
        else:
            times = times + leads
        origin = f"{axes.time.name} + {axes.lead.name}"
        return replace(timing, times=times, leads=leads, origin=origin)
    if axes.start and set(axes.start.dims) <= set(sizes):
        return replace(timing, leads=times - axes.start.by_record(sizes))
    return timing


def _lead_lengths(lead: TimeAxis, clock: Clock, units: str, sizes: dict[str, int]) -> Array:
    """Return each record's lead, in the units of the clock."""
    if lead.clock.in_seconds or not clock.in_seconds:
        return lead.by_record(sizes)
    seconds = calendars.unit_seconds(units)
    if seconds is None:
        raise InputError(f"the lead {lead.name!r} has no units; give them, like --lead-units hours")
    return lead.by_record(sizes) * seconds


def _months_later(starts: Array, clock: Clock, months: Array) -> Array:
    times = np.full(len(starts), np.nan)
    for record in np.flatnonzero(np.isfinite(starts)):
        times[record] = calendars.add_months(clock.date(starts[record]), round(months[record], 9))
    return times
