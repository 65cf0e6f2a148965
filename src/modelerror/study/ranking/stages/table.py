"""Write the ranking as a CSV file, with a row for each method in each setting."""

from pathlib import Path
from typing import Any

import xarray as xr

from modelerror.base import netcdf
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.csv_files import write_rows
from modelerror.study.figures.summary import by_system, by_variable, place, settings_in
from modelerror.study.jobs.script import run
from modelerror.study.ranking.standings import has_cold_start, never_found
from modelerror.study.ranking.tables import settings_of


def write_table(output: list[Path], scores: Path) -> None:
    data = netcdf.read(scores)
    settings = by_system(data) if "system" in data.dims else settings_of(data)
    rows = [_row(setting, name) for setting in settings for name in setting["method"].values]
    write_rows(output[0], list(dict.fromkeys(key for row in rows for key in row)), rows)


def _row(setting: xr.Dataset, method: str) -> dict[str, Any]:
    own = setting.sel({"method": method})
    found = mean_interval(own["rmse"])
    numbers = {"rmse": found.mean, "low": found.low, "high": found.high, "blown_up": found.lost}
    numbers |= {name: mean_interval(own[name]).mean for name in ("spread", "crps") if name in own}
    optional = "cost", *settings_in(own), "learning_failed"
    numbers |= {name: own[name] for name in optional if name in own}
    for name, errors in by_variable(own).items():
        numbers[f"rmse_{name}"] = mean_interval(errors).mean
    if "forecast_rmse" in own:
        numbers["last_forecast_rmse"] = mean_interval(own["forecast_rmse"].isel(lead=-1)).mean
    if has_cold_start(own):
        numbers |= {
            "cold_rmse": mean_interval(own["cold_rmse"]).mean,
            "cold_lost": never_found(own),
        }
    if "rerun" in own and own["rerun"] == 1:
        ratio = ratio_interval(setting["rmse"].sel({"method": own.attrs["entrant"]}), own["rmse"])
        numbers |= {"yours_over_it": ratio.mean, "ratio_low": ratio.low, "ratio_high": ratio.high}
    names = {key: own[key].item() for key in ("system", "method") if key in own.coords}
    cells = {key: f"{float(value):.5g}".replace("nan", "") for key, value in numbers.items()}
    return names | place(own) | cells


if __name__ == "__main__":
    run(write_table, globals().get("snakemake"))
