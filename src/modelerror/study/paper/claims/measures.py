"""These functions measure what claims.yaml names. Each returns its bootstrap draws."""

import math
from typing import Any

import numpy as np
import xarray as xr

from modelerror.study.figures import paper
from modelerror.study.paper.claims.evidence import Evidence

Draws = xr.DataArray
_TUNING = {"etkf": "etkf_tuning", "etkf_tc": "treatment_tuning", "etkf_tv": "treatment_tuning"}


# The system


def sigma_clim(data: Evidence) -> Draws:
    nature = data.file("nature")
    return (data.means(nature["block_mean_square"]) - data.means(nature["block_mean"]) ** 2) ** 0.5


def _leading(data: Evidence, low: float, high: float) -> xr.DataArray:
    found = data.file("lyapunov")["exponent"].isel(index=0, drop=True)
    if not {low, high} - {math.inf} <= set(found["coupling"].values):
        raise KeyError((low, high))
    return found.sel(coupling=slice(low, high))


def exponent_series(data: Evidence, low: float, high: float) -> Draws:
    return data.means(_leading(data, low, high))


def end_of_chaos(data: Evidence) -> Draws:
    series = exponent_series(data, 2, math.inf)
    couplings, calm = series["coupling"].values, series.isel(draw=0).values < 0
    if not calm.any() and couplings[-1] < 8:
        raise KeyError("the paper names no h, so a short range cannot refute it")
    if first := int(calm.argmax()):
        low, high = couplings[first - 1 : first + 1]
        data.notes.append(f"γ_max passes 0 between h = {low:g} and {high:g}")
    return series.min("coupling")


def least_exponent(data: Evidence, low: float, high: float) -> Draws:
    return exponent_series(data, low, high).min("coupling")


def exponent_excess(data: Evidence) -> Draws:
    leading = _leading(data, 0, 2)
    at_dip = leading.sel(coupling=paper.LEAST_CHAOTIC_COUPLING)
    return data.means(at_dip) / data.means(data.best(leading)) - 1


# Model error and increments


def _by_interval(data: Evidence, name: str) -> Draws:
    return xr.concat([data.means(each[name]) for each in data.by_interval()], "interval")


def width_series(data: Evidence, source: str) -> Draws:
    return _by_interval(data, "std").sel(source=source).mean("site")


def overlap_series(data: Evidence) -> Draws:
    return _by_interval(data, "block_overlap")


def true_bias_series(data: Evidence) -> Draws:
    return abs(_by_interval(data, "mean").sel(source="true").mean("site"))


def missed_bias(data: Evidence) -> Draws:
    bias = _by_interval(data, "mean").mean("site")
    return abs(bias.sel(source="estimated") / bias.sel(source="true") - 1).min("interval")


def relative_bias(data: Evidence) -> Draws:
    first = data.file("diagnostics")[0].sel(source="estimated")
    bias, width = ((data.means(first[name]) ** 2).mean("site") for name in ("mean", "std"))
    return (bias / width) ** 0.5


def neighbour_correlation(data: Evidence, source: str, within: int) -> Draws:
    found = data.means(data.file("diagnostics")[0]["correlation"])
    return found.sel(source=source, distance=slice(within)).min("distance")


def distant_correlation(data: Evidence) -> Draws:
    far = data.means(data.file("diagnostics")[0]["correlation"]).sel(distance=slice(5, None))
    size = (far**2).sum("distance") ** 0.5
    return size.sel(source="estimated") / size.sel(source="true")


def observed_pairs_advantage(data: Evidence) -> Draws:
    match = data.means(data.file("diagnostics")[0]["pattern_match"])
    return match.sel(pairs="observed") - match.sel(pairs="other")


# Scores


def score(data: Evidence, method: str, sweep: str = "headline", **at: Any) -> Draws:
    """Return one score, or a series if a key of the sweep is left free."""
    return data.means(data.scores(sweep, method, **at))


def late_score(data: Evidence, method: str, cycles: list[int]) -> Draws:
    errors, kind = data.errors(method, cycles[1])
    power = 2 if kind == "root_mean_square" else 1
    late = errors.sel(cycle=np.arange(cycles[0], cycles[1] + 1))
    return data.means((late**power).mean("cycle", skipna=False) ** (1 / power))


def ratio(data: Evidence, top: dict, bottom: dict, **shared: Any) -> Draws:
    """Return the ratio of two scores. Free keys are averaged after the division."""
    found = score(data, **shared | top) / score(data, **shared | bottom)
    return found.mean([dim for dim in found.dims if dim != "draw"], skipna=False)


def over_observation_error(data: Evidence, method: str) -> Draws:
    own = score(data, method, "observation_error", score="rmse_observed", variance=0.5)
    return own * data.file("observation_error")["sigma_clim"].item() / 0.5**0.5


def at_paper_optimum(data: Evidence, method: str) -> Draws:
    return score(data, method, _TUNING[method], **paper.OPTIMA[method])


def _tuned_score(data: Evidence, method: str) -> Draws:
    return data.means(data.best(data.scores(_TUNING[method], method)))


def tuning_excess(data: Evidence, method: str) -> Draws:
    return at_paper_optimum(data, method) / _tuned_score(data, method) - 1


def tuned_over_tuned_etkf(data: Evidence, method: str) -> Draws:
    return _tuned_score(data, method) / _tuned_score(data, "etkf")


def tuned_over_untuned(data: Evidence, method: str) -> Draws:
    return _tuned_score(data, method) / score(data, method, _TUNING[method], **paper.OPTIMA["etkf"])


def worst_tv_over_tc(data: Evidence) -> Draws:
    tv, tc = (score(data, method, "treatment_tuning") for method in ("etkf_tv", "etkf_tc"))
    return (tv / tc).max(["inflation", "radius"])


def _range(means: Draws, dims: list[str]) -> Draws:
    return means.max(dims) / means.min(dims)


def range_in_inflation(data: Evidence, method: str) -> Draws:
    return _range(score(data, method, _TUNING[method], radius=[0, 3]), ["inflation"]).max("radius")


def range_in_grid(data: Evidence, method: str, **at: Any) -> Draws:
    return _range(score(data, method, _TUNING[method], **at), ["inflation", "radius"])


def range_over_etkf_range(data: Evidence, method: str, **at: Any) -> Draws:
    return range_in_grid(data, method, **at) / range_in_grid(data, "etkf", **at)


def small_ensemble_penalty(data: Evidence) -> Draws:
    tv, tc = (
        ratio(data, {"members": 12}, {"members": 72}, sweep="ensemble_size", method=method)
        for method in ("etkf_tv", "etkf_tc")
    )
    return tv / tc


def alpha_excess(data: Evidence, method: str) -> Draws:
    best = data.means(data.best(data.scores("alpha", method)))
    return score(data, method, "alpha", alpha=paper.BEST_ALPHA[method]) / best - 1


def alpha_gain(data: Evidence, method: str) -> Draws:
    best = {"alpha": paper.BEST_ALPHA[method]}
    return 1 - ratio(data, best, {"alpha": 1}, method=method, sweep="alpha")


def alpha_range_ratio(data: Evidence) -> Draws:
    tc, tv = (_range(score(data, method, "alpha"), ["alpha"]) for method in ("etkf_tc", "etkf_tv"))
    return tc / tv


def gain_series(data: Evidence, method: str, coupling: list[float]) -> Draws:
    plain, treated = (score(data, name, "coupling", coupling=coupling) for name in ("etkf", method))
    return plain / treated


def gain_follows_exponent(data: Evidence, method: str) -> Draws:
    gain, leading = xr.align(gain_series(data, method, [1, 2]), exponent_series(data, 1, 2))
    if gain.sizes["coupling"] < 3:
        raise KeyError("coupling")
    return xr.corr(gain, leading, "coupling")
