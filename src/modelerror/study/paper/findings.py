"""Say what holds of the paper, in a few lines. Every number and verdict in them is computed."""

import re
from collections import Counter

import xarray as xr

from modelerror.evaluation.figures.labels import method_label
from modelerror.evaluation.intervals import mean_interval
from modelerror.study.figures import paper
from modelerror.study.figures.cells import ReportTable, interval, listed, number, span
from modelerror.study.paper.claims.rules import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    QUALITATIVE,
    REPRODUCED,
)

# The claims that a reader is likeliest to remember, by their ids in claims.yaml.
_HEADLINES = {
    "tc_alpha_gain": "α = 0.2 improves ETKF-TC by 40%",
    "tc_optimum": "ETKF-TC is best at δ = 0.05 and r = 8",
    "tv_tracks_unobserved": "ETKF-TV tracks unobserved grid points as well as observed ones",
    "etkf_optimum": "the ETKF is best at δ = 0.9 and r = 3",
    "chaos_ends": "chaos ends at a large coupling",
    "small_ensembles_hurt_tv": "small ensembles hurt ETKF-TV most",
}


def of_claims(claims: list[dict[str, str]]) -> list[str]:
    """Say whether the paper's main result holds, and which claims do not."""
    by_id, counts = {row["id"]: row for row in claims}, Counter(row["verdict"] for row in claims)
    order = {by_id[key]["verdict"] for key in ("tc_beats_etkf", "tv_beats_tc")}
    answer = "holds" if order == {REPRODUCED} else "is not confirmed"
    answer = "does not hold" if NOT_REPRODUCED in order else answer
    failed = [row for row in claims if row["verdict"] == NOT_REPRODUCED]
    paragraphs = [
        "The paper's main result is that ETKF-TV beats ETKF-TC, which beats the ETKF. That result "
        f"{answer} here. Of {len(claims)} checkable claims, we reproduce {counts[REPRODUCED]} "
        f"quantitatively and {counts[QUALITATIVE]} qualitatively. Another {len(failed)} fail, and "
        f"{counts[INCONCLUSIVE]} are inconclusive."
    ]
    if failed:
        named = [text for key, text in _HEADLINES.items() if by_id[key] in failed]
        saved = sum(not row["holds_under"].startswith("none of") for row in failed)
        tried = re.findall(r"of (\d+) tried", failed[0]["holds_under"])[0]
        paragraphs.append(
            (f"For example, we do not find that {named[0]}. " if named else "")
            + f"Of the failed claims, {saved} hold under at least one of {tried} other "
            "interpretations of the paper's text. With so many tries, that can be chance."
        )
    return paragraphs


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
        note += f" It grows with the length for {listed(growing)}, so those scores are transients."
    return ReportTable(
        "Length of a run", note, ["Filter", *(f"{end:g} days" for end in ends)], rows
    )


def of_best(readings: xr.Dataset) -> str:
    """Say what works best among the filters of the paper's set-up."""
    inflation, radius = (readings[f"inflated_{key}"].item() for key in ("inflation", "radius"))
    tv = readings["rmse"].sel(reading="as_configured", point="etkf_tv_tuned")
    return (
        f"ETKF-TV has an error of {interval(mean_interval(tv))} here, where the paper reports "
        f"{paper.TUNED_SCORES['etkf_tv']}. A plain ETKF reaches "
        f"{interval(mean_interval(readings['inflated_rmse']))} if its inflation acts on the "
        f"ensemble, with a factor of {1 + inflation:.2f} and a localization radius of "
        f"{radius:.2g}. Errors are in units of the climatological standard deviation, with 95% "
        "intervals."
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
