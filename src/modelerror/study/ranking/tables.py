"""Make the tables of one system's ranking."""

import xarray as xr

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.figures.cells import ReportTable, interval, number
from modelerror.study.figures.paper import is_papers
from modelerror.study.figures.summary import (
    by_coupling,
    by_variable,
    leads,
    place,
    ranked_methods,
    settings_in,
)
from modelerror.study.ranking.standings import (
    LOST,
    has_cold_start,
    has_failed_to_learn,
    never_found,
)


def best_of_paper(setting: xr.Dataset) -> str | None:
    return next((name for name in ranked_methods(setting) if is_papers(name)), None)


def ranking_table(setting: xr.Dataset) -> ReportTable:
    setting, unit = leads(setting)
    order = ranked_methods(setting)
    base = best_of_paper(setting) or order[0]
    rows = []
    for name in [*order, *setting["method"].values[setting["reference"].values]]:
        own = setting.sel({"method": name})
        kind = " †" if is_papers(name) else ""
        if own["reference"]:
            kind = " (reference)"
        if has_failed_to_learn(own):
            kind = " (learning failed)"
        settings = {key: own[key].item() for key in settings_in(setting) if own[key].notnull()}
        rows.append(
            [
                method_label(name) + kind,
                interval(mean_interval(own["rmse"]), count_lost=False),
                *(number(mean_interval(errors).mean) for errors in by_variable(own).values()),
                interval(
                    ratio_interval(own["rmse"], setting["rmse"].sel({"method": base})),
                    count_lost=False,
                ),
                interval(mean_interval(own["crps"]), count_lost=False),
                interval(ratio_interval(own["spread"], own["rmse"]), count_lost=False),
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
        "Cold start (diverged)",
        "µs a cycle",
        "Tuned to",
    ]
    title = point_label(place(setting))
    note = (
        "† is a method of the paper. A cold start is from the model's climate, and has diverged "
        f"if its last quarter has an error over {LOST:g}."
    )
    return ReportTable(title, note, columns, rows)


def _tuned_by(line: xr.Dataset) -> str:
    return ", on innovations" if line.get("tuned_by", "") == "innovations" else ""


def _cold_start(line: xr.Dataset) -> str:
    if not has_cold_start(line):
        return "–"
    return f"{number(mean_interval(line['cold_rmse']).mean)} ({never_found(line).item()})"


def ranking_summary(ranking: xr.Dataset) -> ReportTable:
    rows = []
    for setting in settings_of(ranking):
        order, base, scores = ranked_methods(setting), best_of_paper(setting), setting["rmse"]
        best = setting.sel({"method": order[0]})
        row = [point_label(place(setting))]
        row += [method_label(order[0]), interval(mean_interval(best["rmse"]))]
        row += [interval(ratio_interval(best["spread"], best["rmse"]), count_lost=False)]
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
    return ReportTable(
        "Winners and losers", note, [*columns, "New methods that lose to that"], rows
    )


def settings_of(ranking: xr.Dataset) -> list[xr.Dataset]:
    return [
        parameter_set.sel(members=members)
        for members in ranking["members"].values[::-1]
        for parameter_set in by_coupling(ranking)
    ]


def made_by_table(ranking: xr.Dataset) -> ReportTable:
    names = ["reanalysis_rmse", "bias_observed", "bias_error", "trace", "covariance_error"]
    rows = []
    for method in ranking["made_by"].values:
        own = ranking.sel(made_by=method)
        lost = own["made_by_dropped"].item()
        label = method_label(method) + (f" ({lost:.0%} dropped)" if lost else "")
        values = [number(own[f"made_by_{name}"]) for name in names]
        rows.append([label, *values, interval(mean_interval(own["made_by_rmse"]))])
    note = (
        f"The true model error has mean {number(ranking.attrs['true_bias'])} and variance "
        f"{number(ranking.attrs['true_trace'])}. The error of b_m is an RMS over grid points; "
        "that of P_m is in the Frobenius norm, relative to the true covariance. ETKF-TV uses "
        "each b_m with the derived sign, α = 1, and no inflation or localization."
    )
    columns = [
        "Made by",
        "Its RMSE",
        "b_m at observed grid points",
        "Error of b_m",
        "trace P_m / N",
    ]
    return ReportTable("Better reanalyses", note, [*columns, "Error of P_m", "ETKF-TV on it"], rows)
