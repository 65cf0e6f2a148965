"""Score a learned closure against the truth: its free forecasts, and the climate of a long run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.experiment.learning.choice import free_run
from modelerror.kernels.arrays import Array
from modelerror.stages.setting import Runs, setting
from modelerror.storage import netcdf
from modelerror.systems.state import State

FREE_RUNS, FREE_CYCLES = 8, 10_000
_STARTS, _BINS, _MOST_VALUES = 1000, 60, 5_000_000


def check(runs: Runs, nature: Path, closure: Path) -> xr.Dataset:
    """Forecasts and free runs start from true states."""
    with setting(runs, nature, closure=closure) as (twin, known, unit, _):
        count = min(runs.realizations, max(1, _MOST_VALUES // (runs.cycles * known.state.sites)))
        truth = twin.window(range(count), 0, runs.cycles + runs.lead + 1)
    truth = known.state.standard_rows(truth)
    assert known.closure is not None
    models = {
        "model": replace(known.closure, coefficients=0 * known.closure.coefficients),
        "closed": known.closure,
    }
    times = np.unique(np.linspace(0, runs.cycles, max(1, _STARTS // count)).astype(int))

    def at(lead: int) -> Array:
        return truth[times + lead].reshape(-1, truth.shape[2]).T

    initial, now = at(0), (times[:, None] + twin.first_cycles(range(count))).ravel()
    picks = np.linspace(0, initial.shape[1] - 1, FREE_RUNS).astype(int)
    free_times = now[picks] + np.arange(FREE_CYCLES)[:, None]
    skill, climates = [], {"nature": truth.transpose(0, 2, 1)}
    every = max(10, FREE_CYCLES * FREE_RUNS * truth.shape[2] // _MOST_VALUES)
    for name, closed in models.items():
        states, errors = np.array(initial[None], order="C"), []
        with np.errstate(over="ignore", invalid="ignore"):
            for lead in range(1, runs.lead + 1):
                model = known.model_at(now + lead - 1)
                states = closed.seen_from(known.state.scales).advance(model, known.pieces, states)
                true = at(lead)
                squares = ((states[0] - true) ** 2).mean(axis=1)
                errors.append([_relative(squares, v, known.state) for v in (true, states[0])])
        skill.append(errors)
        free = free_run(known, closed, initial[None, :, picks].copy(), free_times, every)
        climates[name] = np.concatenate(list(free))
    if not runs.world.is_built_in:  # as σ_clim is, about each site's own mean
        mean = truth.mean(axis=(0, 1))[:, None]
        climates = {name: states - mean for name, states in climates.items()}
    found = _climates(climates, unit)
    dims = "forecast", "lead", "over"
    found["relative_rmse"] = dims, np.mean(skill, axis=-1)
    if known.state.variables:
        found["relative_rmse_by_variable"] = (*dims, "variable"), skill
    found = found.assign_coords(
        forecast=list(models),
        over=["truth", "forecast"],
        **runs.world.leads(np.arange(1, runs.lead + 1)),
    )
    learned = netcdf.read(closure)
    return found.merge(learned).assign_attrs(
        learned.attrs, free_cycles=FREE_CYCLES, free_runs=FREE_RUNS
    )


def _relative(squares: Array, states: Array, state: State) -> list[float]:
    """By variable: the RMS error at a site over the root of twice the variance of `states`."""
    if not state.variables:
        return [np.sqrt(squares / (2 * states.var(axis=1))).mean()]
    return [np.sqrt(squares[s].mean() / (2 * states[s].var(axis=1).mean())) for s in state.groups]


def _climates(climates: dict[str, Array], sigma_clim: float) -> xr.Dataset:
    """Of runs of shape (time, site, run). Those that blew up are counted and left out."""
    sound = {
        name: each[:, :, np.isfinite(each).all(axis=(0, 1))] for name, each in climates.items()
    }
    shares, true = (np.arange(1000) + 0.5) / 1000, sound["nature"]
    edges = np.linspace(true.min() - sigma_clim, true.max() + sigma_clim, _BINS + 1)
    lags = range(min(true.shape[1] // 2, 32) + 1)

    def covariances(x: Array) -> Array:
        centred = x - x.mean()
        return np.array([(centred * np.roll(centred, lag, axis=1)).mean() for lag in lags])

    true_quantiles, true_covariances = np.quantile(true, shares), covariances(true)
    rows = [
        (
            np.histogram(each, edges)[0] / each.size / np.diff(edges),
            np.abs(np.quantile(each, shares) - true_quantiles).mean() / sigma_clim,
            np.sqrt(((covariances(each) - true_covariances) ** 2).mean()) / sigma_clim**2,
        )
        if each.size
        else (np.full(_BINS, np.nan), np.nan, np.nan)
        for each in sound.values()
    ]
    density, distance, covariance = zip(*rows, strict=True)
    return xr.Dataset(
        {
            "density": (("climate", "bin"), list(density)),
            "climate_distance": ("climate", list(distance)),
            "climate_covariance_error": ("climate", list(covariance)),
            "blown_up": ("climate", [climates[n].shape[2] - sound[n].shape[2] for n in sound]),
        },
        {"climate": list(sound), "bin": (edges[1:] + edges[:-1]) / 2},
    )
