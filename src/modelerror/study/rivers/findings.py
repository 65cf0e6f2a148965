"""Write what the page and the docs say of the rivers."""

import numpy as np
import xarray as xr

from modelerror.evaluation.figures.labels import method_label
from modelerror.evaluation.intervals import ConfidenceInterval, mean_interval
from modelerror.study.figures.cells import ReportTable, join_words
from modelerror.study.rivers.joined import BASELINE

_LABELS = {
    "etkf_rain": "ETKF rain noise + seasonal bias",
    "seasonal_corrected_open_loop": "Corrected open loop + seasonal bias",
    "recent_spread_corrected_open_loop": "The same + spread from recent errors",
}


def label(candidate: str) -> str:
    return _LABELS.get(candidate) or method_label(candidate)


def days(lead: int) -> str:
    return "1 day" if lead == 1 else f"{lead} days"


def scored_gauges(rivers: xr.Dataset) -> xr.Dataset:
    """Return the gauges that no method was developed on, or all if there is none."""
    fresh = ~rivers["development"].values.astype(bool)
    return rivers.isel(gauge=fresh) if fresh.any() else rivers


def over_gauges(ratios: xr.DataArray) -> ConfidenceInterval:
    """Return the geometric mean, with Student's 95% interval."""
    logarithms = mean_interval(xr.apply_ufunc(np.log, ratios), "gauge")
    mean, low, high = (xr.apply_ufunc(np.exp, each) for each in logarithms[:3])
    return ConfidenceInterval(mean, low, high, logarithms.lost)


def _text(ratios: xr.DataArray) -> str:
    mean, low, high, _ = (each.item() for each in over_gauges(ratios))
    return f"{mean:.2f}" if np.isnan(low) else f"{mean:.2f} [{low:.2f}, {high:.2f}]"


def _gauges_in_words(rivers: xr.Dataset) -> str:
    count, is_fresh = scored_gauges(rivers).sizes["gauge"], not rivers["development"].all()
    gauges = "the one gauge" if count == 1 else f"the {count} gauges"
    return f"{gauges} that no method was developed on" if is_fresh else gauges


def of_rivers(rivers: xr.Dataset) -> list[str]:
    """Say which filters beat the corrected open loop, in that their whole interval lies below 1."""
    fresh = scored_gauges(rivers)
    filters = fresh.isel(candidate=~fresh["is_baseline"].values.astype(bool))
    if fresh.sizes["gauge"] < 2:
        return [
            "One gauge gives no interval over gauges. Its file in forecasts/ has those in time."
        ]
    sentences = [f"These results are for {_gauges_in_words(rivers)}."]
    for score in ("RMSE", "CRPS"):
        beats = over_gauges(filters[f"{score.lower()}_ratio"]).high < 1
        if not beats.any():
            sentences.append(
                f"No filter has a measurably lower {score} than the corrected open loop."
            )
        for lead in beats["lead"].values[beats.any("candidate").values]:
            names = [label(name) for name in beats["candidate"].values[beats.sel(lead=lead).values]]
            verb = "has" if len(names) == 1 else "have"
            sentences.append(
                f"At {days(lead)}, {join_words(names)} {verb} a measurably lower {score} than the "
                "corrected open loop."
            )
    if rivers["development"].any() and not rivers["development"].all():
        sentences += [_of_chosen_filter(rivers, lead) for lead in rivers["lead"].values]
    if blow_ups := int(filters["blow_ups"].sum()):
        sentences.append(f"The filters blew up {blow_ups} times in all, and were started again.")
    return [" ".join(sentences)]


def _of_chosen_filter(rivers: xr.Dataset, lead: int) -> str:
    """Choose the filter by its RMSE at the development gauges, and score it at the others."""
    filters = rivers.sel(lead=lead).isel(candidate=~rivers["is_baseline"].values.astype(bool))
    developed = filters.isel(gauge=rivers["development"].values.astype(bool))
    chosen = over_gauges(developed["rmse_ratio"]).mean.idxmin().item()
    scores = scored_gauges(filters).sel(candidate=chosen)
    return (
        f"At {days(lead)}, the development gauges choose {label(chosen)}, which has "
        f"{_text(scores['rmse_ratio'])} times the baseline's RMSE and "
        f"{_text(scores['crps_ratio'])} times its CRPS."
    )


def table(rivers: xr.Dataset) -> ReportTable:
    fresh, leads = scored_gauges(rivers), rivers["lead"].values
    columns = [(score, lead) for score in ("RMSE", "CRPS") for lead in leads]
    rows = []
    for name in rivers["candidate"].values:
        own = fresh.sel(candidate=name)
        cells = [_text(own[f"{score.lower()}_ratio"].sel(lead=lead)) for score, lead in columns]
        if name != BASELINE:
            rows.append([label(name), *cells])
    medians = fresh["rmse"].sel(candidate=BASELINE).median("gauge").values
    errors = [f"{value:.3f} at {days(lead)}" for value, lead in zip(medians, leads, strict=True)]
    gauges = _gauges_in_words(rivers)
    note = f"The table divides each score by the corrected open loop's, at {gauges}. "
    if fresh.sizes["gauge"] > 1:
        note += "It gives the geometric mean, with Student's 95% interval over the gauges. "
    note += f"That baseline's median RMSE in log flow is {join_words(errors)}."
    return ReportTable("Rivers", note, ["", *(f"{s}, {days(lead)}" for s, lead in columns)], rows)
