"""Sort times by hour of day, month or season."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from modelerror.archives.describe.calendars import Clock, ClockTimes
from modelerror.base.errors import InputError, refuse_unknown

SEASONS = ("DJF", "MAM", "JJA", "SON")
KEYS = ("hour", "month", "season")

GroupIndex = tuple[int, ...]  # the place of a group along each key


class TimeGroups(NamedTuple):
    axes: dict[str, list[Any]]  # the labels of each key
    times: dict[GroupIndex, list[int]]

    @property
    def sizes(self) -> dict[str, int]:
        return {key: len(labels) for key, labels in self.axes.items()}


def label_of(key: str, clock: Clock | None, time: float) -> Any:
    if clock is None or not (clock.dated or (key == "hour" and clock.in_seconds)):
        raise InputError(
            f"statistics by {key} need dates; give them with --date-pattern or --dates"
        )
    if key == "hour":
        return round(time / 60) % 1440 / 60
    month = clock.date(time).month
    return month if key == "month" else SEASONS[month % 12 // 3]


def time_groups(by: Sequence[str], times: ClockTimes | None, count: int) -> TimeGroups:
    refuse_unknown(by, KEYS, "cannot keep statistics by")
    values, clock = times or ([0.0] * count, None)
    labels = {key: [label_of(key, clock, time) for time in values] for key in by}
    axes = {key: _in_order(key, set(labels[key])) for key in by}
    groups: dict[GroupIndex, list[int]] = {}
    for time in range(count):
        index = tuple(axes[key].index(labels[key][time]) for key in by)
        groups.setdefault(index, []).append(time)
    for members in groups.values():
        if len(members) < 2:
            name = ", ".join(f"{key} {labels[key][members[0]]}" for key in by)
            raise InputError(f"{name} has one time, and needs two; leave it out with --period")
    return TimeGroups(axes, dict(sorted(groups.items())))


def _in_order(key: str, labels: set[Any]) -> list[Any]:
    if key == "season":
        return [season for season in SEASONS if season in labels]
    return sorted(labels)
