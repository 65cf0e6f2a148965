"""What the rankings of several systems, and their closures, say together."""

import xarray as xr

from modelerror.figures.cells import Table, interval, listed, number, two_digits
from modelerror.figures.labels import method_label, system_label
from modelerror.figures.summary import by_system, mean_interval, ranked, ratio_interval
from modelerror.ranking.standings import (
    NEAR,
    far_off,
    has_cold_start,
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


def _winners(scores: xr.Dataset) -> tuple[str | None, str | None]:
    """The best that learns a correction beforehand, and the best that learns none."""
    order = ranked(scores)
    learners = [method for method in order if _learns_beforehand(method)]
    baselines = [method for method in order if not treatment_of(method).learns_correction]
    return next(iter(learners), None), next(iter(baselines), None)


def _learns_beforehand(method: str) -> bool:
    treatment = treatment_of(method)
    return treatment.learns_correction and bool(treatment.needs)


def _errors(scores: xr.Dataset, method: str, score: str = "rmse") -> xr.DataArray:
    return scores[score].sel({"method": method})


def _name(scores: xr.Dataset) -> str:
    return system_label(scores["system"].item())


def findings(systems: xr.Dataset) -> list[str]:
    by_name = by_system(systems)
    simplest = [f"{method_label(simplest_near_best(s))} on {_name(s)}" for s in by_name]
    lines = [
        _of_learning(by_name),
        f"The simplest method within {NEAR:.0%} of the best is {listed(simplest)}.",
        _of_cold_starts([scores for scores in by_name if has_cold_start(scores)]),
    ]
    return [line for line in lines if line]


def _of_learning(systems: list[xr.Dataset]) -> str:
    ratios, alone = [], True
    for scores in systems:
        learned, baseline = _winners(scores)
        if learned and baseline:
            ratio = ratio_interval(_errors(scores, learned), _errors(scores, baseline))
            ratios.append(f"{two_digits(ratio)} on {_name(scores)} ({method_label(baseline)})")
            alone &= bool(scores.sel({"method": learned}).get("by_innovations", 0) == 1)
    if not ratios:
        return ""
    how = "learned and tuned on observations alone" if alone else "learned from observations"
    return (
        f"We compare a correction that is {how} with the best of the other methods, which "
        "include regression on the increments and EM. "
        f"On one seed, the ratio of their errors is {listed(ratios)}. "
        "These intervals cover the scored runs only. Another seed or another tuning can move a "
        "ratio by a tenth or more, so a lead of that size is not established."
    )


def _of_cold_starts(systems: list[xr.Dataset]) -> str:
    parts = []
    for scores in systems:
        learned, _ = _winners(scores)
        baselines = [method for method in ranked(scores) if not _learns_beforehand(method)]
        if learned and baselines:
            baseline = min(baselines, key=lambda method: mean_error(scores, method, "cold_rmse"))
            ratio = ratio_interval(*(_errors(scores, m, "cold_rmse") for m in (learned, baseline)))
            lost = never_found(scores.sel({"method": learned})).item()
            parts.append(f"{two_digits(ratio)} on {_name(scores)}")
            if lost:
                parts[-1] += f" ({lost} of {scores.sizes['realization']} runs never find the truth)"
    if not parts:
        return ""
    return f"From a cold start, the learned one's ratio to its best rival is {listed(parts)}."


def winners(systems: xr.Dataset) -> Table:
    rows = []
    for scores in by_system(systems):
        methods = ranked(scores)[0], simplest_near_best(scores), reference_of(scores)
        cells = [_score(scores, method) if method else "–" for method in methods]
        rows.append([_name(scores), *cells])
    columns = ["System", "Best", f"Simplest within {NEAR:.0%}", "Floor"]
    note = "RMSE over σ_clim, with 95% intervals. Where a run lost the truth, the median run's too."
    return Table("Winners", note, columns, rows)


def _score(scores: xr.Dataset, method: str) -> str:
    line, label = scores.sel({"method": method}), method_label(method).replace(" (reference)", "")
    text = f"{label}, {interval(mean_interval(line['rmse']))}"
    return f"{text} (median {number(line['rmse'].median(), 2)})" if far_off(line) else text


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
