"""What the rankings of several systems, and their closures, say together."""

import xarray as xr

from modelerror.figures.labels import method_label, system_label
from modelerror.figures.summary import by_system, mean_interval, ranked, ratio_interval
from modelerror.report.findings import listed
from modelerror.report.tables import Table, interval, number

# Read from a figure of Brajard, Carrassi, Bocquet and Bertino (2021), at a lead of 2 time units.
PUBLISHED = {
    "the truncated model": 0.73,
    "their network trained on assimilation": 0.455,
    "their network trained on perfect data": 0.235,
}


def _learns(method: str) -> bool:
    return "_learned" in method or method.endswith("_online")


def _winners(own: xr.Dataset) -> tuple[str | None, str | None]:
    """The best that learns a closure beforehand, and the best that learns none."""
    order = ranked(own)
    return next((m for m in order if "_learned" in m), None), next(
        (m for m in order if not _learns(m)), None
    )


def _scores(own: xr.Dataset, method: str) -> xr.DataArray:
    return own["rmse"].sel({"method": method})


def findings(systems: xr.Dataset) -> list[str]:
    each, ratios, rivals = by_system(systems), [], []
    for own in each:
        learned, rival = _winners(own)
        name = system_label(own["system"].item())
        rivals += [f"{method_label(rival)} on {name}"] if rival else []
        if learned and rival:
            ratio = ratio_interval(_scores(own, learned), _scores(own, rival)).mean.item()
            ratios.append(f"{ratio:.2f} on {name}")
    wins = sum(_learns(ranked(own)[0]) for own in each)
    lines = [
        f"A learned closure is the best of the ranked methods on {wins} of the {len(each)} systems."
    ]
    if ratios:
        lines[0] += (
            " Its error, over that of the best ranked method that learns none, is "
            f"{listed(ratios)}."
        )
    return lines + [
        f"Without a closure, the best methods are {listed(rivals)}." for _ in rivals[:1]
    ]


def winners(systems: xr.Dataset) -> Table:
    rows = []
    for own in by_system(systems):
        pair = _winners(own)
        cells = [
            f"{method_label(m)}, {interval(mean_interval(_scores(own, m)))}" if m else "–"
            for m in pair
        ]
        ratio = (
            interval(ratio_interval(*(_scores(own, str(m)) for m in pair)), False)
            if all(pair)
            else "–"
        )
        rows.append([system_label(own["system"].item()), *cells, ratio])
    columns = ["System", "Best learned", "Best that learns no closure", "Ratio, paired"]
    return Table("Winners", "RMSE over σ_clim, with 95% intervals.", columns, rows)


def of_closure(check: xr.Dataset) -> str:
    before, after = (check.sel(climate=name) for name in ("model", "closed"))
    runs, cycles = check.attrs["free_runs"], check.attrs["free_cycles"]
    doubts = "".join(f" Warning: {line}." for line in check.attrs.get("warnings", "").splitlines())
    return (
        f"Held-out innovations chose the form “{check.attrs['chosen']}”. With it "
        f"{runs - int(after['blown_up'])} of {runs} free runs of {cycles:,} cycles stay bounded. "
        "The "
        f"distance of their distribution from nature's is {number(after['climate_distance'], 2)} "
        f"σ_clim, against {number(before['climate_distance'], 2)} without it; the error of their "
        f"covariances is {number(after['climate_covariance_error'], 2)} against "
        f"{number(before['climate_covariance_error'], 2)}.{doubts}"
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
    )
