"""The state-dependent correction: learned from observations, or fitted to the truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.closures.polynomial import Polynomial
from modelerror.jobs.experiment import OneMethod, Runs, open_experiment
from modelerror.learning.series import TrainingSeries
from modelerror.learning.truth_fit import fit_closure
from modelerror.storage.closures import with_closure
from modelerror.storage.scales import with_polynomial
from modelerror.twin.true_error import true_error

_SAMPLES = 4000


@dataclass(frozen=True)
class Fit:
    runs: Runs
    degree: int


def fit_closure_to_truth(settings: OneMethod, nature: Path) -> xr.Dataset:
    with open_experiment(settings.runs, nature) as (twin, problem, *_):
        record = TrainingSeries(
            twin.observation_series(problem.network), problem, settings.method, twin.seed
        )
        return with_closure(fit_closure(np.asarray(twin.truth), record), problem.state.sites)


def fit_to_truth(settings: Fit, nature: Path) -> xr.Dataset:
    """For the reference line. Also keeps an evenly spaced sample of the errors, to be drawn."""
    with open_experiment(settings.runs, nature) as (twin, problem, *_):
        forecasts, errors = true_error(np.asarray(twin.truth), problem, twin.first_cycle)
    coefficients, samples = [], []
    for sites in problem.state.groups:
        pairs = np.array([forecasts[:, sites].ravel(), errors[:, sites].ravel()])
        coefficients.append(np.polynomial.polynomial.polyfit(pairs[0], pairs[1], settings.degree))
        samples.append(pairs[:, np.linspace(0, pairs.shape[1] - 1, _SAMPLES).astype(int)])
    fitted = with_polynomial(Polynomial(np.concatenate(coefficients), problem.state.scales))
    dims, shape = (*fitted["coefficient"].dims[:-1], "sample"), fitted["coefficient"].shape[:-1]
    forecast, error = np.stack(samples, axis=1).reshape(2, *shape, -1)
    fitted = fitted.assign(forecast=(dims, forecast), error=(dims, error))
    return fitted.assign_coords(power=np.arange(settings.degree + 1))
