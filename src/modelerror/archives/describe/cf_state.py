"""Which variables of a group are its state, and which are coordinates or bookkeeping."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from modelerror.archives.describe.arrays import Group, Variable
from modelerror.archives.describe.cf_dates import like, tells_time

# The usual names, and the direction in the units.
_HORIZONTAL = {
    "latitude": (
        r"(x|nav_|geo|grid_|[tu])?lat(itude)?s?(_?([tuvcmw]|rho|psi|cell))?|gphi[tuvf]",
        r"degrees?[_ ]?n(orth)?",
    ),
    "longitude": (
        r"(x|nav_|geo|grid_|[tu])?lon(g|gitude)?s?(_?([tuvcmw]|rho|psi|cell))?|glam[tuvf]",
        r"degrees?[_ ]?e(ast)?",
    ),
}
VERTICAL_GRID_NAMES = r"nav_lev|p(full|half)|hy[ab][im]|[ab]k|zn[uw]"
_GRID_NAMES = (
    rf"{VERTICAL_GRID_NAMES}|mapfac_\w+|cell_?area|\w*mask\w*|e[123][tuvwf](_0)?|(sin|cos)alpha|"
    r"p_top|p0|gw"
)
_BOOKKEEPING_NAMES = (
    r"\w*(step|iter|count|n_?obs|cost|clock|cpu|elapsed)\w*|kt|r?dt|adatrj|ndastp|average_\w+"
)
_SUMMARY_NAMES = (
    r"(?P<of>\w+?)_(?P<kind>(?P<inflation>(prior|post)_?inf\w*)|(ens_?)?(mean|sd|std|spread|sprd))"
)


def horizontal(name: str, attrs: Mapping[Any, Any]) -> str | None:
    """Return "latitude" or "longitude" if the variable is one of these, and else None."""
    for kind, (names, units) in _HORIZONTAL.items():
        by_attributes = (
            like(units, str(attrs.get("units", ""))) or attrs.get("standard_name") == kind
        )
        if by_attributes or like(names, name):
            return kind
    return None


def referred_to(group: Group, *attributes: str) -> set[str]:
    names: set[str] = set()
    for variable in group.variables.values():
        for attribute in attributes:
            names.update(variable.referred_to(attribute))
    return names


def coordinates(group: Group) -> set[str]:
    """Return the variables that place others, but not in time."""
    listed = referred_to(group, "coordinates") | set(
        str(group.attrs.get("coordinates", "")).split()
    )
    names = set()
    for name, variable in group.variables.items():
        declared = variable.is_coordinate or name in listed or name in group.sizes
        is_placing = declared or name == "nav_lev" or horizontal(name, variable.attrs)
        if is_placing and not tells_time(variable):
            names.add(name)
    return names


def frame_names(group: Group) -> list[str]:
    """Return the names of the coordinates and the times."""
    placing = coordinates(group)
    return [
        name
        for name, variable in group.variables.items()
        if name in placing or tells_time(variable)
    ]


def state_names(group: Group, time_dims: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the names of the state, and of the numeric variables that only look like it."""
    candidates = _candidates(group, time_dims)
    aids = referred_to(group, "cell_measures", "grid_mapping", "ancillary_variables")
    some_have_a_grid = any(set(variable.dims) - set(time_dims) for variable in candidates.values())
    state, others = [], []
    for name, variable in candidates.items():
        has_grid = bool(set(variable.dims) - set(time_dims))
        is_bookkeeping = some_have_a_grid and not has_grid and not _is_measured(variable)
        if is_bookkeeping or name in aids or _is_fixture(variable) or _is_summary(name, candidates):
            others.append(name)
        else:
            state.append(name)
    return state, others


def _candidates(group: Group, time_dims: Collection[str]) -> dict[str, Variable]:
    apart = set(frame_names(group)) | referred_to(group, "bounds", "climatology") | group.inherited
    long_dims = {dim for dim in time_dims if group.sizes[dim] > 1}
    numeric = {}
    for name, variable in group.variables.items():
        is_used = all(size or dim in time_dims for dim, size in variable.sizes.items())
        if (
            variable.is_numeric
            and is_used
            and name not in apart
            and long_dims <= set(variable.dims)
        ):
            numeric[name] = variable
    on_time_axis = {
        name: variable for name, variable in numeric.items() if set(variable.dims) & set(time_dims)
    }
    return on_time_axis or numeric


def _is_fixture(variable: Variable) -> bool:
    """Tell whether a variable is a part of the grid, a table, or a field of flags."""
    has_flags = any(key in variable.attrs for key in ("flag_meanings", "flag_values", "flag_masks"))
    repeats_a_dim = len(set(variable.dims)) < len(variable.dims)
    return has_flags or repeats_a_dim or like(_GRID_NAMES, variable.name)


def _is_summary(name: str, names: Collection[str]) -> bool:
    """Recognize a summary, like `t_mean` beside `t`, `t_sd` beside `t_mean`, or any inflation."""
    match = re.fullmatch(_SUMMARY_NAMES, name)
    if not match:
        return False
    beside_the_mean = f"{match['of']}_mean" in names and match["kind"] != "mean"
    return bool(match["inflation"]) or match["of"] in names or beside_the_mean


def _is_measured(variable: Variable) -> bool:
    """Whether a series without a grid is a quantity, and no counter."""
    has_units = variable.dtype.kind == "f" and "units" in variable.attrs
    return has_units and bool(variable.dims) and not like(_BOOKKEEPING_NAMES, variable.name)
