"""The tables of the page and the docs, as plain text in cells."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from modelerror.experiment.methods import is_papers
from modelerror.figures import paper
from modelerror.figures.labels import method_label, point_label, reading_label
from modelerror.figures.standings import LOST, has_cold_start, never_found
from modelerror.figures.summary import (
    Interval,
    best_point,
    by_coupling,
    by_variable,
    leads,
    mean_interval,
    place,
    ranked,
    ratio_interval,
    settings_in,
)
from modelerror.report.rules import NOT_REPRODUCED


class Table(NamedTuple):
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float | str | xr.DataArray, digits: int = 3) -> str:
    return f"{float(value):#.{digits}g}".rstrip(".") if math.isfinite(float(value)) else "–"


def interval(found: Interval, count_lost: bool = True) -> str:
    """`0.197 ± 0.002`, with any blow-ups."""
    mean, half, lost = float(found.mean), float(found.high - found.mean), int(found.lost)
    if math.isnan(mean):
        return f"all {lost} blew up" if count_lost else "–"
    digits = 4 if mean < 0.1 else 3
    text = f"{mean:.{digits}f}" + f" ± {half:.{digits}f}" * math.isfinite(half)
    return text + f" ({lost} blew up)" * bool(lost and count_lost)


def measurement(claim: dict[str, str]) -> str:
    return f"{number(claim['ours'])} [{number(claim['low'])}, {number(claim['high'])}]"


def remarks(claim: dict[str, str]) -> str:
    lost = f"{claim['blown_up']} runs blew up" * (claim["blown_up"] != "0")
    return "; ".join(filter(None, [claim["note"], lost]))


def claims_table(claims: list[dict[str, str]]) -> Table:
    rows = [
        [
            row["where"],
            row["claim"],
            "; ".join(filter(None, [row["quantity"], remarks(row)])),
            measurement(row),
            row["rule"],
            row["verdict"],
            row["holds_under"],
        ]
        for row in claims
    ]
    note = (
        "The rule holds the paper's value, or the bound that its words imply. Intervals are paired "
        "over realizations, or over blocks of a long run, and hold for this one reanalysis."
    )
    columns = ["Where", "Claim", "Quantity", "Ours [95%]", "Rule", "Verdict", "Holds under"]
    return Table("Claims", note, columns, rows)


def failed_table(claims: list[dict[str, str]]) -> Table:
    rows = [
        [
            row["where"],
            row["claim"],
            f"{row['quantity']}: {measurement(row)}",
            row["rule"],
            row["holds_under"],
        ]
        for row in claims
        if row["verdict"] == NOT_REPRODUCED
    ]
    return Table(
        "",
        "",
        ["Where", "Claim", "What we measure [95%]", "To hold, it must be", "Holds under"],
        rows,
    )


def readings_tables(readings: xr.Dataset) -> list[Table]:
    points = list(readings["point"].values)
    names = [method_label(p.removesuffix("_tuned")) + "*" * p.endswith("_tuned") for p in points]
    switches = []
    for label in readings["reading"].values:
        own = readings.sel(reading=label)
        scores = [interval(mean_interval(own["rmse"].sel(point=point))) for point in points]
        lost = own["dropped"].item()
        made = number(own["reanalysis_rmse"]) + f" ({lost:.0%} dropped)" * bool(lost)
        switches.append([reading_label(label), *scores, made])
    exponents = "; ".join(
        f"{interval(mean_interval(readings['exponent'].sel(lyapunov=name), 'block'))} with "
        f"lyapunov: {name}"
        for name in readings["lyapunov"].values
    )
    note = (
        "RMSE over σ_clim at the config's δ and r; * at the paper's tuned δ and r. A method whose "
        f"reanalysis blew up throughout counts as blown up. The leading exponent is {exponents}."
    )
    seeds = []
    for kind in readings["reanalysis"].values:
        own = readings.sel(reanalysis=kind)
        found = mean_interval(own["seeds_rmse"])
        spans = [span(found.mean.sel({"method": method})) for method in own["method"].values]
        others = [span(own[name]) for name in ("seeds_reanalysis_rmse", "seeds_trace")]
        lost = f"{int((own['seeds_dropped'] > 0).sum())} reanalyses, {int(found.lost.sum())} runs"
        seeds.append([kind, *spans, *others, lost])
    methods = list(readings["method"].values)
    seeds.append(
        ["the paper", *(f"{paper.TUNED_SCORES[name]:.3f}" for name in methods), "–", "–", "–"]
    )
    return [
        Table("One switch at a time", note, ["Reading", *names, "Reanalysis RMSE"], switches),
        Table(
            "Independent reanalyses",
            f"Least to greatest, and median, over {readings.sizes['seed_number']} seeds, at the "
            "paper's tuned δ and r.",
            ["Reanalysis", *map(method_label, methods), "Its RMSE", "trace P_m / N", "Blow-ups"],
            seeds,
        ),
    ]


def span(values: xr.DataArray) -> str:
    if not values.count():
        return "–"
    return f"{number(values.min())} to {number(values.max())} ({number(values.median())})"


def best_of_paper(setting: xr.Dataset) -> str | None:
    return next((name for name in ranked(setting) if is_papers(name)), None)


def ranking_table(setting: xr.Dataset) -> Table:
    setting, unit = leads(setting)
    order = ranked(setting)
    base = best_of_paper(setting) or order[0]
    rows = []
    for name in [*order, *setting["method"].values[setting["reference"].values]]:
        own = setting.sel({"method": name})
        kind = " (reference)" if own["reference"] else " †" * is_papers(name)
        settings = {key: own[key].item() for key in settings_in(setting) if own[key].notnull()}
        rows.append(
            [
                method_label(name) + kind,
                interval(mean_interval(own["rmse"]), False),
                *(number(mean_interval(errors).mean) for errors in by_variable(own).values()),
                interval(ratio_interval(own["rmse"], setting["rmse"].sel({"method": base})), False),
                interval(mean_interval(own["crps"]), False),
                interval(ratio_interval(own["spread"], own["rmse"]), False),
                number(mean_interval(own["forecast_rmse"].isel(lead=-1)).mean),
                str(int(own["diverged"].sum())),
                _cold_start(own),
                "–" if own["cost"].isnull() else f"{own['cost'].item():.0f}",
                point_label(settings) + _tuned_by(own),
            ]
        )
    columns = ["Method", "RMSE", *(f"RMSE of {name}" for name in by_variable(setting))]
    columns += [f"Over {method_label(base)}, paired", "CRPS", "Spread / error"]
    columns += [
        f"RMSE at {unit} {setting['lead'][-1].item():g}",
        "Blow-ups",
        "Cold start (lost)",
        "µs a cycle",
        "Tuned to",
    ]
    title = point_label(place(setting))
    note = (
        "† is a method of the paper. A cold start is from the model's climate, and is lost if its "
        f"last quarter has an error over {LOST:g}."
    )
    return Table(title, note, columns, rows)


def _tuned_by(line: xr.Dataset) -> str:
    return ", on innovations" if line.get("tuned_by", "") == "innovations" else ""


def _cold_start(line: xr.Dataset) -> str:
    if not has_cold_start(line):
        return "–"
    return f"{number(mean_interval(line['cold_rmse']).mean)} ({never_found(line).item()})"


def sweep_table(name: str, sweep: xr.Dataset) -> Table:
    """Each method at its best point, with each variable's error there."""
    rows, variables = [], by_variable(sweep)
    for method in sweep["method"].values:
        scores = sweep["rmse"].sel({"method": method})
        point = best_point(scores)
        at = {"method": method, **point}
        errors = [number(mean_interval(errors.sel(at)).mean) for errors in variables.values()]
        overall = interval(mean_interval(scores.sel(point)))
        rows.append([method_label(method), overall, *errors, point_label(point) or "–"])
    columns = ["Method", "RMSE", *(f"RMSE of {variable}" for variable in variables), "Best at"]
    return Table(f"Sweep {name}", "Each variable's error is over its own σ_clim.", columns, rows)


def ranking_summary(ranking: xr.Dataset) -> Table:
    rows = []
    for setting in settings_of(ranking):
        order, base, scores = ranked(setting), best_of_paper(setting), setting["rmse"]
        best = setting.sel({"method": order[0]})
        row = [point_label(place(setting))]
        row += [method_label(order[0]), interval(mean_interval(best["rmse"]))]
        row += [interval(ratio_interval(best["spread"], best["rmse"]), False)]
        if base is None:
            rows.append([*row, "–", "–"])
            continue
        ratios = ratio_interval(scores, scores.sel({"method": base}, drop=True))
        worse = (ratios.low > 1) | (
            setting["diverged"].sum("realization") > setting["diverged"].sel({"method": base}).sum()
        )
        losers = [name for name in order if not is_papers(name) and worse.sel({"method": name})]
        row += [f"{method_label(base)}, {interval(mean_interval(scores.sel({'method': base})))}"]
        rows.append([*row, ", ".join(map(method_label, losers)) or "none"])
    columns = ["Setting", "Best", "RMSE", "Spread / error", "Best of the paper's"]
    note = "A method loses if its paired error is measurably higher, or it blows up more often."
    return Table("Winners and losers", note, [*columns, "New methods that lose to that"], rows)


def settings_of(ranking: xr.Dataset) -> list[xr.Dataset]:
    return [
        world.sel(members=members)
        for members in ranking["members"].values[::-1]
        for world in by_coupling(ranking)
    ]


def made_by_table(ranking: xr.Dataset) -> Table:
    names = ["reanalysis_rmse", "bias_observed", "bias_error", "trace", "covariance_error"]
    rows = []
    for method in ranking["made_by"].values:
        own = ranking.sel(made_by=method)
        lost = own["made_by_dropped"].item()
        label = method_label(method) + f" ({lost:.0%} dropped)" * bool(lost)
        values = [number(own[f"made_by_{name}"]) for name in names]
        rows.append([label, *values, interval(mean_interval(own["made_by_rmse"]))])
    note = (
        f"The true model error has mean {number(ranking.attrs['true_bias'])} and variance "
        f"{number(ranking.attrs['true_trace'])}. The error of b_m is an RMS over sites; that of "
        "P_m is in the Frobenius norm, relative to the true covariance. ETKF-TV uses each b_m with "
        "the derived sign, α = 1, and no inflation or taper."
    )
    columns = ["Made by", "Its RMSE", "b_m at observed sites", "Error of b_m", "trace P_m / N"]
    return Table("Better reanalyses", note, [*columns, "Error of P_m", "ETKF-TV on it"], rows)


def two_digits(ratio: Interval) -> str:
    text = f"{ratio.mean.item():.2f}"
    if ratio.high.isnull():
        return text
    return f"{text} ± {max((ratio.high - ratio.mean).item(), 0.005):.2f}"
