"""These classes describe a file, in the same way for every format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modelerror.archives.describe.calendars import Clock, ClockTimes
from modelerror.archives.describe.levels import Level
from modelerror.base.kernels.arrays import Array

NONE, FILES = "none", "files"  # what a flag may say in place of a name


@dataclass(frozen=True, eq=False)
class Source:
    """A Source is a file, a store or an xarray object."""

    label: str  # as the user wrote it
    format: str
    path: str = ""
    dataset: xr.Dataset | None = None


@dataclass(frozen=True)
class Hints:
    """What a description is told, and need not guess."""

    wanted: tuple[str, ...] | None = None  # names of fields; None is all that looks like state
    time_dim: str | None = None
    time_is: str | None = None
    ensemble_dim: str | None = None
    calendar: str | None = None
    lead_units: str | None = None
    levels: tuple[float, ...] | None = None
    # The levels that the statistics have of each field.
    estimated_levels: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    # For forecasts, the axes of what they are compared with. A lead without units is added to its
    # start unless either is among them, and never if this is None.
    known_axes: frozenset[str] | None = None
    cfgrib_grids: bool = False  # for statistics that were made through cfgrib


@dataclass(frozen=True)
class Layout:
    """A Layout says where the values of a field lie, at one time and for one member, and their
    units.
    """

    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    units: str = ""
    levels: dict[str, Level] = field(default_factory=dict)  # those that are no dimension
    placement: dict[str, str | float] = field(default_factory=dict)  # tile, processor's part, …
    labels: dict[str, str] = field(default_factory=dict)  # scalars whose meaning we do not know

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())


@dataclass(frozen=True)
class Timing:
    """When a field is valid. Each time that is stored is a record."""

    dims: tuple[str, ...]  # none, one, or those of the start and the lead
    positions: Array  # (record, dim)
    clock: Clock | None  # None if nothing but their order tells the records apart
    times: Array  # (record,), NaN where unknown
    leads: Array  # alike
    origin: str  # where the times came from
    marks: tuple[
        ClockTimes, ...
    ] = ()  # every time coordinate, by record; they name the random draws
    crossed: bool = False  # several starts, each with several leads
    sure_of_leads: bool = True  # False if a global attribute gave the start, which may be stale
    problem: str = ""  # why the file's own times could not be read
    unread: str = ""  # without a clock: a variable or attribute that may hold dates all the same


@dataclass(frozen=True)
class Members:
    """This describes the members of a field.

    One that has no ensemble dimension is a single member.
    """

    dim: str | None = None
    places: tuple[int, ...] = (0,)
    mean: int | None = None  # the place of their mean, if it is stored beside them
    number: int | None = None  # what the file calls its first member


@dataclass(frozen=True, eq=False)
class Field:
    """A Field is one variable of one file. It is read from `place`, and written back to it."""

    name: str  # with its group or kind of level in front, like core/temp or surface/t
    source: Source
    place: Any  # only the format of the source knows what this means
    layout: Layout
    timing: Timing
    members: Members
    attrs: Mapping[str, Any]
    valid_range: tuple[float, float] = (-np.inf, np.inf)
    period: str = ""  # like "accum over 6 h" or "instant", if the file says
    is_single_in_xarray: bool = False  # whether xarray rounds its values to single precision


class Snapshot(NamedTuple):
    """A Snapshot is a field at one of its times."""

    field: Field
    record: int

    @property
    def time(self) -> float:
        return float(self.field.timing.times[self.record])

    @property
    def lead(self) -> float:
        return float(self.field.timing.leads[self.record])


@dataclass
class Description:
    source: Source
    fields: list[Field]
    names: list[str]  # of all its variables, wanted or not
    passed_over: list[str] = field(default_factory=list)  # numeric, but taken for no state
    has_time_dim: bool = True  # whether it has the one that the hints name
    attrs: Mapping[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
