"""Draw the scorecard: methods by systems, grouped by what each needs."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.study.ranking.figures.score_grid import Cell, draw_grid
from modelerror.study.ranking.standings import count_failed_runs, mean_error

_TITLE = "Analysis RMSE over the climatological standard deviation; darker is better"
_KEY = "(n): n runs failed."


def draw(systems: xr.Dataset) -> Figure:
    return draw_grid(systems, _cell, _TITLE, _KEY)


def _cell(system: xr.Dataset, method: str) -> Cell:
    return Cell(mean_error(system, method), int(count_failed_runs(system.sel({"method": method}))))
