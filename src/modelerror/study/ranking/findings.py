"""Describe one system's ranking in a few lines. Every number and verdict in them is computed."""

import xarray as xr

from modelerror.evaluation.figures.labels import method_label, point_label
from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.figures.cells import interval, join_words, number
from modelerror.study.figures.summary import by_variable, main_parameter_set, place, ranked_methods
from modelerror.study.ranking.tables import best_of_paper


def of_ranking(ranking: xr.Dataset) -> list[str]:
    paragraphs = []
    for members in ranking["members"].values[::-1]:
        setting = main_parameter_set(ranking).sel(members=members)
        name, base = ranked_methods(setting)[0], best_of_paper(setting)
        best = setting.sel({"method": name})
        paragraph = (
            f"At {point_label(place(setting))} the best method is "
            f"{method_label(name)}, with an error of {interval(mean_interval(best['rmse']))} times "
            f"σ_clim. Its spread is {number(ratio_interval(best['spread'], best['rmse']).mean)} "
            "times its error."
        )
        paragraph += _of_variables(setting, name)
        if base not in (None, name):
            own = interval(mean_interval(setting["rmse"].sel({"method": base})))
            label = method_label(str(base))
            paragraph += f" The best of the paper's methods, tuned alike, is {label}, at {own}."
        paragraphs.append(paragraph)
        if {"etkf_tv", "etkf_tv_derived"} <= set(setting["method"].values):
            printed, derived = (
                interval(mean_interval(setting["rmse"].sel({"method": m})))
                for m in ("etkf_tv", "etkf_tv_derived")
            )
            paragraphs[-1] += (
                " With the mean increment added, as the paper's derivation implies, ETKF-TV has "
                f"{derived}"
            )
            paragraphs[-1] += "." if base == "etkf_tv" else f", against {printed}."
    return paragraphs


def _of_variables(setting: xr.Dataset, best: str) -> str:
    """Give the best method's error in each variable, and say where it does not beat climatology."""
    variables, text = by_variable(setting), ""
    means = {name: mean_interval(errors).mean for name, errors in variables.items()}
    if means:
        errors = [f"{number(mean.sel({'method': best}))} in {name}" for name, mean in means.items()]
        text = f" By variable the error is {join_words(errors)}."
    if "climatology" not in setting["method"]:
        return text

    def is_useless(mean: xr.DataArray) -> bool:
        return not mean.sel({"method": best}) < mean.sel({"method": "climatology"})

    if is_useless(mean_interval(setting["rmse"]).mean):
        return f"{text} It is no better than climatology."
    useless = [name for name, mean in means.items() if is_useless(mean)]
    return f"{text} In {join_words(useless)} it is no better than climatology." if useless else text
