"""What holds of the paper, in a few lines. Every number and verdict in them is computed."""

import re
from collections import Counter

import xarray as xr

from modelerror.figures import paper
from modelerror.figures.cells import interval, listed, number, span
from modelerror.figures.labels import method_label, point_label
from modelerror.figures.summary import (
    mean_interval,
)
from modelerror.paper.claims.rules import INCONCLUSIVE, NOT_REPRODUCED, QUALITATIVE, REPRODUCED

# The claims that a reader is likeliest to remember, by their ids in claims.yaml.
_HEADLINES = {
    "tc_alpha_gain": "α = 0.2 improves ETKF-TC by 40%",
    "tc_optimum": "ETKF-TC is best at δ = 0.05 and r = 8",
    "tv_tracks_unobserved": "ETKF-TV tracks unobserved sites as well as observed ones",
    "etkf_optimum": "the ETKF is best at δ = 0.9 and r = 3",
    "chaos_ends": "chaos ends at a large coupling",
    "small_ensembles_hurt_tv": "small ensembles hurt ETKF-TV most",
}


def of_claims(claims: list[dict[str, str]]) -> list[str]:
    """Does the paper hold, and what does not?"""
    by_id, counts = {row["id"]: row for row in claims}, Counter(row["verdict"] for row in claims)
    order = {by_id[key]["verdict"] for key in ("tc_beats_etkf", "tv_beats_tc")}
    answer = "holds" if order == {REPRODUCED} else "is not confirmed"
    answer = "does not hold" if NOT_REPRODUCED in order else answer
    failed = [row for row in claims if row["verdict"] == NOT_REPRODUCED]
    lines = [
        f"The paper's main result {answer} here: that ETKF-TV beats ETKF-TC, which beats the ETKF. "
        f"Of its {len(claims)} checkable claims we reproduce {counts[REPRODUCED]}, and "
        f"{counts[QUALITATIVE]} more in kind; {len(failed)} fail and {counts[INCONCLUSIVE]} are "
        "inconclusive."
    ]
    if failed:
        named = [f"that {text}" for key, text in _HEADLINES.items() if by_id[key] in failed]
        saved = sum(not row["holds_under"].startswith("none of") for row in failed)
        tried = re.findall(r"of (\d+) tried", failed[0]["holds_under"])[0]
        lines.append(
            (f"We do not find {listed(named[:3])}. " if named else "")
            + f"Of the {len(failed)} that fail, {saved} hold under at least one of {tried} other "
            "readings of the paper's text, though one of so many may hold by chance."
        )
    return lines


def of_transients(evolution: xr.Dataset) -> str:
    """How the scores depend on the length of a run."""
    days = evolution["day"].values
    ends = [day for day in (15, 30) if days[0] <= day < days[-1]] + [days[-1]]
    means = [
        mean_interval(evolution["run_rmse"][..., days <= end].mean("cycle")).mean for end in ends
    ]
    scores = {
        str(name): [each.sel({"method": name}) for each in means]
        for name in means[0]["method"].values
    }
    growing = [method_label(name) for name, own in scores.items() if own[-1] > 1.1 * own[0]]
    said = "; ".join(
        f"{listed([number(each, 2) for each in own])} for {method_label(name)}"
        for name, own in scores.items()
    )
    start = (
        f"The scores of {listed(growing)} are transients: they grow with the run. "
        if growing
        else ""
    )
    return f"{start}Over {listed([f'{end:g}' for end in ends])} days the mean error is {said}."


def of_best(readings: xr.Dataset) -> str:
    """What works best among the filters of the paper's set-up."""
    tuned = {key: readings[f"inflated_{key}"].item() for key in ("inflation", "radius")}
    tv = readings["rmse"].sel(reading="as_configured", point="etkf_tv_tuned")
    return (
        f"The paper's best filter, ETKF-TV, has an error of {interval(mean_interval(tv))} times "
        f"σ_clim here, where the paper reports {paper.TUNED_SCORES['etkf_tv']}. A plain ETKF whose "
        "inflation acts on the ensemble reaches "
        f"{interval(mean_interval(readings['inflated_rmse']))}"
        f", tuned to {point_label(tuned)}."
    )


def of_readings(readings: xr.Dataset) -> list[str]:
    continuous = mean_interval(readings["seeds_rmse"].sel(reanalysis="continuous")).mean
    lines = [
        "The paper's reanalysis may well have been one continuous run. On those, by seed, ETKF-TC "
        f"scores {span(continuous.sel({'method': 'etkf_tc'}))} and ETKF-TV "
        f"{span(continuous.sel({'method': 'etkf_tv'}))}; medians in brackets."
    ]
    curve, best = mean_interval(readings["alpha_rmse"]).mean, paper.BEST_ALPHA["etkf_tc"]
    if {best, 1} <= set(curve["alpha"].values):
        gain = 1 - curve.sel(alpha=best) / curve.sel(alpha=1)
        lines[0] += (
            f" There α = {best} gains from {gain.min().item():.0%} to {gain.max().item():.0%}, and "
            f"helps on {int((gain > 0).sum())} of {gain.size} seeds."
        )
    return lines
