"""Check a gauge's table, and store it with its warm-up, training and test periods."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.base.errors import InputError, prefix_errors
from modelerror.study.jobs.script import run
from modelerror.study.rivers.download import check_sum
from modelerror.study.rivers.tables import read_table

WARM_UP_DAYS = 365
_LEAST_FLOWS = 200  # in each period
_MOST_MM = {"precipitation": 2000, "evaporation": 50, "flow": 990}  # in a day
_LEAST_EVAPORATION = -0.9  # dew, and no fill value
_RUNOFF_RATIOS = (0.005, 2.0)


def read_gauge(
    sha256: str | None, area_km2: float | None, test_from: int | None, file: Path
) -> xr.Dataset:
    """Read and check a gauge's table.

    With `area_km2` the flow is in m³/s. `test_from` is the first year of the test period.
    """
    check_sum(file.read_bytes(), sha256, file)
    with prefix_errors(str(file)):
        table = _daily(read_table(file))
        is_gap = table["flow"] < 0
        if is_gap.any():
            warnings.warn(f"{file}: {is_gap.sum()} negative flows are taken as gaps", stacklevel=2)
        table["flow"] = table["flow"].mask(is_gap)
        if area_km2 is not None:
            table["flow"] *= 86.4 / area_km2
        _check_values(table)
        periods = _periods(table, test_from)
    about = {"units": "mm day-1"}
    series = {name: ("date", values.to_numpy(), about) for name, values in table.items()}
    return xr.Dataset(series, {"date": table.index.to_numpy()}, periods)


def as_table(gauge: xr.Dataset) -> pd.DataFrame:
    """Return the table of a gauge that `read_gauge` has stored."""
    return xr.decode_cf(gauge).to_dataframe()


def _daily(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with one row for each day, in order."""
    table = table.set_axis(pd.DatetimeIndex(table.index).normalize())
    table = table[~table.reset_index().duplicated().to_numpy()]
    if table.index.has_duplicates:
        day = table.index[table.index.duplicated()][0]
        raise InputError(f"{day:%Y-%m-%d} has several rows that differ; give one row for each day")
    return table.sort_index().asfreq("D")


def _check_values(table: pd.DataFrame) -> None:
    ratio = table["flow"].mean() / max(table["precipitation"].clip(0, 500).mean(), 1e-9)
    for name, values in table.items():
        least = _LEAST_EVAPORATION if name == "evaporation" else 0
        if name != "flow" and values.isna().any():
            raise InputError(
                f"there is no {name} for {values.isna().idxmax():%Y-%m-%d}. The model needs it "
                "for every day; only the flow may have gaps"
            )
        impossible = (values < least) | (values > _MOST_MM[str(name)])
        if impossible.any() and (name != "flow" or impossible.mean() < 0.05):
            day = impossible.idxmax()
            raise InputError(f"the {name} of {day:%Y-%m-%d}, {values[day]:g} mm, cannot be real")
    if not np.isnan(ratio) and not _RUNOFF_RATIOS[0] < ratio < _RUNOFF_RATIOS[1]:
        raise InputError(
            f"the mean flow is {ratio:.2g} times the mean precipitation. Both must be in mm a day; "
            "for a flow in m³/s, give the gauge's area_km2 in the config"
        )


def _periods(table: pd.DataFrame, test_from: int | None) -> dict[str, str]:
    """Split the years after the warm-up. By default the first half is for training."""
    first, last = table.index[0] + pd.Timedelta(days=WARM_UP_DAYS), table.index[-1]
    year = test_from or first.year + (last.year + 1 - first.year) // 2
    years, has_flow = pd.DatetimeIndex(table.index).year, table["flow"].notna()
    counts = {
        "training": has_flow[(table.index >= first) & (years < year)].sum(),
        "test": has_flow[(table.index >= first) & (years >= year)].sum(),
    }
    for period, count in counts.items():
        if count < _LEAST_FLOWS:
            raise InputError(
                f"with a year of warm-up and a test period from {year} on, the {period} period has "
                f"{count} flows, and needs {_LEAST_FLOWS}. Give a longer series, or set the "
                "gauge's test_from"
            )
    return {"train_from": f"{first:%Y-%m-%d}", "train_to": str(year - 1), "test_from": str(year)}


if __name__ == "__main__":
    run(read_gauge, globals()["snakemake"])
