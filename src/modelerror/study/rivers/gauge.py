"""Check a gauge's table, and store it with its warm-up, training and test periods."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.base.errors import InputError, prefix_errors
from modelerror.study.jobs.script import run
from modelerror.study.rivers.download import check_sum
from modelerror.study.rivers.tables import read_gauge_table
from modelerror.study.rivers.units import factor_to_millimetres
from modelerror.tables.gross_errors import fill_values

WARM_UP_DAYS = 365
_LEAST_FLOWS = 200  # in each period
_MOST_MM = {"precipitation": 2000, "evaporation": 50, "flow": 990}  # in a day
_MOST_DEW = 5.0  # mm in a day, which is a negative evaporation
_MM_IN_A_YEAR = {"precipitation": (10, 13_000), "evaporation": (20, 5000)}  # from desert to jungle
_RUNOFF_RATIOS = (0.005, 2.0)


def read_gauge(
    sha256: str | None, area_km2: float | None, test_from: int | None, file: Path
) -> xr.Dataset:
    """Read and check a gauge's table.

    `area_km2` turns a flow in m³/s or the like into a depth. `test_from` is the first year of the
    test period.
    """
    check_sum(file.read_bytes(), sha256, file)
    with prefix_errors(str(file)):
        table, units = read_gauge_table(file)
        table = _daily(table)
        is_gap = table["flow"] < 0
        if is_gap.any():
            warnings.warn(f"{file}: {is_gap.sum()} negative flows are taken as gaps", stacklevel=2)
        table["flow"] = table["flow"].mask(is_gap)
        _refuse_fill_values(table)  # now, since they would not be round numbers in another unit
        for name, unit in units.items():
            table[name] *= factor_to_millimetres(name, unit, area_km2)
        _check_balance(table, units["flow"], area_km2)
        _check_days(table)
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


def _refuse_fill_values(table: pd.DataFrame) -> None:
    # A repeated small negative number may be dew, and is judged by its size.
    is_fill = fill_values(table.to_numpy()) & (table.abs() > _MOST_DEW).to_numpy()
    if is_fill.any():
        row, column = np.argwhere(is_fill)[0]
        name = table.columns[column]
        advice = "Leave such cells empty" if name == "flow" else "Every day needs a real one"
        raise InputError(
            f"the {name} of {table.index[row]:%Y-%m-%d}, {table.iloc[row, column]:g}, looks like a "
            f"fill value. {advice}"
        )


def _check_balance(table: pd.DataFrame, flow_unit: str, area_km2: float | None) -> None:
    """Refuse yearly sums that no catchment has, as a wrong unit or sign gives."""
    # One impossible day must not pass for a wrong unit, and gets its own message.
    sums = 365.25 * table.clip(table.quantile(0.005), table.quantile(0.995), axis=1).mean()
    for name, (least, most) in _MM_IN_A_YEAR.items():
        if sums[name] < least or sums[name] > most:
            sign = " It must count positive, so turn the sign of ERA5's." if sums[name] < 0 else ""
            raise InputError(
                f"the {name} comes to {sums[name]:.3g} mm a year, which cannot be real.{sign} "
                f"Check its unit, which is mm a day unless the header has one, like '{name} (m/d)'"
            )
    ratio = sums["flow"] / sums["precipitation"]
    if ratio < _RUNOFF_RATIOS[0] or ratio > _RUNOFF_RATIOS[1]:
        advice = f"Check the flow's unit, {flow_unit or 'm³/s'}"
        if area_km2 is not None:
            advice += f", and the area of {area_km2:g} km²"
        elif not flow_unit:
            advice = "Both must be in mm a day; for a flow in m³/s, give the gauge's area_km2"
        raise InputError(f"the mean flow is {ratio:.2g} times the mean precipitation. {advice}")


def _check_days(table: pd.DataFrame) -> None:
    for name, values in table.items():
        if name != "flow" and values.isna().any():
            raise InputError(
                f"there is no {name} for {values.isna().idxmax():%Y-%m-%d}. The model needs it "
                "for every day; only the flow may have gaps"
            )
        least = -_MOST_DEW if name == "evaporation" else 0
        impossible = (values < least) | (values > _MOST_MM[str(name)])
        if impossible.any():
            day = impossible.idxmax()
            raise InputError(f"the {name} of {day:%Y-%m-%d}, {values[day]:g} mm, cannot be real")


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
    run(read_gauge, globals().get("snakemake"))
