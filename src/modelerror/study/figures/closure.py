"""Draw the learned closure: why this form won, its terms, and its climate and forecasts."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.estimation.closures.fields import BILAPLACIAN, FEATURE, LAPLACIAN, SLOPE, VALUE
from modelerror.evaluation.figures.labels import variable_label
from modelerror.evaluation.figures.style import BLACK, BLUE, GREEN, GREY, PAGE, PURPLE, VERMILION
from modelerror.study.figures.summary import leads

_MOST_TERMS = 14
RUNS = {
    "nature": ("Nature", BLACK, "-"),
    "model": ("Model", VERMILION, "--"),
    "closed": ("With the closure", PURPLE, "-."),
}
_CONTROLS: dict[str, dict[str, Any]] = {
    "line": {"label": "With the learned linear correction", "color": BLUE, "linestyle": "-"},
    "drag": {"label": "With linear damping", "color": GREEN, "linestyle": ":"},
}


def draw(closure_check: xr.Dataset) -> Figure:
    (found, unit), drawn = leads(closure_check), Figure((PAGE, 5.6))
    (forms, terms), (climate, skill) = drawn.subplots(2, 2, height_ratios=[5, 4])
    _forms(forms, found)
    _terms(terms, found)
    for name, (label, colour, dashes) in RUNS.items():
        lost = int(found["blown_up"].sel(climate=name))
        style = {
            "color": colour,
            "linestyle": dashes,
            "label": label + (f" (✕{lost})" if lost else ""),
        }
        climate.plot(found["bin"], found["density"].sel(climate=name), **style)
        if name != "nature":
            skill.plot(
                found["lead"], found["relative_rmse"].sel(forecast=name, over="truth"), **style
            )
    for name, style in _CONTROLS.items():
        if name in found["forecast"].values:
            errors = found["relative_rmse"].sel(forecast=name, over="truth")
            skill.plot(found["lead"], errors, linewidth=0.8, **style)
    climate.set(title="(c) Climate of long free runs", xlabel=_value_label(found), ylabel="Density")
    if "relative_rmse_by_variable" in found:
        _skill_by_variable(skill, found)
    skill.set(title="(d) Forecasts from true states", xlabel=f"Lead ({unit}s)", ylim=(0, None))
    skill.set_ylabel("RMSE / √(2 × nature's variance)")
    handles = {line.get_label(): line for line in [*climate.lines, *skill.lines[:4]]}
    shown = [line for label, line in handles.items() if not str(label).startswith("_")]
    drawn.legend(handles=shown, loc="outside lower center", ncols=5)
    return drawn


def _value_label(found: xr.Dataset) -> str:
    if "relative_rmse_by_variable" in found:
        return "Value less the grid point's mean, in σ_clim"
    return (
        "Value less the grid point's mean"
        if "lead_cycles" in found.coords
        else "Value at a grid point"
    )


def _skill_by_variable(axes: Axes, found: xr.Dataset) -> None:
    """Draw each variable's forecast error as a thin line beside the mean of all."""
    errors = found["relative_rmse_by_variable"].sel(over="truth")
    for name in ("model", "closed"):
        _, colour, dashes = RUNS[name]
        for variable in found["variable"].values:
            curve = errors.sel(forecast=name, variable=variable)
            axes.plot(found["lead"], curve, color=colour, linestyle=dashes, linewidth=0.5)
            end = found["lead"][-1].item(), curve[-1].item()
            axes.annotate(
                f" {variable_label(variable)}", end, color=colour, fontsize=6.5, va="center"
            )
    axes.margins(x=0.08)


def _forms(axes: Axes, found: xr.Dataset) -> None:
    misfit = found["held_out"].mean("stretch", skipna=False)
    names = [str(name) for name in found["form"].values]
    colours = [PURPLE if name == found.attrs["chosen"] else GREY for name in names]
    axes.scatter(misfit, range(len(names)), c=colours, s=14)
    marks = np.where(misfit.isnull(), " (blew up)", np.where(found["stable"], "", " (unstable)"))
    labels = [name.replace("in the ", "") + mark for name, mark in zip(names, marks, strict=True)]
    axes.set_yticks(range(len(names)), labels)
    axes.set(title="(a) Forms tried", xlabel="Held-out mean square\ninnovation")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", linewidth=0.3)


def _terms(axes: Axes, found: xr.Dataset) -> None:
    """Draw a curve if all sites gain one function of their own value, or else the largest terms."""
    offsets, values = found["offset"].values, found["coefficient"].values
    values = values * found["term_size"].values if "term_size" in found else values
    if (
        not np.nan_to_num(offsets).any()
        and "place" not in found
        and "variable" not in found.dims
        and "operator" not in found
    ):
        x = np.linspace(found.attrs["limits"][0], found.attrs["limits"][1], 100)
        u = (x - found.attrs["centre"]) / found.attrs["scale"]
        axes.plot(x, values @ u ** np.isfinite(offsets).sum(axis=1)[:, None], color=PURPLE)
        axes.set(
            title="(b) The closure, in one cycle", xlabel="Value at the grid point", ylabel="Change"
        )
        return
    largest = np.argsort(-np.abs(values), kind="stable")[:_MOST_TERMS]
    axes.barh(range(len(largest)), values[largest], color=PURPLE)
    axes.set_yticks(range(len(largest)), [_term_label(found.isel(term=t)) for t in largest])
    axes.axvline(0, color=GREY, linewidth=0.5)
    axes.set(title=f"(b) The largest {len(largest)} of its {len(values)} terms")
    axes.set(xlabel="Change in one cycle", ylim=(len(largest) - 0.5, -0.5))


def _term_label(term: xr.Dataset) -> str:
    """Return a label like `u[+1] u[−2]`, after the variable and site that gain it, if they vary."""
    named = "term_variable" in term
    names = [variable_label(name) for name in term["variable"].values] if named else ["u"]
    factors = []
    for number, offset in enumerate(term["offset"].values):
        if np.isfinite(offset):
            name = names[int(term["factor_variable"][number])] if named else "u"
            factors.append(f"{name}[{offset:+g}]".replace("-", "−") if offset else name)
    for number, operator in enumerate(term["operator"].values if "operator" in term else []):
        if operator:
            name = names[int(term["factor_variable"][number])] if named else "u"
            factors.append(_operand_label(str(operator), name))
    owner = [names[int(term["term_variable"])]] if named else []
    if "place" in term and term["place"].notnull():
        owner.append(f"at {term['place'].item():g}")
    product = " · ".join(factors) or "1"
    return f"{' '.join(owner)}: {product}" if owner else product


def _operand_label(operator: str, name: str) -> str:
    if operator.startswith(FEATURE):
        return variable_label(operator.removeprefix(FEATURE))
    if operator.startswith(SLOPE):
        return f"∂$_{operator.removeprefix(SLOPE)}${name}"
    symbols = {VALUE: "", LAPLACIAN: "∇²", BILAPLACIAN: "∇⁴"}
    return symbols.get(operator, f"{operator} of ") + name
