"""Make the tables of claims and readings."""

import re

import xarray as xr

from modelerror.evaluation.figures.labels import method_label, reading_label
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.cells import ReportTable, interval, number, span
from modelerror.study.paper.claims.rules import KINDS, NOT_REPRODUCED, REPRODUCED, VERDICTS


def measurement(claim: dict[str, str]) -> str:
    return f"{number(claim['ours'])} [{number(claim['low'])}, {number(claim['high'])}]"


def remarks(claim: dict[str, str]) -> str:
    lost = f"runs that blew up: {claim['blown_up']}" if claim["blown_up"] != "0" else ""
    return "; ".join(filter(None, [claim["note"], lost]))


def claims_table(claims: list[dict[str, str]]) -> ReportTable:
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
    return ReportTable("Claims", note, columns, rows)


def kinds_table(claims: list[dict[str, str]]) -> ReportTable:
    """Count the claims of each kind by their verdicts."""
    rows = []
    for kind in dict.fromkeys(KINDS.values()):
        verdicts = [row["verdict"] for row in claims if row["kind"] == kind]
        rows.append([kind.capitalize(), *(str(verdicts.count(each)) for each in VERDICTS)])
    columns = ["Kind of claim", *(verdict.capitalize() for verdict in VERDICTS)]
    return ReportTable("The claims by kind", "", columns, rows)


def reproduced_table(claims: list[dict[str, str]]) -> ReportTable:
    by_place: dict[str, list[str]] = {}
    for row in claims:
        if row["verdict"] == REPRODUCED:
            by_place.setdefault(row["where"], []).append(row["claim"])
    rows = [[place, " ".join(by_place[place])] for place in sorted(by_place)]
    return ReportTable("", "", ["Where", "Claims"], rows)


def failed_table(claims: list[dict[str, str]]) -> ReportTable:
    rows = [
        [row["where"], row["claim"], f"{row['quantity']}: {number(row['ours'])}", _holds_under(row)]
        for row in claims
        if row["verdict"] == NOT_REPRODUCED
    ]
    columns = ["Where", "Claim", "What we measure", "Other interpretations under which it holds"]
    return ReportTable("", "", columns, rows)


def _holds_under(claim: dict[str, str]) -> str:
    """Count the interpretations, which the report names."""
    found = re.search(r"\((\d+) of", claim["holds_under"])
    return found[1] if found else "0"


def readings_tables(readings: xr.Dataset) -> list[ReportTable]:
    points = list(readings["point"].values)
    names = [
        method_label(p.removesuffix("_tuned")) + ("*" if p.endswith("_tuned") else "")
        for p in points
    ]
    switches = []
    for label in readings["reading"].values:
        own = readings.sel(reading=label)
        scores = [interval(mean_interval(own["rmse"].sel(point=point))) for point in points]
        lost = own["dropped"].item()
        reanalysis_cell = number(own["reanalysis_rmse"]) + (
            f" ({lost:.0%} dropped)" if lost else ""
        )
        switches.append([reading_label(label), *scores, reanalysis_cell])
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
        lost = f"reanalyses: {int((own['seeds_dropped'] > 0).sum())}, runs: {int(found.lost.sum())}"
        seeds.append([kind, *spans, *others, lost])
    methods = list(readings["method"].values)
    seeds.append(
        ["the paper", *(f"{paper.TUNED_SCORES[name]:.3f}" for name in methods), "–", "–", "–"]
    )
    return [
        ReportTable(
            "One change at a time", note, ["Interpretation", *names, "Reanalysis RMSE"], switches
        ),
        ReportTable(
            "Independent reanalyses",
            f"Least to greatest, and median, over {readings.sizes['seed_number']} seeds, at the "
            "paper's tuned δ and r.",
            ["Reanalysis", *map(method_label, methods), "Its RMSE", "trace P_m / N", "Blow-ups"],
            seeds,
        ),
    ]
