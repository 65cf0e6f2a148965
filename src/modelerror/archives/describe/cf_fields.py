"""Describe a file of named arrays, group by group."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from modelerror.archives.describe import cf_members, cf_state, cf_timing, limits
from modelerror.archives.describe.arrays import Group, Variable
from modelerror.archives.describe.cf_layouts import Layouts
from modelerror.archives.describe.fields import Description, Field, Hints, Members, Source, Timing
from modelerror.archives.describe.limits import StoredBytes
from modelerror.archives.describe.names import select_all
from modelerror.archives.describe.packing import packing_of
from modelerror.base.errors import InputError


class ArrayPlace(NamedTuple):
    path: str
    dims: tuple[str, ...]


class _Contents(NamedTuple):
    """This holds what one group contains."""

    group: Group
    timing: Timing
    state: list[str]
    passed_over: list[str]


def describe_groups(
    source: Source, groups: Sequence[Group], hints: Hints, stored_bytes: StoredBytes
) -> Description:
    """The root comes first in `groups`, and each group after its parent."""
    groups = with_inheritance(groups)
    names = [
        group.full_name(name)
        for group in groups
        for name in group.variables
        if name not in group.inherited
    ]
    description = Description(source, [], names, attrs=groups[0].attrs)
    description.has_time_dim = any(
        cf_timing.has_time_dim(group, hints.time_dim) for group in groups
    )
    if hints.wanted is None:
        chosen = _likely_state(groups, hints, description)
    else:
        chosen = _wanted_state(groups, hints, select_all(hints.wanted, names))
    for contents in chosen:
        description.fields += _fields(source, contents, hints, stored_bytes)
    return description


def with_inheritance(groups: Sequence[Group]) -> list[Group]:
    by_path = {"": groups[0]}
    for group in groups[1:]:
        by_path[group.path] = group.within(by_path[group.path.rpartition("/")[0]])
    return list(by_path.values())


def _contents(group: Group, hints: Hints) -> _Contents:
    timing = cf_timing.timing_of(group, hints)
    return _Contents(group, timing, *cf_state.state_names(group, timing.dims))


def _likely_state(groups: list[Group], hints: Hints, description: Description) -> list[_Contents]:
    """Return the root's state, or else the groups', of which those with a time come first."""
    root = _contents(groups[0], hints)
    has_grid = any(
        set(root.group.variables[name].dims) - set(root.timing.dims) for name in root.state
    )
    if len(groups) == 1 or has_grid:
        description.passed_over = root.passed_over
        in_groups = [name for name in description.names if "/" in name]
        if in_groups:
            description.warnings.append(
                f"{description.source.label} also has variables in groups, like {in_groups[0]}. "
                "They are left out, unless --variables names them"
            )
        return [root]
    every = [_contents(group, hints) for group in groups[1:]]
    every = [contents for contents in every if contents.state] or [root]
    chosen = [contents for contents in every if contents.timing.clock] or every
    for contents in every:
        if contents in chosen:
            description.passed_over += map(contents.group.full_name, contents.passed_over)
        else:
            description.passed_over.append(f"the group {contents.group.path}")
    return chosen


def _wanted_state(groups: list[Group], hints: Hints, wanted: list[str]) -> list[_Contents]:
    chosen = []
    for group in groups:
        own = {
            group.full_name(name): name for name in group.variables if name not in group.inherited
        }
        state = [own[name] for name in wanted if name in own]
        if state:
            chosen.append(_Contents(group, cf_timing.timing_of(group, hints), state, []))
    return chosen


def _fields(
    source: Source, contents: _Contents, hints: Hints, stored_bytes: StoredBytes
) -> list[Field]:
    group, timing = contents.group, contents.timing
    state = [group.variables[name] for name in contents.state]
    for variable in state:
        _check_variable(variable, group, timing)
    members = cf_members.members_of(group, state, timing.dims, hints.ensemble_dim)
    other_dims = {*timing.dims, members.dim or ""}
    for variable in state:
        _check_size(variable, other_dims, stored_bytes)
    layouts = Layouts(group, contents.state, other_dims)
    fields = []
    for variable in state:
        name = group.full_name(variable.name)
        fields.append(
            Field(
                name,
                source,
                ArrayPlace(name, variable.dims),
                layouts.of(variable),
                timing,
                members if members.dim in variable.dims else Members(number=members.number),
                variable.attrs,
                packing_of(variable).valid_range,
            )
        )
    return fields


def _check_variable(variable: Variable, group: Group, timing: Timing) -> None:
    name = group.full_name(variable.name)
    if not variable.is_numeric:
        raise InputError(f"{name!r} does not hold numbers")
    if len(set(variable.dims)) < len(variable.dims):
        raise InputError(f"{name!r} has one dimension twice, {variable.dims}, so it is no field")
    lacking = [dim for dim in timing.dims if dim not in variable.dims and group.sizes[dim] > 1]
    if lacking:
        raise InputError(f"{name!r} does not have the time dimension {lacking[0]!r}")


def _check_size(variable: Variable, other_dims: set[str], stored_bytes: StoredBytes) -> None:
    points = math.prod(size for dim, size in variable.sizes.items() if dim not in other_dims)
    if not points:
        raise InputError(f"{variable.name!r} is empty: its dimensions are {variable.sizes}")
    limits.refuse_above(points, limits.MOST_POINTS, f"grid points of {variable.name!r}")
    limits.refuse_hollow(variable.size, stored_bytes, f"{variable.name!r} on {variable.sizes}")
