"""Draw the scorecard: methods by systems, grouped by what each needs."""

import xarray as xr
from matplotlib.figure import Figure

from modelerror.evaluation.intervals import mean_interval
from modelerror.study.ranking.figures.score_grid import Cell, draw_grid
from modelerror.study.ranking.standings import mean_error, repeats_of

_TITLE = "Analysis RMSE over the climatological standard deviation; darker is better"
_KEY = (
    "±: 95% interval over independent repeats. Other cells, and all colours, are of the first "
    "repeat.  (n): n runs failed."
)


def draw(systems: xr.Dataset) -> Figure:
    return draw_grid(systems, _cell, _TITLE, _KEY)


def _cell(system: xr.Dataset, method: str) -> Cell:
    repeats = repeats_of(system).sel({"method": method})
    error = mean_interval(repeats["repeat_rmse"], "seed")
    failed = int(repeats["repeat_failed"].sum())
    return Cell(
        error.mean.item(), (error.high - error.mean).item(), failed, mean_error(system, method)
    )
