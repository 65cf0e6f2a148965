"""Find who leads on a system, the simplest method near the lead, and what a cold start loses."""

import numpy as np
import xarray as xr

from modelerror.assimilation.estimate import NOTHING, REQUIREMENTS, TRUTH
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.estimation.closure import ClosureFromObservations
from modelerror.evaluation.tuning.retest import FAR
from modelerror.study.figures.summary import ranked_methods
from modelerror.treatments.catalogue import find_method

PLAIN = "letkf"
NEAR = 0.15  # of the least error
LOST = 0.5  # of σ_clim: a run whose last quarter has a larger error never found the truth


def treatment_of(method: str) -> type[BaseTreatment]:
    """Return a method's treatment class. A user's is not known here, and declares nothing."""
    found = find_method(method)
    return BaseTreatment if found is None else found.treatment


def needs_of(scores: xr.Dataset, method: str) -> str:
    return str(scores["needs"].sel({"method": method}).item()) if "needs" in scores else NOTHING


def reference_of(scores: xr.Dataset) -> str | None:
    """Return the reference method, or the one with the least error if there are several."""
    references = [str(name) for name in scores["method"].values if needs_of(scores, name) == TRUTH]
    return min(references, key=lambda name: mean_error(scores, name), default=None)


def mean_error(scores: xr.Dataset, method: str, score: str = "rmse") -> float:
    """Return a method's mean error. A blow-up counts as the climate's error, as in the ranking."""
    return float(scores[score].sel({"method": method}).fillna(1.0).mean())


def leaders(scores: xr.Dataset) -> list[str]:
    """Return the best method for each requirement, and the plain filter."""
    best: dict[str, str] = {}
    for method in ranked_methods(scores):
        best.setdefault(needs_of(scores, method), method)
    names = list(best.values())
    return [*names, PLAIN] if PLAIN in ranked_methods(scores) and PLAIN not in names else names


def simplest_near_best(scores: xr.Dataset) -> str:
    """Return the simplest method whose error is near the least.

    That is the one that needs least beforehand, then one with no closure, then the one with the
    fewest settings.
    """
    order = ranked_methods(scores)
    limit = (1 + NEAR) * mean_error(scores, order[0])

    def complexity(method: str) -> tuple[int, bool, float]:
        settings = scores.get("tuned_settings", 0 * scores["reference"]).sel({"method": method})
        has_closure = ClosureFromObservations in treatment_of(method).needs
        return REQUIREMENTS.index(needs_of(scores, method)), has_closure, float(settings)

    return min((name for name in order if mean_error(scores, name) <= limit), key=complexity)


def has_cold_start(scores: xr.Dataset) -> bool:
    return "cold_rmse" in scores and bool(scores["cold_rmse"].count())


def count_failed_runs(scores: xr.Dataset) -> xr.DataArray:
    """Count the ranked runs that blew up, or diverged for long enough to weigh on the mean."""
    errors = scores["rmse"]
    return (~(errors <= FAR * errors.median("realization"))).sum("realization")


def has_failed_to_learn(scores: xr.Dataset) -> bool:
    """Tell whether any of these scores ran with a correction whose learning had failed."""
    return "learning_failed" in scores and bool((scores["learning_failed"] == 1).any())


def never_found(scores: xr.Dataset) -> xr.DataArray:
    """Count the cold starts that never found the truth, or blew up."""
    return (~(scores["cold_late_rmse"] <= LOST)).sum("realization")


def as_one_repeat(scores: xr.Dataset) -> xr.Dataset:
    """Return each method's mean error, with a blow-up as the climate's, and its failed runs."""
    errors = scores["rmse"].fillna(1.0).mean("realization")
    unknown = xr.full_like(errors, np.nan)  # earlier releases did not test for a failure to learn
    return xr.Dataset(
        {
            "repeat_rmse": errors,
            "repeat_failed": count_failed_runs(scores).astype(float),
            "repeat_learning_failed": scores.get("learning_failed", unknown).astype(float),
        }
    )


def repeats_of(scores: xr.Dataset) -> xr.Dataset:
    """Return the scores on (seed, method), with NaN for a method that a repeat left out."""
    if "repeat_rmse" not in scores:
        return as_one_repeat(scores).expand_dims("seed")
    if "repeat_learning_failed" not in scores:  # as in the files of earlier releases
        scores = scores.assign(repeat_learning_failed=xr.full_like(scores["repeat_rmse"], np.nan))
    names = ["repeat_rmse", "repeat_failed", "repeat_learning_failed"]
    return scores[names].dropna("seed", how="all")


def learns_beforehand(method: str) -> bool:
    treatment = treatment_of(method)
    return treatment.learns_correction and bool(treatment.needs)
