"""Compare additive noise with multiplicative inflation, on any ranking with the five methods."""

from collections.abc import Mapping

import xarray as xr

from modelerror.evaluation.intervals import ratio_interval
from modelerror.study.figures.cells import ReportTable, two_digits
from modelerror.study.ranking.standings import PLAIN

_RTPS, _REMOVAL = "letkf_rtps", "letkf_debiased"
_NOISE, _BOTH = "letkf_additive_derived", "letkf_additive_derived_rtps"
_PAIRS = {
    "Additive noise over inflation": (_NOISE, PLAIN),
    "Additive noise over RTPS": (_NOISE, _RTPS),
    "Additive noise with RTPS, over RTPS alone": (_BOTH, _RTPS),
    "Bias removal alone, over inflation": (_REMOVAL, PLAIN),
}


def table(rankings: Mapping[str, xr.Dataset]) -> ReportTable | None:
    """Tabulate a column for each labelled ranking that has the methods, at one ensemble size."""
    needed = {method for pair in _PAIRS.values() for method in pair}
    errors = {
        label: scores["rmse"].fillna(1.0)  # a blow-up counts as the climate's error
        for label, scores in rankings.items()
        if needed <= set(scores["method"].values)
    }
    if not errors:
        return None
    rows = []
    for text, pair in _PAIRS.items():
        pairs = ([own.sel({"method": method}) for method in pair] for own in errors.values())
        rows.append([text, *(two_digits(ratio_interval(*each)) for each in pairs)])
    note = "The table gives ratios of the analysis RMSE, with paired 95% intervals."
    return ReportTable("Additive noise and inflation", note, ["Ratio", *errors], rows)
