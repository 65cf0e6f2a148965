"""Say what holds of the paper, in a few lines. Every number and verdict in them is computed."""

import re
from collections import Counter

import xarray as xr

from modelerror.evaluation.figures.labels import method_label
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.figures import paper
from modelerror.study.figures.cells import ReportTable, interval, join_words, number, span
from modelerror.study.paper.claims.rules import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    QUALITATIVE,
    REPRODUCED,
)

_DIVERGED = 0.8  # a mean error above this, in units of σ_clim, is hardly less than the climate's
_MOSTLY_THE_FILTERS = 10  # times the true variance


def of_main_result(claims: list[dict[str, str]], evolution: xr.Dataset) -> str:
    """Say whether the paper's order of methods holds, and whether its ETKF diverges."""
    order = {row["verdict"] for row in claims if row["id"] in ("tc_beats_etkf", "tv_beats_tc")}
    answer = "holds" if order == {REPRODUCED} else "is not confirmed"
    answer = "does not hold" if NOT_REPRODUCED in order else answer
    text = (
        "The paper's main result is that ETKF-TV beats ETKF-TC, which beats the ETKF. That order "
        f"{answer} here."
    )
    errors = mean_interval(evolution["run_rmse"].mean("cycle")).mean.to_series()
    if errors.get("etkf", 0) > _DIVERGED > errors.get("etkf_tv", 1):
        text += (
            " But the paper's ETKF diverges, because its inflation never widens the ensemble. "
            f"Over {evolution['day'].values[-1]:g} days its error is "
            f"{number(errors['etkf'], 2)}, where the climate's is 1. ETKF-TV prevents that, "
            f"and has {number(errors['etkf_tv'], 2)} at the same settings."
        )
    return text


def of_ordinary_inflation(readings: xr.Dataset) -> str:
    """Compare ETKF-TV with an ETKF that inflates its ensemble."""
    inflation, radius = (readings[f"inflated_{key}"].item() for key in ("inflation", "radius"))
    tv = readings["rmse"].sel(reading="as_configured", point="etkf_tv_tuned", drop=True)
    ratio = ratio_interval(readings["inflated_rmse"], tv)
    verdict = "is worse than" if ratio.low > 1 else "is as good as"
    return (
        f"An ETKF that inflates its ensemble {verdict} ETKF-TV at the paper's best settings, and "
        "needs no reanalysis. Its error is "
        f"{interval(mean_interval(readings['inflated_rmse']))} against "
        f"{interval(mean_interval(tv))}, once it is tuned to δ = {inflation:.2f} and "
        f"r = {radius:.2g}."
    )


def of_increments(readings: xr.Dataset) -> str:
    """Say how well the increments of the reanalysis estimate the true model error."""
    own, true = readings.sel(reading="as_configured"), readings.attrs
    if not true["true_trace"] or own["trace"].isnull():
        return ""
    ratio = own["trace"].item() / true["true_trace"]
    sign = "right" if own["bias_mean"] * true["true_bias"] > 0 else "wrong"
    text = (
        f"The increments have {number(ratio, 2)} times the variance of the true model error, and "
        f"their mean has the {sign} sign."
    )
    if ratio > _MOSTLY_THE_FILTERS:
        text += (
            " So they measure the filter's own corrections far more than the model's error, and "
            "ETKF-TV acts as additive inflation."
        )
    return text


def of_conditions(readings: xr.Dataset | None, observation_error: xr.Dataset | None) -> str:
    """Name the cases among those that were run in which the paper's order does not hold."""
    cases = []
    if readings is not None and "segment_days-null" in readings["reading"]:
        errors = mean_interval(readings["rmse"].sel(reading="segment_days-null")).mean.to_series()
        if errors["etkf_tc"] > errors["etkf"]:
            cases.append(
                "If the reanalysis is never restarted, ETKF-TC can be worse than the ETKF "
                f"({number(errors['etkf_tc'], 2)} against {number(errors['etkf'], 2)})."
            )
    if observation_error is not None:
        table = mean_interval(observation_error["rmse_observed"]).mean.to_pandas()
        if {"etkf", "etkf_tv"} <= set(table.index):
            is_reversed = table.loc["etkf_tv"] > table.loc["etkf"]
            if is_reversed.iloc[-1] and is_reversed.is_monotonic_increasing:
                cases.append(
                    f"From an observation error variance of {is_reversed.idxmax():g}, ETKF-TV is "
                    "worse than the ETKF at the observed grid points."
                )
    return " ".join(["The order has limits.", *cases]) if cases else ""


def of_claims(claims: list[dict[str, str]]) -> str:
    """Count the claims that hold, and set apart those that state a value."""
    counts = Counter(row["verdict"] for row in claims)
    values = [row["verdict"] for row in claims if row["kind"] == "value"]
    return (
        f"Of {len(claims)} checkable claims, we reproduce {counts[REPRODUCED]}, and "
        f"{counts[QUALITATIVE]} more hold qualitatively. Another {counts[NOT_REPRODUCED]} fail, "
        f"and {counts[INCONCLUSIVE]} are inconclusive. Of those that we reproduce, "
        f"{counts[REPRODUCED] - values.count(REPRODUCED)} are only bounds, trends or optima. Of "
        f"all {len(values)} claims that state a value, we reproduce {values.count(REPRODUCED)}."
    )


def of_failed_claims(claims: list[dict[str, str]]) -> list[str]:
    """Say how many of the failed claims hold under another interpretation of the paper."""
    failed = [row for row in claims if row["verdict"] == NOT_REPRODUCED]
    if not failed:
        return []
    saved = sum(not row["holds_under"].startswith("none of") for row in failed)
    tried = re.findall(r"of (\d+) tried", failed[0]["holds_under"])[0]
    return [
        f"Of the failed claims, {saved} hold under at least one of {tried} other interpretations "
        "of the paper's text. With so many tries, that can be chance."
    ]


def transients_table(evolution: xr.Dataset) -> ReportTable:
    """Tabulate how the scores depend on the length of a run."""
    days = evolution["day"].values
    ends = [day for day in (15, 30) if days[0] <= day < days[-1]] + [days[-1]]
    means = [
        mean_interval(evolution["run_rmse"][..., days <= end].mean("cycle")).mean for end in ends
    ]
    rows, growing = [], []
    for name in means[0]["method"].values:
        scores = [each.sel({"method": name}) for each in means]
        rows.append([method_label(name), *(number(score, 2) for score in scores)])
        if scores[-1] > 1.1 * scores[0]:
            growing.append(method_label(name))
    note = "The table gives the mean error over runs of several lengths."
    if growing:
        note += (
            f" It grows with the length for {join_words(growing)}, so those scores are transients."
        )
    return ReportTable(
        "Length of a run", note, ["Filter", *(f"{end:g} days" for end in ends)], rows
    )


def of_readings(readings: xr.Dataset) -> list[str]:
    continuous = mean_interval(readings["seeds_rmse"].sel(reanalysis="continuous")).mean
    paragraphs = [
        "The paper's reanalysis may well have been one continuous run. Over several such "
        f"reanalyses, ETKF-TC scores {span(continuous.sel({'method': 'etkf_tc'}))} and ETKF-TV "
        f"{span(continuous.sel({'method': 'etkf_tv'}))}, with the medians in brackets."
    ]
    curve, best = mean_interval(readings["alpha_rmse"]).mean, paper.BEST_ALPHA["etkf_tc"]
    if {best, 1} <= set(curve["alpha"].values):
        gain = 1 - curve.sel(alpha=best) / curve.sel(alpha=1)
        paragraphs[0] += (
            f" Setting α = {best} helps ETKF-TC on {int((gain > 0).sum())} of these {gain.size} "
            f"reanalyses. Its gain ranges from {gain.min().item():.0%} to {gain.max().item():.0%}."
        )
    return paragraphs
