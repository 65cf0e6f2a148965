"""Find the times that `perturb` works on. All that is valid together shares its draws."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.describe import calendars
from modelerror.archives.describe.calendars import Clock, Duration
from modelerror.archives.describe.fields import Field, Snapshot, Source
from modelerror.archives.match import leads
from modelerror.archives.match.choices import PerturbOptions
from modelerror.archives.match.pairing import TOO_CLOSE
from modelerror.archives.match.stored_statistics import StoredStatistics
from modelerror.base.errors import InputError


class Occasion(NamedTuple):
    time: float  # NaN without a clock
    snapshots: list[Snapshot]


@dataclass
class Schedule:
    clock: Clock | None
    occasions: list[Occasion] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)


def schedule_of(
    files: dict[Source, list[Field]],
    clock: Clock | None,
    options: PerturbOptions,
    statistics: StoredStatistics,
) -> Schedule:
    shortest = min(statistics.interval, statistics.reanalysis_interval)
    schedule, by_time = Schedule(clock), defaultdict(list)
    for fields in files.values():
        snapshots = _at_the_lead(fields, options, statistics.interval, schedule)
        latest = _latest_time_level(snapshots, shortest, schedule)
        for snapshot in snapshots:
            by_time[_key(latest or snapshot)].append(snapshot)
    for snapshots in by_time.values():
        schedule.occasions.append(Occasion(max(snapshot.time for snapshot in snapshots), snapshots))
    if options.valid_time is not None:
        _set_valid_time(schedule, options.valid_time, options.calendar)
    return schedule


def _key(snapshot: Snapshot) -> Any:
    if np.isnan(snapshot.time):
        return tuple(snapshot.field.timing.positions[snapshot.record])
    return snapshot.time, 0 if np.isnan(snapshot.lead) else snapshot.lead


def _at_the_lead(
    fields: list[Field], options: PerturbOptions, interval: Duration, schedule: Schedule
) -> list[Snapshot]:
    """Of several starts and leads, keep the lead that equals the statistics' interval.

    Otherwise all times.
    """
    label, clock, lead = fields[0].source.label, schedule.clock, None
    if not all(len(field.timing.times) for field in fields):
        raise InputError(f"{label} holds no forecast: its time axis is empty")
    if clock and any(np.isnan(field.timing.times).any() for field in fields):
        raise InputError(f"{label}: the time axis has missing values")
    if options.lead is not None:
        lead = calendars.read_length(options.lead, "the lead", clock)
    elif any(field.timing.crossed for field in fields):
        lead = interval.length
    if lead is None:
        return [
            Snapshot(field, record) for field in fields for record in range(len(field.timing.times))
        ]
    snapshots = []
    for field in fields:
        snapshots += [
            Snapshot(field, int(at)) for at in np.flatnonzero(leads.at_lead(field.timing, lead))
        ]
    stored = leads.leads_of([field.timing for field in fields], clock)
    if {snapshot.field.name for snapshot in snapshots} != {field.name for field in fields}:
        advice = "choose one with --lead" if stored.lengths else "leave out --lead"
        raise InputError(
            f"{label} has no lead of {stored.clock.span(lead)} for all that is to be perturbed; it "
            f"has {stored}; {advice}"
        )
    schedule.notes = [
        f"only the lead of {stored.clock.span(lead)} is perturbed; --lead takes another"
    ]
    return snapshots


def _latest_time_level(
    snapshots: list[Snapshot], interval: Duration, schedule: Schedule
) -> Snapshot | None:
    """If the times of a file are the time levels of one state, the last of them."""
    clock, times = schedule.clock, np.unique([snapshot.time for snapshot in snapshots])
    if clock is None or len(times) < 2 or clock.in_seconds != interval.in_seconds:
        return None
    have_other_starts = (
        len({snapshot.lead for snapshot in snapshots}) == 1 and snapshots[0].lead > 0
    )
    gap = np.diff(times).min()
    if have_other_starts or gap >= TOO_CLOSE * interval.length:
        return None
    warning = (
        f"{snapshots[0].field.source.label} holds times that are only {clock.span(gap)} apart, too "
        f"close for two forecasts of {interval}."
    )
    if times[-1] - times[0] >= TOO_CLOSE * interval.length:
        schedule.warnings = [f"{warning} Each gets a draw of its own all the same"]
        return None
    schedule.warnings = [f"{warning} They were taken for one state, and get the same draw"]
    return max(snapshots, key=lambda snapshot: snapshot.time)


def _set_valid_time(schedule: Schedule, valid_time: str, calendar: str | None) -> None:
    if len({str(occasion.time) for occasion in schedule.occasions}) > 1 or (
        schedule.clock is None and len(schedule.occasions) > 1
    ):
        raise InputError("--valid-time is for a forecast of one time; --dates takes several")
    if schedule.clock is None or not schedule.clock.dated:
        schedule.clock = Clock(calendar or "standard")
    time = calendars.read_date(valid_time, "--valid-time", schedule.clock.calendar)
    schedule.occasions = [occasion._replace(time=time) for occasion in schedule.occasions]
