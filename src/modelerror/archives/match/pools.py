"""The points of one variable on one level share a slope."""

from collections.abc import Hashable, Sequence

from modelerror.archives.describe.cf_layouts import is_vertical_axis
from modelerror.archives.describe.cf_state import horizontal
from modelerror.archives.describe.fields import NONE, Layout
from modelerror.archives.match.increment_plan import IncrementPlan
from modelerror.base.errors import InputError, refuse_unknown


def plan_slopes(plan: IncrementPlan, level_dims: Sequence[str], is_uniform: bool) -> None:
    """Give each variable its pools. `level_dims` are the user's, if any."""
    dims = dict.fromkeys(
        dim for variable in plan.variables.values() for dim in variable.layout.dims
    )
    refuse_unknown(level_dims, [NONE, *dims], "--level-dims: there is no dimension")
    _require_forecasts(plan)
    for name, variable in plan.variables.items():
        if variable.factor != 1:
            raise InputError(f"--slope needs the state, and --rates calls {name!r} a rate")
        levels = level_dims or _likely_levels(variable.layout)
        pooled_by = tuple(dim for dim in variable.layout.dims if dim in levels)
        plan.variables[name] = variable._replace(level_dims=pooled_by, is_uniform=is_uniform)
    used = dict.fromkeys(
        dim for variable in plan.variables.values() for dim in variable.level_dims or ()
    )
    pooled = "slopes and means: uniform" if is_uniform else "slopes: pooled"
    plan.notes.append(f"{pooled} within each {' and '.join(['variable', *used])}")


def _require_forecasts(plan: IncrementPlan) -> None:
    bare = [name for name, variable in plan.variables.items() if variable.forecast is None]
    if not bare:
        return
    advice = "Give --analysis and --forecast; or --pair, for a file that holds both"
    if len(bare) < len(plan.variables):
        advice = "Give it a --pair too, or estimate it apart"
    raise InputError(
        f"--slope needs the forecasts, and of {bare[0]!r} there are only increments. {advice}"
    )


def _likely_levels(layout: Layout) -> list[str]:
    """What is left beside a known latitude and longitude; or else what is called vertical."""
    kinds, across = set[str](), set[Hashable]()
    for name, coordinate in layout.coords.items():
        if kind := horizontal(name, coordinate.attrs):
            kinds.add(kind)
            across.update(coordinate.dims)
    if len(kinds) == 2:
        return [dim for dim in layout.dims if dim not in across]
    attrs = {dim: layout.coords[dim].attrs if dim in layout.coords else {} for dim in layout.dims}
    return [dim for dim in layout.dims if is_vertical_axis(dim, attrs[dim])]
