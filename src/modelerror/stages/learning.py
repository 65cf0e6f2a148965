"""The state-dependent correction: learned from observations, or fitted to the truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.learning.learners import learn
from modelerror.experiment.record import Record
from modelerror.experiment.true_error import true_error
from modelerror.experiment.truth_fit import fit_closure
from modelerror.stages.observations import Learner
from modelerror.stages.setting import OneMethod, Runs, pass_on_warnings, setting
from modelerror.storage.closures import with_closure
from modelerror.storage.scales import with_polynomial
from modelerror.treatments.learned import Polynomial

_SAMPLES = 4000


@dataclass(frozen=True)
class Fit:
    runs: Runs
    degree: int


def make(settings: Learner, observations: Path) -> xr.Dataset:
    polynomial, by_stretch, lost, noise_std, warnings = learn(*settings.given(observations))
    learned = with_polynomial(polynomial).assign_attrs(warnings="\n".join(warnings))
    pass_on_warnings([learned])
    dims, shape = learned["coefficient"].dims, learned["coefficient"].shape
    return learned.assign(
        coefficient_by_segment=(("segment", *dims), by_stretch.reshape(-1, *shape)),
        diverged=("segment", lost),
        noise_std=noise_std,
    ).assign_coords(power=np.arange(shape[-1]), segment=np.arange(len(lost)))


def fit_closure_to_truth(settings: OneMethod, nature: Path) -> xr.Dataset:
    with setting(settings.runs, nature) as (twin, known, *_):
        record = Record(twin.record(known.network), known, settings.method, twin.seed)
        return with_closure(fit_closure(np.asarray(twin.truth), record), known.state.sites)


def fit_to_truth(settings: Fit, nature: Path) -> xr.Dataset:
    """For the reference line. Also keeps an evenly spaced sample of the errors, to be drawn."""
    with setting(settings.runs, nature) as (twin, known, *_):
        forecasts, errors = true_error(np.asarray(twin.truth), known, twin.first_cycle)
    coefficients, samples = [], []
    for sites in known.state.groups:
        pairs = np.array([forecasts[:, sites].ravel(), errors[:, sites].ravel()])
        coefficients.append(np.polynomial.polynomial.polyfit(pairs[0], pairs[1], settings.degree))
        samples.append(pairs[:, np.linspace(0, pairs.shape[1] - 1, _SAMPLES).astype(int)])
    fitted = with_polynomial(Polynomial(np.concatenate(coefficients), known.state.scales))
    dims, shape = (*fitted["coefficient"].dims[:-1], "sample"), fitted["coefficient"].shape[:-1]
    forecast, error = np.stack(samples, axis=1).reshape(2, *shape, -1)
    fitted = fitted.assign(forecast=(dims, forecast), error=(dims, error))
    return fitted.assign_coords(power=np.arange(settings.degree + 1))
