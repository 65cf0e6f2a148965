"""The scorecard: methods by systems, grouped by what each needs."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from modelerror.assimilation.estimate import REQUIREMENTS, TRUTH
from modelerror.figures.labels import method_label, system_label
from modelerror.figures.paper import is_papers
from modelerror.figures.style import GREY, PAGE, VERMILION
from modelerror.figures.summary import (
    by_system,
    mean_interval,
    ranked,
    ranked_overall,
    ratio_interval,
)
from modelerror.ranking.standings import (
    LOST,
    PLAIN,
    far_off,
    has_cold_start,
    mean_error,
    needs_of,
    never_found,
    reference_of,
    treatment_of,
)
from modelerror.tuning.retest import FAR

_PANELS = {"rmse": "From the truth plus noise", "cold_rmse": "From the model's climate"}
_PAIRED = "over the best other, paired"
_RTPS = "_rtps"
_LEAST_RANGE = 1.25  # of the colours, so that a tie does not look like a lead
_WORSE = "#E4E4E4"


def draw(systems: xr.Dataset) -> Figure:
    """The attribute `entrant` names a user's method, and `rerun` marks those scored beside it."""
    columns, rows = by_system(systems), _rows(systems)
    scores = list(_PANELS) if has_cold_start(systems) else ["rmse"]
    drawn = Figure((PAGE * max(1, 0.36 + 0.16 * len(columns)), 1.55 + 0.19 * len(rows)))
    panels = drawn.subplots(1, len(scores), sharey=True, squeeze=False)[0]
    for axes, score in zip(panels, scores, strict=True):
        for x, system in enumerate(columns):
            _column(axes, x, system, rows, score)
        _frame(axes, columns, _PANELS[score], len(rows))
    panels[0].set_yticks(range(len(rows)), [_row_label(row) for row in rows])
    for row, label in zip(rows, panels[0].get_yticklabels(), strict=True):
        if row in REQUIREMENTS or row == TRUTH:
            label.set_fontweight("bold")
        if row in (systems.attrs.get("entrant"), _PAIRED):
            label.set_color(VERMILION)
    drawn.supxlabel(_key(systems), fontsize=6.5, color=GREY)
    return drawn


def _rows(systems: xr.Dataset) -> list[str]:
    """The floor, and then each need followed by its methods."""
    rows = [TRUTH] if any(reference_of(system) for system in by_system(systems)) else []
    order = [name for name in ranked_overall(systems) if not _shares_a_row(systems, name)]
    for need in reversed(REQUIREMENTS):
        if methods := [method for method in order if needs_of(systems, method) == need]:
            rows += [need, *methods]
    if "entrant" in systems.attrs:
        rows.insert(rows.index(systems.attrs["entrant"]) + 1, _PAIRED)
    return rows


def _shares_a_row(systems: xr.Dataset, method: str) -> bool:
    """A method with RTPS goes in the row of that without, unless some system ranks both."""
    plain = method.removesuffix(_RTPS)
    if plain == method or plain not in systems["method"].values:
        return False
    return not any({plain, method} <= set(s["method"].values) for s in by_system(systems))


def _row_label(row: str) -> str:
    if row == TRUTH:
        return "Floor"
    if row in REQUIREMENTS:
        return f"Needs {row}"
    if row == _PAIRED:
        return row
    return f"{method_label(row)} †" if is_papers(row) else method_label(row)


def _column(axes: Axes, x: int, system: xr.Dataset, rows: list[str], score: str) -> None:
    if score == "cold_rmse" and not has_cold_start(system):
        return
    errors = {method: mean_error(system, method, score) for method in ranked(system)}
    reference, least = reference_of(system), min(errors.values())
    low = min(least, mean_error(system, reference, score)) if reference else least
    high = errors.get(PLAIN, max(errors.values()))
    for y, row in enumerate(rows):
        method = reference if row == TRUTH else row
        if row + _RTPS in errors and row + _RTPS not in rows:
            method = row + _RTPS
        if row == _PAIRED:
            axes.text(x, y, _paired(system, score), ha="center", va="center", size=6, c=VERMILION)
        elif method and method in system["method"].values:
            error = mean_error(system, method, score)
            share = np.log(high / error) / np.log(max(high / low, _LEAST_RANGE))
            line = system.sel({"method": method})
            text = _text(line, score, relaxed=method != row and method.endswith(_RTPS))
            _cell(axes, (x, y), line, text, share, errors.get(method) == least)


def _text(line: xr.Dataset, score: str, relaxed: bool) -> str:
    error = mean_interval(line[score])
    text = f"{error.mean.item():.3f}" if error.mean.notnull() else "–"
    if line["reference"]:
        text += "ⁿ" if treatment_of(line["method"].item()).runs_nature else "ᶠ"
    if relaxed:
        text += "ʳ"
    if lost := int(never_found(line) if score == "cold_rmse" else far_off(line)):
        text += f" ({lost})"
    if score == "rmse" and error.lost:
        text += f" ✕{error.lost.item()}"
    return text


def _cell(
    axes: Axes, at: tuple[int, int], line: xr.Dataset, text: str, share: float, is_best: bool
) -> None:
    """`share` is 1 at the floor, and 0 at the plain filter."""
    x, y = at
    colour: Any = _WORSE if share < -0.05 else colormaps["Blues"](0.8 * max(share, 0.0))
    axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
    style: dict[str, Any] = {"color": "white" if share > 0.7 else "black", "fontsize": 7}
    style["fontweight"] = "bold" if is_best else "normal"
    style["fontstyle"] = "normal" if line.get("rerun", 1) == 1 else "italic"
    axes.text(x, y, text, ha="center", va="center", **style)


def _paired(system: xr.Dataset, score: str) -> str:
    entrant = system.attrs["entrant"]
    others = [m for m in ranked(system) if m != entrant and system["rerun"].sel({"method": m}) == 1]
    best = min(others, key=lambda method: mean_error(system, method, score))
    ratio = ratio_interval(*(system[score].sel({"method": method}) for method in (entrant, best)))
    if ratio.low.isnull():
        return "–"
    return f"{ratio.mean.item():.2f} ± {(ratio.high - ratio.mean).item():.2f}"


def _frame(axes: Axes, columns: list[xr.Dataset], title: str, rows: int) -> None:
    names = [system_label(system["system"].item()).replace("–", "–\n") for system in columns]
    counts = [system.sizes["realization"] for system in columns]
    labels = [f"{name}\n{count} runs" for name, count in zip(names, counts, strict=True)]
    axes.set_xticks(range(len(columns)), labels, fontsize=6.5)
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(rows - 0.5, -0.5), title=title)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.tick_params(axis="y", labelsize=7)
    axes.spines[:].set_visible(False)


def _key(systems: xr.Dataset) -> str:
    lines = [
        "RMSE over σ_clim. Dark is the floor, white the plain LETKF, grey worse; bold is best.  "
        "† A method of the paper.",
        "ⁿ Nature as the model.  ᶠ A closure fitted to the truth.  ʳ With RTPS.  "
        "✕n: n runs blew up.",
        f"(n): n runs lost the truth. Left, they have over {FAR:g} times the median error; right, "
        f"they end with an error over {LOST:g}.",
    ]
    if "entrant" in systems.attrs:
        version = systems.attrs["benchmark_version"]
        lines.append(f"Benchmark {version}. Italics are as published; the rest ran here.")
    return "\n".join(lines)
