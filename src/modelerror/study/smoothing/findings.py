"""Write what the page and the docs say of the three experiments."""

from typing import Any

import numpy as np
import xarray as xr

from modelerror.evaluation.figures.labels import method_label
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.figures.cells import ReportTable, interval, number, two_digits

SOURCES = {
    "reanalysis": "Increments of the reanalysis",
    "filter": "Increments of the augmented filter",
    "smoother": "Smoothed error, tuned memory",
    "long_memory": "Smoothed error, long memory",
    "truth": "True model error",
}


def of_lags(lags: xr.Dataset) -> str:
    errors = lags["rmse_smoothed"]
    means = errors.fillna(1.0).mean("realization")  # a blow-up counts as the climate's error
    best = means.argmin(...)
    assert isinstance(best, dict)
    smoother, first = errors.isel(best), errors.isel({"method": best["method"], "lag": 0})
    return (
        f"The best smoother is {method_label(smoother['method'].item())} with a lag of "
        f"{smoother['lag'].item()} cycles. Its error is {interval(mean_interval(smoother))}, which "
        f"is {two_digits(ratio_interval(smoother, first))} times that with a lag of "
        f"{first['lag'].item()}."
    )


def of_memory(memory: xr.Dataset) -> str:
    correlations, errors = memory["autocorrelation"].values, memory["rmse"]
    below = np.flatnonzero(correlations < np.exp(-1))
    decay = f"falls below 1/e after {below[0]} cycles" if len(below) else "stays above 1/e"
    best = errors.isel(errors.fillna(1.0).mean("realization").argmin(...))
    least = errors.isel(memory=0)
    return (
        f"The true model error has a correlation of {correlations[1]:.2f} over one cycle, which "
        f"{decay}. The tuned memory is {memory['tuned_memory'].item():g}. Of the values swept, "
        f"{best['memory'].item():g} is best, with {two_digits(ratio_interval(best, least))} times "
        f"the filter's error at {least['memory'].item():g}."
    )


def estimates_table(estimates: xr.Dataset) -> ReportTable:
    true, methods, rows = estimates.sel(source="truth"), estimates["method"].values, []
    for source, label in SOURCES.items():
        own = estimates.sel(source=source)
        gap = np.linalg.norm(own["covariance"] - true["covariance"])
        numbers: list[Any] = [
            own["mean"].mean(),
            ((own["mean"] - true["mean"]) ** 2).mean() ** 0.5,
            gap / np.linalg.norm(true["covariance"]),
        ]
        scores = [interval(mean_interval(own["rmse"].sel({"method": name}))) for name in methods]
        rows.append(
            [label, *(number(value, 2) if value else "0" for value in map(float, numbers)), *scores]
        )
    columns = ["b_m and P_m from", "Mean of b_m", "RMS error of b_m", "Relative error of P_m"]
    note = (
        f"The smoother has a lag of {estimates['lag'].item()}, and the long memory is "
        f"{estimates['memory'].item():g}. Each filter is tuned anew on each "
        "b_m and P_m, and its RMSE is over σ_clim."
    )
    return ReportTable(
        "Estimates of the model error", note, [*columns, *map(method_label, methods)], rows
    )
