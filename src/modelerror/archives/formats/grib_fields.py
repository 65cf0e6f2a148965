"""Sort the messages of a GRIB file into fields. Each holds the members and levels of one time."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.describe.calendars import ELAPSED, Clock, ClockTimes
from modelerror.archives.describe.coordinates import coordinate_of
from modelerror.archives.describe.fields import (
    NONE,
    Description,
    Field,
    Hints,
    Layout,
    Members,
    Source,
    Timing,
)
from modelerror.archives.describe.levels import level_of
from modelerror.archives.describe.names import select, select_all
from modelerror.archives.formats.grib_grids import GribGrid, Scanning
from modelerror.archives.formats.grib_headers import Header
from modelerror.archives.formats.grib_messages import Extent
from modelerror.archives.formats.grib_variables import GridOf, Message, grouped, variables_of
from modelerror.base.errors import InputError

_LEVEL_ATTRIBUTES = {
    "isobaricInhPa": {"units": "hPa", "positive": "down", "standard_name": "air_pressure"},
    "isobaricInPa": {"units": "Pa", "positive": "down", "standard_name": "air_pressure"},
    "heightAboveGround": {"units": "m", "positive": "up", "standard_name": "height"},
    "heightAboveSea": {"units": "m", "positive": "up"},
    "depthBelowLand": {"positive": "down"},
    "depthBelowLandLayer": {"positive": "down"},
    "hybrid": {"positive": "down"},
}
_STACKED = r"isobaric\w+|hybrid\w*|theta|sigma|generalVertical\w*"  # kinds with many levels
_CATEGORIES = r"(?i)code table|flag table|\(?code\)?$"


class Slot(NamedTuple):
    """Where one level of one member is stored."""

    extent: Extent
    part: int
    scanning: Scanning


class GribPlace(NamedTuple):
    dims: tuple[str, ...]  # those that run across messages, then those within one
    numbers: list[int]  # of the members
    slots: dict[tuple[int, ...], Slot]  # by member, and position across messages


def description_of(
    source: Source, messages: Sequence[Message], grid_of: GridOf, hints: Hints
) -> Description:
    variables = variables_of(messages, grid_of)
    description = Description(source, [], list(variables))
    description.has_time_dim = hints.time_dim in ("time", "valid_time", "step")
    if hints.wanted is None:
        names = _likely_state(variables, description)
    else:
        names = select_all(hints.wanted, variables)
    for name in names:
        chosen = _on_wanted_levels(name, variables[name], hints, description)
        if chosen:
            description.fields += _fields(source, name, chosen, grid_of, hints)
    return description


def _likely_state(variables: Mapping[str, list[Message]], description: Description) -> list[str]:
    headers = {name: messages[0].header for name, messages in variables.items()}
    summaries = [name for name, header in headers.items() if header.summary in name.split("/")]
    coded = [
        name for name, header in headers.items() if re.search(_CATEGORIES, header.parameter.units)
    ]
    if coded:
        description.warnings.append(f"passed over, as they hold categories: {', '.join(coded)}")
    description.passed_over = [*summaries, *coded]
    return [name for name in variables if name not in description.passed_over]


def _on_wanted_levels(
    name: str, messages: list[Message], hints: Hints, description: Description
) -> list[Message]:
    levels = {message.header.level for message in messages}
    wanted = levels
    if hints.levels and (
        len(levels) > 1 or re.fullmatch(_STACKED, messages[0].header.kind_of_level)
    ):
        wanted = _among(levels, hints.levels)
    for estimated_name, estimated in hints.estimated_levels.items():
        common = _among(levels, estimated)
        if select(estimated_name, [name]) and 0 < len(estimated) == len(common) < len(levels):
            wanted = common
            others = ", ".join(f"{level:g}" for level in sorted(levels - common))
            description.warnings.append(
                f"{name} has no statistics on the levels {others}, which stay"
            )
    return [message for message in messages if message.header.level in wanted]


def _among(levels: set[float], wanted: Sequence[float]) -> set[float]:
    return {level for level in levels if np.isclose(level, wanted, rtol=1e-6, atol=0).any()}


def _fields(
    source: Source, name: str, messages: list[Message], grid_of: GridOf, hints: Hints
) -> list[Field]:
    first = messages[0].header
    numbers = sorted({message.header.member or 0 for message in messages})
    axes = _axes(messages)
    members = Members(number=None if first.member is None else numbers[0])
    if len(numbers) > 1 and hints.ensemble_dim == NONE:
        axes, members = {"number": numbers} | axes, Members()
    elif len(numbers) > 1:
        members = Members("number", tuple(range(len(numbers))), number=numbers[0])
    layout, attrs = _layout(messages, axes, grid_of(messages[0])), _attributes(first)
    by_time = grouped(messages, lambda header: (header.start, header.lead))
    starts, leads = zip(*by_time, strict=True)
    crossed = len(set(starts)) > 1 and len(set(leads)) > 1
    fields = []
    for (start, lead), group in sorted(by_time.items()):
        timing = _timing(start, lead, crossed)
        table = _table(name, group, numbers if members.dim else [], axes, timing)
        slots = {
            key: Slot(message.extent, message.part, grid_of(message).scanning)
            for key, message in table.items()
        }
        place = GribPlace(layout.dims, numbers, slots)
        field = Field(name, source, place, layout, timing, members, attrs)
        fields.append(replace(field, period=group[0].header.period, is_single_in_xarray=True))
    return fields


def _positions(header: Header) -> dict[str, Any]:
    return {
        "number": header.member or 0,
        header.kind_of_level: header.level,
        "directionNumber": header.direction,
        "frequencyNumber": header.frequency,
    }


def _axes(messages: list[Message]) -> dict[str, list[Any]]:
    """Return the dimensions that run across messages, but for the members."""
    values = defaultdict(set)
    for message in messages:
        for dim, value in _positions(message.header).items():
            if dim != "number" and value is not None:
                values[dim].add(value)
    axes = {}
    for dim, distinct in values.items():
        if len(distinct) > 1:
            axes[dim] = sorted(distinct, reverse=dim.startswith("isobaric"))
    return axes


def _table(
    name: str,
    messages: list[Message],
    numbers: list[int],
    axes: Mapping[str, list[Any]],
    timing: Timing,
) -> dict[tuple[int, ...], Message]:
    """Every member must have every level, and have it once."""
    table: dict[tuple[int, ...], Message] = {}
    for message in messages:
        positions = _positions(message.header)
        member = numbers.index(positions["number"]) if numbers else 0
        key = member, *(values.index(positions[dim]) for dim, values in axes.items())
        if key in table:
            raise InputError(
                f"nothing tells the messages {table[key].number + 1} and {message.number + 1} of "
                f"{name!r} apart. Remove one, or choose other variables with --variables"
            )
        table[key] = message
    shape = max(1, len(numbers)), *map(len, axes.values())
    if len(table) < math.prod(shape):
        member, *absent = next(key for key in np.ndindex(*shape) if key not in table)
        what = [f"{dim} {axes[dim][at]:g}" for dim, at in zip(axes, absent, strict=True)]
        if numbers:
            what.append(f"member {numbers[member]}")
        raise InputError(
            f"{name!r} has no message for {', '.join(what)} at "
            f"{Clock('standard').label(timing.times[0])}, as it has for others. Complete the file, "
            "or choose other variables with --variables"
        )
    return table


def _timing(start: float, lead: float, crossed: bool) -> Timing:
    clock, origin = Clock("standard"), "time + step"
    times, leads = np.array([start + lead]), np.array([lead])
    marks = (
        ClockTimes(np.array([start]), clock),
        ClockTimes(leads, Clock(ELAPSED)),
        ClockTimes(times, clock),
    )
    return Timing((), np.empty((1, 0), int), clock, times, leads, origin, marks, crossed)


def _layout(messages: list[Message], axes: Mapping[str, list[Any]], grid: GribGrid) -> Layout:
    header = messages[0].header
    kind = header.kind_of_level
    sizes = {dim: len(values) for dim, values in axes.items()} | grid.sizes
    coords = {
        dim: coordinate_of([dim], np.array(axes[dim]), _LEVEL_ATTRIBUTES.get(dim)) for dim in axes
    }
    layout = Layout(
        sizes, coords | grid.coords, header.parameter.units, placement=dict(grid.placement)
    )
    for dim in ("directionNumber", "frequencyNumber"):
        if dim not in axes and _positions(header)[dim] is not None:
            layout.placement[dim] = float(_positions(header)[dim])
    if header.half_levels:
        layout.placement["half_levels"] = float(header.half_levels)
    if header.wind_axes:
        layout.placement["wind_relative_to"] = header.wind_axes
    layout.placement["kind_of_level"] = "surface" if header.has_own_level else kind
    if header.has_own_level:
        return layout
    if kind not in axes:
        layout.levels[kind] = level_of(
            header.level, _LEVEL_ATTRIBUTES.get(kind, {}).get("units", "")
        )
    if kind.endswith("Layer"):
        bottoms = {(message.header.level, message.header.details["bottom"]) for message in messages}
        layout.placement["layers"] = ", ".join(
            f"{top:g}{bottom}" for top, bottom in sorted(bottoms)
        )
    return layout


def _attributes(header: Header) -> dict[str, str]:
    parameter = header.parameter
    attrs = {
        "units": parameter.units,
        "long_name": parameter.long_name,
        "standard_name": parameter.standard_name,
    }
    return {key: value for key, value in attrs.items() if value}
