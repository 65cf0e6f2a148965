"""Fit the polynomial correction to the true model error, as a reference for the learned one."""

from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.estimation.files.scales import with_polynomial
from modelerror.evaluation.twin.true_error import true_error
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run

_SAMPLES = 4000


def fit_to_truth(runs: Runs, degree: int, nature: Path) -> xr.Dataset:
    """The file also holds an evenly spaced sample of the errors, to be drawn."""
    with open_experiment(runs, nature) as (twin, problem, *_):
        forecasts, errors = true_error(np.asarray(twin.truth), problem, twin.first_cycle)
    coefficients, samples = [], []
    for sites in problem.state.groups:
        pairs = np.array([forecasts[:, sites].ravel(), errors[:, sites].ravel()])
        coefficients.append(np.polynomial.polynomial.polyfit(pairs[0], pairs[1], degree))
        samples.append(pairs[:, np.linspace(0, pairs.shape[1] - 1, _SAMPLES).astype(int)])
    fitted = with_polynomial(Polynomial(np.concatenate(coefficients), problem.state.scales))
    dims, shape = (*fitted["coefficient"].dims[:-1], "sample"), fitted["coefficient"].shape[:-1]
    forecast, error = np.stack(samples, axis=1).reshape(2, *shape, -1)
    fitted = fitted.assign(forecast=(dims, forecast), error=(dims, error))
    return fitted.assign_coords(power=np.arange(degree + 1))


if __name__ == "__main__":
    run(fit_to_truth, globals().get("snakemake"))
