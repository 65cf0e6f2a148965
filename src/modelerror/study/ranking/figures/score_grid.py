"""Draw methods by systems as a grid of numbers. Systems with the same methods share a panel."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from modelerror.assimilation.estimate import REQUIREMENTS
from modelerror.evaluation.figures.labels import system_label
from modelerror.evaluation.figures.style import GREY, VERMILION
from modelerror.study.figures.paper import is_papers
from modelerror.study.figures.summary import by_system, ranked_methods, ranked_overall
from modelerror.study.ranking.standings import (
    PLAIN,
    has_failed_to_learn,
    needs_of,
    reference_of,
    treatment_of,
)

_REFERENCE = "Reference"
_NEEDS = dict(
    zip(REQUIREMENTS, ["nothing", "reanalysis increments", "long observation series"], strict=True)
)
_LABEL_WIDTH, _CELL_WIDTH, _CELL_HEIGHT = 2.1, 0.8, 0.19  # in inches
_LEAST_RANGE = 1.25  # of the colours, so that a tie does not look like a lead
_WORSE = "#E4E4E4"


class Cell(NamedTuple):
    error: float
    failed: int  # runs


CellOf = Callable[[xr.Dataset, str], Cell]  # from one system's scores and a method's name


def draw_grid(systems: xr.Dataset, cell_of: CellOf, title: str, key: str) -> Figure:
    """Draw the grid, with the cells that `cell_of` gives.

    The attribute `entrant` names a user's method, and `rerun` marks those scored beside it.
    """
    groups: dict[frozenset[str], list[xr.Dataset]] = {}
    for system in by_system(systems):
        groups.setdefault(frozenset(ranked_methods(system)), []).append(system)
    panels = list(groups.values())
    rows = [_rows(systems, columns) for columns in panels]
    widths, height = [len(columns) for columns in panels], max(map(len, rows))
    width = _LABEL_WIDTH * len(panels) + _CELL_WIDTH * sum(widths)
    drawn = Figure((max(width, 5.5), 1.4 + _CELL_HEIGHT * height))
    all_axes = drawn.subplots(1, len(panels), squeeze=False, width_ratios=widths)[0]
    for axes, columns, own_rows in zip(all_axes, panels, rows, strict=True):
        for x, system in enumerate(columns):
            _column(axes, x, system, own_rows, cell_of)
        _label(axes, columns, own_rows)
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(height - 0.5, -0.5))
    if has_failed_to_learn(systems):
        key += "  !: learning failed."
    if "entrant" in systems.attrs:
        version, seed = systems.attrs["benchmark_version"], systems.attrs["seed"]
        key += (
            f"\nBenchmark {version}. Italics are as published; the rest ran here, on seed {seed}."
        )
    drawn.suptitle(title)
    drawn.supxlabel(key, fontsize=7, color=GREY)
    return drawn


def _rows(systems: xr.Dataset, columns: list[xr.Dataset]) -> list[str]:
    """Return the rows: the reference, and then each requirement followed by its methods."""
    rows = [_REFERENCE] if any(map(reference_of, columns)) else []
    order = ranked_overall(systems.sel(system=[system["system"].item() for system in columns]))
    for need in reversed(REQUIREMENTS):
        if methods := [method for method in order if needs_of(systems, method) == need]:
            rows += [need, *methods]
    return rows


def _column(axes: Axes, x: int, system: xr.Dataset, rows: list[str], cell_of: CellOf) -> None:
    methods = {method: method for method in ranked_methods(system)}
    if reference := reference_of(system):
        methods[_REFERENCE] = reference
    cells = {row: cell_of(system, method) for row, method in methods.items()}
    errors = {row: cell.error for row, cell in cells.items()}
    plain = errors.get(PLAIN, max(errors.values()))
    colour_range = np.log(max(plain / min(errors.values()), _LEAST_RANGE))
    for row, cell in cells.items():
        y, share = rows.index(row), np.log(plain / errors[row]) / colour_range
        colour: Any = _WORSE if share < -0.05 else colormaps["Blues"](0.8 * max(share, 0.0))
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
        is_as_published = system.sel({"method": methods[row]}).get("rerun", 1) != 1
        style: dict[str, Any] = {
            "color": "white" if share > 0.7 else "black",
            "fontstyle": "italic" if is_as_published else "normal",
        }
        text = f"{cell.error:.3f}" + (f" ({cell.failed})" if cell.failed else "")
        if has_failed_to_learn(system.sel({"method": methods[row]})):
            text, style["color"] = f"{text} !", VERMILION
        axes.text(x, y, text, ha="center", va="center", fontsize=7, **style)


def _label(axes: Axes, columns: list[xr.Dataset], rows: list[str]) -> None:
    axes.set_xticks(range(len(columns)), list(map(_column_label, columns)), fontsize=7)
    axes.set_yticks(range(len(rows)), list(map(_row_label, rows)), fontsize=7)
    for row, label in zip(rows, axes.get_yticklabels(), strict=True):
        if row in (*REQUIREMENTS, _REFERENCE):
            label.set_fontweight("bold")
        if row == columns[0].attrs.get("entrant"):
            label.set_color(VERMILION)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _column_label(system: xr.Dataset) -> str:
    """Return a system's label, whose last line names the reference that comes right below it."""
    lines = [system_label(system["system"].item()).replace("–", "–\n")]
    lines.append(f"{system.sizes['realization']} runs")
    if reference := reference_of(system):
        lines.append(
            "perfect model:" if treatment_of(reference).runs_nature else "fitted to truth:"
        )
    return "\n".join(lines)


def _row_label(row: str) -> str:
    if row == _REFERENCE:
        return row
    if row in REQUIREMENTS:
        return f"Needs {_NEEDS[row]}"
    return f"{row} (the paper's)" if is_papers(row) else row
