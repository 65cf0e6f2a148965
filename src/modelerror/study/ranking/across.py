"""Write what the rankings of several systems, and their closures, say together."""

from collections.abc import Mapping

import xarray as xr

from modelerror.evaluation.figures.labels import method_label, system_label
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.figures.cells import ReportTable, interval, number, two_digits
from modelerror.study.figures.summary import by_system, ranked_methods
from modelerror.study.ranking.standings import (
    NEAR,
    count_failed_runs,
    has_cold_start,
    learns_beforehand,
    mean_error,
    never_found,
    reference_of,
    simplest_near_best,
    treatment_of,
)

# Read from a figure of Brajard, Carrassi, Bocquet and Bertino (2021), at a lead of 2 time units.
PUBLISHED = {
    "the truncated model": 0.73,
    "their network trained on assimilation": 0.455,
    "their network trained on perfect data": 0.235,
}


def _errors(scores: xr.Dataset, method: str, score: str = "rmse") -> xr.DataArray:
    return scores[score].sel({"method": method})


def _name(scores: xr.Dataset) -> str:
    return system_label(scores["system"].item())


def cold_starts_table(systems: xr.Dataset) -> ReportTable | None:
    rows = []
    for scores in filter(has_cold_start, by_system(systems)):
        learned = next(filter(learns_beforehand, ranked_methods(scores)), None)
        standard = [
            each for each in ranked_methods(scores) if not treatment_of(each).learns_correction
        ]
        if learned and standard:
            best = min(standard, key=lambda method: mean_error(scores, method, "cold_rmse"))
            ratio = ratio_interval(*(_errors(scores, m, "cold_rmse") for m in (learned, best)))
            lost = never_found(scores.sel({"method": learned})).item()
            runs = scores.sizes["realization"]
            rows.append([_name(scores), two_digits(ratio), f"{lost} of {runs}"])
    note = "These runs start from the model's climate. The 95% intervals cover one repeat only."
    columns = ["System", "Learned over standard", "Its runs that diverged"]
    return ReportTable("Cold starts", note, columns, rows) if rows else None


def winners(systems: xr.Dataset) -> ReportTable:
    rows = []
    for scores in by_system(systems):
        methods = ranked_methods(scores)[0], simplest_near_best(scores), reference_of(scores)
        cells = [_score(scores, method) if method else "–" for method in methods]
        rows.append([_name(scores), *cells])
    columns = ["System", "Best", f"Simplest within {NEAR:.0%}", "Reference"]
    note = (
        "RMSE over σ_clim in the first repeat. Where a run diverged, the median run's is given too."
    )
    return ReportTable("Winners", note, columns, rows)


def _score(scores: xr.Dataset, method: str) -> str:
    line, label = scores.sel({"method": method}), method_label(method).removesuffix(" (reference)")
    text = f"{label}, {interval(mean_interval(line['rmse']))}"
    return (
        f"{text} (median {number(line['rmse'].median(), 2)})" if count_failed_runs(line) else text
    )


def of_closure(check: xr.Dataset) -> str:
    return f"The held-out innovations chose the form “{check.attrs['chosen']}”.{warnings_of(check)}"


def warnings_of(check: xr.Dataset) -> str:
    return "".join(f" Warning: {line}." for line in check.attrs.get("warnings", "").splitlines())


def closures_table(checks: Mapping[str, xr.Dataset]) -> ReportTable:
    """Tabulate what each closure, by the label of its system, does to the model's climate."""
    rows = []
    for label, check in checks.items():
        runs, both = check.attrs["free_runs"], check.sel(climate=["model", "closed"])
        changes = [
            " → ".join(number(value, 2) for value in both[name])
            for name in ("climate_distance", "climate_covariance_error")
        ]
        bounded = runs - int(both["blown_up"][1])
        free = f"{bounded} of {runs}, for {check.attrs['free_cycles']:,} cycles"
        rows.append([label, check.attrs["chosen"], free, *changes])
    note = (
        "The last two columns compare long free runs with nature's, without and then with the "
        "closure. The distance between the distributions is in units of σ_clim."
    )
    columns = ["System", "Form", "Free runs that stay bounded", "Distance", "Error of covariances"]
    return ReportTable("Climate with the closure", note, columns, rows)


def published_table(check: xr.Dataset) -> ReportTable:
    last = check["relative_rmse"].isel(lead=-1)
    ours = {
        "model": "The truncated model",
        "closed": "With our closure",
        "line": "With our learned linear correction",
        "drag": "With a linear damping, tuned against another truth",
    }
    rows = [
        [text, *(number(last.sel(forecast=name, over=over)) for over in ("forecast", "truth"))]
        for name, text in ours.items()
        if name in last["forecast"].values
    ]
    rows += [[f"Published: {name}", f"{value}", "–"] for name, value in PUBLISHED.items()]
    note = (
        f"The table gives the forecast RMSE at a lead of {last['lead'].item() / 5:g} time units, "
        "over √(2 × variance). Brajard and others use the variance of the forecast."
    )
    columns = ["Forecast", "Over the forecast's variance", "Over nature's"]
    return ReportTable("The set-up of Brajard and others (2021)", note, columns, rows)
