"""Gather the fields of many files that play one role, such as the analyses."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from modelerror.archives.describe.calendars import Clock
from modelerror.archives.describe.fields import Description, Field, Layout
from modelerror.archives.describe.names import select
from modelerror.archives.match import dating, file_names
from modelerror.archives.match.choices import Reading
from modelerror.archives.match.sameness import PlacementCheck
from modelerror.base.errors import InputError, suggest_nearest

NO_CLOCK = "no time coordinate"


@dataclass
class Series:
    """All fields of one name lie in the same place, and share one layout."""

    role: str
    label: str = ""  # of its first file
    fields: dict[str, list[Field]] = dataclasses.field(default_factory=dict)
    layouts: dict[str, Layout] = dataclasses.field(default_factory=dict)
    clock: Clock | None = None  # None if only their order tells the times apart
    # Without their fields.
    descriptions: list[Description] = dataclasses.field(default_factory=list)

    @property
    def every_field(self) -> list[Field]:
        return [field for fields in self.fields.values() for field in fields]

    @property
    def names_in_files(self) -> list[str]:
        return list(dict.fromkeys(name for file in self.descriptions for name in file.names))

    def matching(self, wanted: str, advice: str = "") -> list[str]:
        names = select(wanted, self.fields)
        if not names:
            raise InputError(
                f"{self.label} has no variable {wanted!r}; "
                + suggest_nearest(wanted, self.names_in_files)
                + advice
            )
        return names


def series_of(
    role: str, descriptions: Iterable[Description], reading: Reading, comparison: PlacementCheck
) -> Series:
    series = Series(role)
    for description in descriptions:
        series.label = series.label or description.source.label
        _add(series, description, reading, comparison)
        series.descriptions.append(replace(description, fields=[]))
    for name, fields in series.fields.items():
        if reading.dates:
            fields = dating.outright(fields, reading.dates, reading)
        series.fields[name] = [replace(field, layout=series.layouts[name]) for field in fields]
    series.clock = _clock(series)
    return series


def _add(
    series: Series, description: Description, reading: Reading, comparison: PlacementCheck
) -> None:
    source, fields = description.source, description.fields
    if reading.calendar:
        fields = [dating.in_named_calendar(field, reading.calendar) for field in fields]
    if reading.date_pattern and fields:
        fields = dating.by_file_name(fields, source.label, reading)
    by_name = file_names.placement_in(source.label) if source.path else {}
    in_this_file = {field.name for field in fields}
    for field in fields:
        # The same variable may come with its kind of level from GRIB, and without from NetCDF.
        name = field.name
        if name not in series.fields:
            earlier = select(name, [key for key in series.fields if key not in in_this_file])
            name = earlier[0] if len(earlier) == 1 else name
        layout = replace(field.layout, placement=by_name | field.layout.placement)
        if name in series.fields:
            where, reference = f"{source.label}: {name!r}", series.fields[name][0].source.label
            layout = comparison.merge_layouts(layout, series.layouts[name], where, reference)
        series.layouts[name] = layout
        series.fields.setdefault(name, []).append(replace(field, layout=layout))


def calendar_of(clock: Clock | None) -> str:
    return clock.scale if clock else NO_CLOCK


def advice_on_clocks(one: Clock | None, other: Clock | None) -> str:
    if one and other and one.dated and other.dated:
        calendar = other.calendar if one.scale == "standard" else one.calendar
        return f"To go by their days and hours, give --calendar {calendar}"
    return "Date the files with --date-pattern, --dates or --forecast-dates"


def _clock(series: Series) -> Clock | None:
    fields = series.every_field
    for field in fields:
        if field.timing.problem:
            raise InputError(
                f"{field.source.label}: {field.timing.problem}. --dates or --date-pattern gives "
                "the dates outright"
            )
        clock, first = field.timing.clock, fields[0]
        if calendar_of(clock) == calendar_of(first.timing.clock):
            continue
        advice = advice_on_clocks(clock, first.timing.clock)
        if field.source is first.source:
            advice = "Choose the variables of one group with --variables"
        raise InputError(
            f"{field.name!r} in {field.source.label} has the calendar {calendar_of(clock)!r}, and "
            f"{first.name!r} in {first.source.label} {calendar_of(first.timing.clock)!r}. {advice}"
        )
    clocks = [field.timing.clock for field in fields if field.timing.clock]
    return max(clocks, key=lambda clock: clock.resolution, default=None)


def check_date_pattern(reading: Reading, sides: Sequence[Series]) -> None:
    """Files with dates of their own may lack it, but not all."""
    origins = {field.timing.origin for side in sides for field in side.every_field}
    if reading.date_pattern and dating.BY_NAME not in origins and not reading.dates:
        raise InputError(f"the --date-pattern is not in {sides[0].label}, nor in any other name")


def check_time_dim(time_dim: str | None, sides: Sequence[Series]) -> None:
    """The analyses or the forecasts may lack it, but not both, nor only some files of one."""
    if time_dim is None:
        return
    having = [side for side in sides if any(file.has_time_dim for file in side.descriptions)]
    for side in having or sides:
        lacking = [file for file in side.descriptions if not file.has_time_dim]
        if lacking:
            raise InputError(
                f"{lacking[0].source.label}: there is no time axis {time_dim!r}; "
                f"{suggest_nearest(time_dim, lacking[0].names)}"
            )
