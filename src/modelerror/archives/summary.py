"""Say what `estimate` took its input for, and what it found."""

import math

import xarray as xr

from modelerror.archives.describe.calendars import Duration
from modelerror.archives.estimation import Estimation
from modelerror.estimation.files.read_statistics import estimated_names


def _heading(times: int, averaged_over: str, made: Duration, wanted: Duration) -> str:
    averaged = f", averaged over {averaged_over}" if averaged_over else ""
    return f"{times} times{averaged}; τ_r = {made}, scaled to τ = {wanted}"


def _group_lines(axes: dict[str, list]) -> list[str]:
    lines = []
    for key, labels in axes.items():
        words = [f"{label:g}" if isinstance(label, float) else str(label) for label in labels]
        lines.append(f"by {key}: {', '.join(words)}")
    return lines


def plan_summary(estimation: Estimation) -> str:
    """Say all that is known without reading a value, with the files of the first and last time."""
    plan = estimation.plan
    lines = [_heading(plan.count, ", ".join(plan.ensemble_dims), plan.length, estimation.interval)]
    lines += [*plan.lines(), *_group_lines(estimation.groups.axes)]
    for name, variable in plan.variables.items():
        layout = variable.layout
        levels = "".join(f" at {key} {level}" for key, level in layout.levels.items())
        lines.append(
            f"{name}({', '.join(layout.dims)}){levels}: {math.prod(layout.shape):,} values"
        )
        for time in (0, plan.count - 1):
            when = plan.times.clock.label(plan.times.values[time]) if plan.times else time + 1
            terms = []
            for term in variable.terms:
                first, *others = term.cycles[time]
                more = f" and {len(others)} more" if others else ""
                terms.append(f"{term.name} of {first.field.source.label}{more}")
            lines.append(f"  {when}: {' less '.join(terms)}")
    return "\n".join(lines)


def summary(statistics: xr.Dataset) -> str:
    attrs, by = statistics.attrs, statistics.attrs.get("by", "").split()
    made = Duration(attrs["reanalysis_interval"], attrs["interval_units"] == "s")
    wanted = made._replace(length=attrs["interval"])
    lines = [_heading(attrs["times"], attrs["averaged_over"], made, wanted), attrs["notes"]]
    lines += _group_lines({key: statistics[key].values.tolist() for key in by})
    for name in estimated_names(statistics):
        lines += _variable_lines(statistics, name, by)
    form = "in full" if "covariance" in statistics else "as modes plus a diagonal"
    modes = f"{statistics.sizes['mode']} modes keep {attrs['variance_kept']:.1%} of the variance"
    return "\n".join([*lines, f"P_m {form}: {modes}"])


def _variable_lines(statistics: xr.Dataset, name: str, by: list[str]) -> list[str]:
    bias, variance, count = (
        statistics.variables[f"{name}_{suffix}"] for suffix in ("bias", "variance", "count")
    )
    sizes = {str(dim): size for dim, size in bias.sizes.items() if dim not in by}
    points, units = bias.attrs["points"], bias.attrs.get("units", "1")
    units = "" if units == "1" else f" {units}"
    lines = [
        f"{name}({', '.join(sizes)}): {points:,} values, "
        f"{math.prod(sizes.values()) - points:,} masked; mean bias "
        f"{bias.attrs['mean']:.3g}{units}, RMS bias {bias.attrs['rms']:.3g}{units}, "
        f"standard deviation {variance.attrs['mean'] ** 0.5:.3g}{units}; "
        f"{variance.attrs['variance_kept']:.1%} of its variance in the modes"
    ]
    skill = f"{name}: at held-out times the mean explains {bias.attrs['explained']:.1%} of the"
    skill += " increments' mean square"
    slope = statistics.variables.get(f"{name}_slope")
    if slope is not None:
        skill += f", and with the slope {slope.attrs['explained']:.1%}; "
        skill += f"mean slope {slope.attrs['mean']:.3g}"
    elif bias.attrs["explained"] < 0:
        skill += ", so it makes things worse; `perturb --alpha-mean 0` leaves it out"
    lines.append(skill)
    if gaps := count.attrs["points_with_gaps"]:
        lines.append(
            f"{name}: the mask changes, so {gaps:,} values rest on fewer times, down to "
            f"{count.attrs['fewest']}; {name}_count has each count"
        )
    return lines
