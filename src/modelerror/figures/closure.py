"""The learned closure: why this form, what it is, and what it does to climate and forecasts."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modelerror.figures.labels import variable_label
from modelerror.figures.style import BLACK, GREY, PAGE, PURPLE, VERMILION
from modelerror.figures.summary import leads

_RUNS = {
    "nature": ("Nature", BLACK, "-"),
    "model": ("Model", VERMILION, "--"),
    "closed": ("With the closure", PURPLE, "-."),
}


def draw(closure_check: xr.Dataset) -> Figure:
    (found, unit), drawn = leads(closure_check), Figure((PAGE, 5.2))
    (forms, terms), (climate, skill) = drawn.subplots(2, 2)
    _forms(forms, found)
    _terms(terms, found)
    for name, (label, colour, dashes) in _RUNS.items():
        lost = int(found["blown_up"].sel(climate=name))
        style = {"color": colour, "linestyle": dashes, "label": label + f" (✕{lost})" * bool(lost)}
        climate.plot(found["bin"], found["density"].sel(climate=name), **style)
        if name != "nature":
            skill.plot(
                found["lead"], found["relative_rmse"].sel(forecast=name, over="truth"), **style
            )
    climate.set(title="(c) Climate of long free runs", xlabel=_value_label(found), ylabel="Density")
    if "variable" in found.dims:
        _skill_by_variable(skill, found)
    skill.set(title="(d) Forecasts from true states", xlabel=f"Lead ({unit}s)", ylim=(0, None))
    skill.set_ylabel("RMSE / √(2 × nature's variance)")
    drawn.legend(*climate.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return drawn


def _value_label(found: xr.Dataset) -> str:
    if "variable" in found.dims:
        return "Value less the site's mean, in σ_clim"
    return "Value less the site's mean" if "lead_cycles" in found.coords else "Value at a site"


def _skill_by_variable(axes: Axes, found: xr.Dataset) -> None:
    """Thin lines beside their means."""
    errors = found["relative_rmse_by_variable"].sel(over="truth")
    for name in ("model", "closed"):
        _, colour, dashes = _RUNS[name]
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
    axes.set(title="(a) Forms tried", xlabel="Held-out mean square innovation")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", linewidth=0.3)


def _terms(axes: Axes, found: xr.Dataset) -> None:
    offsets, values = found["offset"].values, found["coefficient"].values
    degree, near = np.isfinite(offsets).sum(axis=1), np.unique(offsets[np.isfinite(offsets)])
    axes.set_title("(b) The closure, in one cycle")
    if len(near) <= 1 and "variable" in found.dims:
        u = np.linspace(found.attrs["limits"][0], found.attrs["limits"][1], 100)
        for name, row in zip(found["variable"].values, values, strict=True):
            axes.plot(u, row @ u ** degree[:, None], label=f" {variable_label(name)}")
        axes.set(xlabel=_value_label(found), ylabel="Change, in σ_clim")
        axes.legend(ncols=3)
        return
    values = values.ravel()  # a stencil is of one variable
    if len(near) <= 1:
        x = np.linspace(found.attrs["limits"][0], found.attrs["limits"][1], 100)
        u = (x - found.attrs["centre"]) / found.attrs["scale"]
        axes.plot(x, values @ u ** degree[:, None], color=PURPLE)
        axes.set(xlabel="Value at the site", ylabel="Change")
    elif degree.max() == 1:
        axes.bar(
            offsets[degree == 1, 0], values[degree == 1], 0.7 * np.diff(near).min(), color=PURPLE
        )
        axes.set(xlabel="Offset of the neighbour (sites)", ylabel="Coefficient", xticks=near)
    else:
        table = np.full((len(near) + 1, len(near)), np.nan)
        for (first, second, _), value in zip(offsets[degree > 0], values[degree > 0], strict=True):
            table[np.searchsorted(near, second), np.searchsorted(near, first)] = (
                value  # NaN is last
            )
        reach, labels = np.nanmax(np.abs(table)), [f"{each:g}" for each in near]
        image = axes.imshow(table, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
        axes.figure.colorbar(image, ax=axes, label="Coefficient")
        axes.set_xticks(range(len(near)), labels)
        axes.set_yticks(range(len(near) + 1), [*labels, "none"])
        axes.set(xlabel="Offset of one factor", ylabel="Offset of the other")
