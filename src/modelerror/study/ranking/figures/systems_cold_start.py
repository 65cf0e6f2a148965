"""Draw the scorecard of runs that start from the model's own climate."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.study.figures.summary import by_system
from modelerror.study.ranking.figures.score_grid import Cell, draw_grid
from modelerror.study.ranking.standings import has_cold_start, mean_error, never_found

_TITLE = "From a cold start: analysis RMSE over the climatological standard deviation"
_KEY = "(n): n runs never found the truth, or blew up."


def draw(systems: xr.Dataset) -> Figure:
    scored = [system["system"].item() for system in by_system(systems) if has_cold_start(system)]
    if not scored:
        drawn = Figure((5.5, 0.6))
        drawn.suptitle("No ranking has scored a cold start")
        return drawn
    return draw_grid(systems.sel(system=scored), _cell, _TITLE, _KEY)


def _cell(system: xr.Dataset, method: str) -> Cell:
    lost = never_found(system.sel({"method": method}))
    return Cell(mean_error(system, method, "cold_rmse"), int(lost))
