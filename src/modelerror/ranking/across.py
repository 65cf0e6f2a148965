"""What the rankings of several systems, and their closures, say together."""

import xarray as xr

from modelerror.figures.cells import Table, interval, listed, number, two_digits
from modelerror.figures.labels import method_label, system_label
from modelerror.figures.summary import by_system, mean_interval, ranked, ratio_interval
from modelerror.ranking.standings import (
    NEAR,
    failed,
    has_cold_start,
    learns_beforehand,
    mean_error,
    never_found,
    reference_of,
    simplest_near_best,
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


def of_simplest(systems: xr.Dataset) -> str:
    each = [f"{method_label(simplest_near_best(s))} on {_name(s)}" for s in by_system(systems)]
    return (
        f"In the first repeat, the simplest method within {NEAR:.0%} of the best is {listed(each)}."
    )


def of_cold_starts(systems: xr.Dataset) -> str:
    parts = []
    for scores in filter(has_cold_start, by_system(systems)):
        learned = next(filter(learns_beforehand, ranked(scores)), None)
        baselines = [method for method in ranked(scores) if not learns_beforehand(method)]
        if learned and baselines:
            baseline = min(baselines, key=lambda method: mean_error(scores, method, "cold_rmse"))
            ratio = ratio_interval(*(_errors(scores, m, "cold_rmse") for m in (learned, baseline)))
            lost = never_found(scores.sel({"method": learned})).item()
            parts.append(f"{two_digits(ratio)} on {_name(scores)}")
            if lost:
                parts[-1] += f" ({lost} of {scores.sizes['realization']} runs never find the truth)"
    if not parts:
        return ""
    return (
        "From a cold start, the error of the learned correction over that of the best baseline "
        f"is {listed(parts)}. These intervals cover the runs of one repeat only."
    )


def winners(systems: xr.Dataset) -> Table:
    rows = []
    for scores in by_system(systems):
        methods = ranked(scores)[0], simplest_near_best(scores), reference_of(scores)
        cells = [_score(scores, method) if method else "–" for method in methods]
        rows.append([_name(scores), *cells])
    columns = ["System", "Best", f"Simplest within {NEAR:.0%}", "Reference"]
    note = (
        "RMSE over σ_clim in the first repeat. Where a run diverged, the median run's is given too."
    )
    return Table("Winners", note, columns, rows)


def _score(scores: xr.Dataset, method: str) -> str:
    line, label = scores.sel({"method": method}), method_label(method).removesuffix(" (reference)")
    text = f"{label}, {interval(mean_interval(line['rmse']))}"
    return f"{text} (median {number(line['rmse'].median(), 2)})" if failed(line) else text


def of_closure(check: xr.Dataset) -> str:
    before, after = (check.sel(climate=name) for name in ("model", "closed"))
    runs, cycles = check.attrs["free_runs"], check.attrs["free_cycles"]
    warned = "".join(f" Warning: {line}." for line in check.attrs.get("warnings", "").splitlines())
    return (
        f"Held-out innovations chose the form “{check.attrs['chosen']}”. With it "
        f"{runs - int(after['blown_up'])} of {runs} free runs of {cycles:,} cycles stay bounded. "
        "The "
        f"distance of their distribution from nature's is {number(after['climate_distance'], 2)} "
        f"σ_clim, against {number(before['climate_distance'], 2)} without it; the error of their "
        f"covariances is {number(after['climate_covariance_error'], 2)} against "
        f"{number(before['climate_covariance_error'], 2)}.{warned}"
    )


def of_published(check: xr.Dataset) -> str:
    last = check["relative_rmse"].isel(lead=-1)
    closed, model = (last.sel(forecast=name) for name in ("closed", "model"))
    return (
        "In the set-up of Brajard and others (2021), the error at a lead of "
        f"{last['lead'].item() / 5:g} "
        f"time units is {number(closed.sel(over='forecast'))} with our closure and "
        f"{number(model.sel(over='forecast'))} without, divided as they do by the forecast's "
        "spread; "
        f"divided by nature's it is {number(closed.sel(over='truth'))} and "
        f"{number(model.sel(over='truth'))}. Their values, read from a figure, are "
        f"{listed([f'{value} for {name}' for name, value in PUBLISHED.items()])}."
        f"{_of_controls(check)}"
    )


def _of_controls(check: xr.Dataset) -> str:
    if "drag" not in check["forecast"].values:
        return ""
    last = check["relative_rmse"].isel(lead=-1)
    line, drag = (
        [number(last.sel(forecast=name, over=over)) for over in ("forecast", "truth")]
        for name in ("line", "drag")
    )
    return (
        f" Two controls need no network: our learned line gives {line[0]}, and a drag of "
        f"{check.attrs['drag']:.2g} a cycle, tuned against another truth, {drag[0]}. Divided by "
        f"nature's spread they give {line[1]} and {drag[1]}."
    )
