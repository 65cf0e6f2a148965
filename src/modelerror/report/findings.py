"""The findings in a few lines. Every number and verdict in them is computed."""

import re
from collections import Counter

import xarray as xr

from modelerror.figures import paper
from modelerror.figures.labels import method_label, point_label
from modelerror.figures.summary import (
    by_variable,
    main_world,
    mean_interval,
    place,
    ranked,
    ratio_interval,
)
from modelerror.report.rules import INCONCLUSIVE, NOT_REPRODUCED, QUALITATIVE, REPRODUCED
from modelerror.report.tables import best_of_paper, interval, number, span

# The claims that a reader is likeliest to remember, by their ids in claims.yaml.
_HEADLINES = {
    "tc_alpha_gain": "α = 0.2 improves ETKF-TC by 40%",
    "tc_optimum": "ETKF-TC is best at δ = 0.05 and r = 8",
    "tv_tracks_unobserved": "ETKF-TV tracks unobserved sites as well as observed ones",
    "etkf_optimum": "the ETKF is best at δ = 0.9 and r = 3",
    "chaos_ends": "chaos ends at a large coupling",
    "small_ensembles_hurt_tv": "small ensembles hurt ETKF-TV most",
}


def listed(items: list[str]) -> str:
    return ", ".join(items[:-1]) + " and " * (len(items) > 1) + items[-1]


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


def _world(label: str) -> str:
    """`h1~forcing~8` is `h = 1, forcing = 8`."""
    said = re.sub(r"~(\w+)~", r", \1 = ", re.sub("^h", "h = ", label))
    return said.removeprefix("base, ").replace("base", "the system")


def of_segments(statistics: dict[str, xr.Dataset]) -> list[str]:
    """What each reanalysis lost, by the name of its world."""
    fates = {"segments_diverged": "to blow-ups", "segments_screened": "to screening"}
    lost = [
        f"that of {_world(world)} lost {count} of its {made.attrs['segments']} segments {fate}"
        for world, made in statistics.items()
        for key, fate in fates.items()
        if (count := made.attrs.get(key, 0))
    ]
    return [f"Among the reanalyses, {listed(lost)}."] if lost else []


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


def of_ranking(ranking: xr.Dataset) -> list[str]:
    lines = []
    for members in ranking["members"].values[::-1]:
        setting = main_world(ranking).sel(members=members)
        name, base = ranked(setting)[0], best_of_paper(setting)
        best = setting.sel({"method": name})
        line = (
            f"At {point_label(place(setting))} the best method is "
            f"{method_label(name)}, with an error of {interval(mean_interval(best['rmse']))} times "
            f"σ_clim and a spread of {number(ratio_interval(best['spread'], best['rmse']).mean)} "
            "times its error."
        )
        line += _of_variables(setting, name)
        if base not in (None, name):
            own = interval(mean_interval(setting["rmse"].sel({"method": base})))
            label = method_label(str(base))
            line += f" The best of the paper's methods, tuned alike, is {label}, at {own}."
        lines.append(line)
        if {"etkf_tv", "etkf_tv_derived"} <= set(setting["method"].values):
            printed, derived = (
                interval(mean_interval(setting["rmse"].sel({"method": m})))
                for m in ("etkf_tv", "etkf_tv_derived")
            )
            lines[-1] += (
                f" With the derived sign of the bias, which perturb uses, ETKF-TV has {derived}"
            )
            lines[-1] += "." if base == "etkf_tv" else f", against {printed}."
    return lines


def _of_variables(setting: xr.Dataset, best: str) -> str:
    """The best method's error in each variable, and where it knows no more than the climate."""
    variables, text = by_variable(setting), ""
    means = {name: mean_interval(errors).mean for name, errors in variables.items()}
    if means:
        errors = [f"{number(mean.sel({'method': best}))} in {name}" for name, mean in means.items()]
        text = f" By variable the error is {listed(errors)}."
    if "climatology" not in setting["method"]:
        return text

    def is_useless(mean: xr.DataArray) -> bool:
        return not mean.sel({"method": best}) < mean.sel({"method": "climatology"})

    if is_useless(mean_interval(setting["rmse"]).mean):
        return f"{text} It is no better than climatology."
    useless = [name for name, mean in means.items() if is_useless(mean)]
    return f"{text} In {listed(useless)} it is no better than climatology." if useless else text
