"""Draw one gauge's flow in the last test year, with the forecasts at the longest lead."""

import numpy as np
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from modelerror.evaluation.figures.style import BLACK, BLUE, GREY, PAGE, VERMILION
from modelerror.study.rivers.findings import days, label
from modelerror.study.rivers.gr4j import LOW_FLOW
from modelerror.study.rivers.joined import BASELINE


def draw(flow_forecasts: xr.Dataset) -> Figure:
    """Draw the filter with the least CRPS at this gauge and lead, beside the baselines."""
    scores = xr.decode_cf(flow_forecasts).isel(lead=-1).squeeze()
    best = scores["crps"].where(~scores["is_baseline"].astype(bool)).idxmin().item()
    last = np.flatnonzero(scores["observed"].notnull())[-1]
    year = scores.isel(date=slice(max(0, last - 364), last + 1))
    dates, own = year["date"].values, year.sel(candidate=best)

    def flow(logarithm: xr.DataArray) -> np.ndarray:
        return np.maximum(np.exp(logarithm.values) - LOW_FLOW, LOW_FLOW / 10)

    drawn = Figure((PAGE, 3.2))
    axes = drawn.subplots()
    low, high = [flow(own["forecast"] + z * own["forecast_std"]) for z in (-1.645, 1.645)]
    axes.fill_between(dates, low, high, color=BLUE, alpha=0.2, linewidth=0)
    for name, colour, dashes in [("open_loop", GREY, "--"), (BASELINE, VERMILION, "-")]:
        series = flow(year["forecast"].sel(candidate=name))
        axes.plot(dates, series, dashes, color=colour, linewidth=0.8, label=label(name))
    text = f"{label(best)}, with its 90% interval"
    axes.plot(dates, flow(own["forecast"]), color=BLUE, linewidth=0.8, label=text)
    axes.plot(dates, flow(year["observed"]), ".", color=BLACK, markersize=2, label="Observed")
    title = f"Gauge {scores.attrs['gauge']}: forecasts made {days(scores['lead'].item())} before"
    axes.set(title=title, ylabel="Flow (mm a day)", yscale="log")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    drawn.legend(loc="outside lower center", ncols=4)
    return drawn
