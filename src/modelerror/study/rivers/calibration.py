"""Fit the four parameters of the model to the log flow of the training period."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import differential_evolution

from modelerror.base import netcdf
from modelerror.study.jobs.script import run
from modelerror.study.rivers.gauge import WARM_UP_DAYS, as_table
from modelerror.study.rivers.gr4j import GR4J, log_flow

# The search is even in the logarithm, or for the exchange, which has either sign, in its arsinh.
_BOUNDS = [np.log([10, 5000]), np.arcsinh([-16, 16]), np.log([5, 2000]), np.log([0.05, 10])]


def calibrate(seed: int, gauge: Path) -> xr.Dataset:
    stored = netcdf.read(gauge)
    table = as_table(stored)[: stored.attrs["train_to"]]
    forcing = table[["precipitation", "evaporation"]].to_numpy()
    observed = log_flow(table["flow"].to_numpy())

    def rmse(points: np.ndarray) -> np.ndarray:
        """Return the RMSE for a whole population of parameters at once."""
        errors = _model_at(points).run(forcing)[..., -1].T - observed
        return np.sqrt(np.nanmean(errors[..., WARM_UP_DAYS:] ** 2, axis=-1))

    best = differential_evolution(
        rmse,
        _BOUNDS,
        popsize=25,
        maxiter=100,
        tol=0.001,
        seed=np.random.default_rng(seed),
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return xr.Dataset(asdict(_model_at(best.x)), attrs={"training_rmse": best.fun})


def _model_at(point: np.ndarray) -> GR4J:
    return GR4J(np.exp(point[0]), np.sinh(point[1]), np.exp(point[2]), np.exp(point[3]))


if __name__ == "__main__":
    run(calibrate, globals().get("snakemake"))
