"""Write what the page says of reanalyses and of a user's sweeps."""

import re
from math import isnan

import xarray as xr

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures.cells import ReportTable, interval, join_words, number
from modelerror.study.figures.summary import best_point, by_variable


def _parameter_set(label: str) -> str:
    """Spell out a parameter set, so that `h1~forcing~8` becomes `h = 1, forcing = 8`."""
    text = re.sub(r"~([\w.]+)~", r", \1 = ", re.sub("^h", "h = ", label))
    return text.removeprefix("base, ").replace("base", "the system")


def of_segments(statistics: dict[str, xr.Dataset]) -> list[str]:
    """Say what each reanalysis lost, by the name of its parameter set."""
    fates = {"segments_diverged": "to blow-ups", "segments_screened": "to screening"}
    lost = [
        f"that of {_parameter_set(parameter_set)} lost {count} of its "
        f"{reanalysis.attrs['segments']} segments {fate}"
        for parameter_set, reanalysis in statistics.items()
        for key, fate in fates.items()
        if (count := reanalysis.attrs.get(key, 0))
    ]
    return [f"Among the reanalyses, {join_words(lost)}."] if lost else []


def sweep_table(name: str, sweep: xr.Dataset) -> ReportTable:
    """Tabulate each method at its best point, with each variable's error there."""
    rows, variables = [], by_variable(sweep)
    for method in sweep["method"].values:
        scores = sweep["rmse"].sel({"method": method})
        point = best_point(scores)
        at = {"method": method, **point}
        errors = [number(mean_interval(errors.sel(at)).mean) for errors in variables.values()]
        overall = interval(mean_interval(scores.sel(point)))
        rows.append([method_label(method), overall, *errors, point_label(point) or "–"])
    columns = ["Method", "RMSE", *(f"RMSE of {variable}" for variable in variables), "Best at"]
    return ReportTable(
        f"Sweep {name}", "Each variable's error is over its own σ_clim.", columns, rows
    )


def tuned_table(name: str, sweep: xr.Dataset) -> ReportTable | None:
    """Tabulate the settings that each method was tuned to at each point, if it was tuned."""
    names = [str(key) for key in sweep if str(key).startswith("tuned_")]
    if not names:
        return None
    table = sweep[names].isel(realization=0).reset_coords(drop=True).to_dataframe().reset_index()
    rows = []
    for row in table.to_dict("records"):
        point = {str(key): row[key] for key in sweep["rmse"].dims[1:-1]}
        tuned = {key.removeprefix("tuned_"): row[key] for key in names if not isnan(row[key])}
        rows.append([method_label(row["method"]), point_label(point), point_label(tuned) or "–"])
    note = "All other settings are those of the config's section `filter`."
    return ReportTable(f"Tuned settings of {name}", note, ["Method", "Point", "Tuned to"], rows)
