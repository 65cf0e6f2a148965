"""Write and print the result of `modelerror benchmark`: the published scores and a user's row."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from modelerror.base import netcdf
from modelerror.base.long_names import with_long_names
from modelerror.evaluation.figures.labels import method_label, point_label, system_label
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.figures.cells import interval
from modelerror.study.figures.summary import by_system, ranked_methods, settings_in
from modelerror.study.ranking.figures import systems_scores
from modelerror.study.ranking.stages import table
from modelerror.study.ranking.stages.systems import joined_on
from modelerror.study.ranking.standings import has_cold_start, never_found
from modelerror.study.stages import figure

_ON_TUNING = """
The intervals leave out the tuning, which can move a ratio by a few percent. Before you trust a gap
of that size, run again with another --seed."""


def with_entries(
    published: xr.Dataset, entries: Mapping[str, Mapping[str, Path]], entrant: str, needs: str
) -> xr.Dataset:
    """Return the published scores, with `entries`, by system and method, taking their place."""
    tables = []
    for system in by_system(published):
        by_method = {
            str(name): system.sel({"method": name}, drop=True)
            .drop_vars(["needs", "reference", "setup", "members", "system"])
            .assign(rerun=0.0)
            for name in system["method"].values
        }
        for name, path in entries[system["system"].item()].items():
            by_method[name] = netcdf.read(path).astype(float).assign(rerun=1.0)
        tables.append(
            joined_on("method", list(by_method.values())).assign_coords(method=list(by_method))
        )
    scores = joined_on("system", tables).assign_coords(system=published["system"])
    about = published[["needs", "reference"]]
    for key, value in {"needs": needs, "reference": False}.items():
        by_name = dict(zip(about["method"].values, about[key].values, strict=True))
        scores[key] = "method", [by_name.get(name, value) for name in scores["method"].values]
    scores.attrs = {"entrant": entrant, "benchmark_version": published.attrs["benchmark_version"]}
    return scores


def write(scores: xr.Dataset, folder: Path) -> None:
    path = folder / "scores.nc"
    netcdf.write(with_long_names(scores), path)
    table.write_table([folder / "scores.csv"], path)
    figures = [folder / f"scorecard.{kind}" for kind in ("png", "pdf")]
    figure.save(systems_scores.__name__, preview=False, output=figures, systems=path)


def summary(scores: xr.Dataset) -> str:
    entrant, lines = scores.attrs["entrant"], []
    for system in by_system(scores):
        yours = system.sel({"method": entrant})
        settings = {key: yours[key].item() for key in settings_in(scores) if yours[key].notnull()}
        lines.append(f"\n{system_label(system['system'].item())}, tuned to {point_label(settings)}")
        rows = [["", "RMSE / σ_clim", "yours over it, paired", "cold starts diverged"]]
        rows += [
            _row(system, name) for name in ranked_methods(system) if system["rerun"].loc[name] == 1
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, _ON_TUNING])


def _row(system: xr.Dataset, method: str) -> list[str]:
    line, entrant = system.sel({"method": method}), system.attrs["entrant"]
    ratio = ratio_interval(system["rmse"].sel({"method": entrant}), line["rmse"])
    return [
        method_label(method),
        interval(mean_interval(line["rmse"])),
        "" if method == entrant else interval(ratio, count_lost=False),
        f"{never_found(line).item()} of {line.sizes['realization']}"
        if has_cold_start(system)
        else "",
    ]
