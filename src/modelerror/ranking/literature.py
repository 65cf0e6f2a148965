"""Two published findings, and the paper's treatment, on any ranking that has their methods."""

import xarray as xr

from modelerror.figures.cells import two_digits
from modelerror.figures.summary import Interval, ratio_interval
from modelerror.ranking.standings import PLAIN, mean_error

_RTPS, _REMOVAL = "letkf_rtps", "letkf_debiased"
_NOISE, _BOTH = "letkf_additive_derived", "letkf_additive_derived_rtps"


def findings(scores: xr.Dataset) -> list[str]:
    """For one system and ensemble size. Empty unless it ranks all five methods."""
    if not {PLAIN, _RTPS, _REMOVAL, _NOISE, _BOTH} <= set(scores["method"].values):
        return []
    better = min(_NOISE, _RTPS, key=lambda method: mean_error(scores, method))
    noise, both = _ratio(scores, _NOISE, _RTPS), _ratio(scores, _BOTH, better)
    alone, noisy = _ratio(scores, _REMOVAL, PLAIN), _ratio(scores, _NOISE, PLAIN)
    added = _ratio(scores, _BOTH, _RTPS)
    return [
        f"The paper's additive noise {_verdict(noisy)} tuned inflation ({two_digits(noisy)} times "
        f"its error), and with RTPS it {_verdict(added)} RTPS alone ({two_digits(added)}).",
        f"Whitaker and Hamill's finding {_holds(noise, both)}: noise alone has "
        f"{two_digits(noise)} times the error of RTPS, and the two together {two_digits(both)} "
        "times that of the better one.",
        f"That of Li and others {_holds(noisy) if not alone.high < 1 else 'does not hold'}: "
        f"removing the bias gives {two_digits(alone)} times the error of inflation, and with "
        f"noise {two_digits(noisy)}.",
    ]


def _ratio(scores: xr.Dataset, method: str, other: str) -> Interval:
    """A blow-up counts as the climate's error, as in the order."""
    return ratio_interval(*(scores["rmse"].sel({"method": m}).fillna(1.0) for m in (method, other)))


def _verdict(ratio: Interval) -> str:
    if ratio.high < 1:
        return "beats"
    return "loses to" if ratio.low > 1 else "is level with"


def _holds(*ratios: Interval) -> str:
    """If each ratio is measurably below 1."""
    wins = [bool(ratio.high < 1) for ratio in ratios]
    if all(wins):
        return "holds"
    return "holds in part" if any(wins) else "does not hold"
