"""Score a learned closure against the truth: its free forecasts, and the climate of a long run."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from modelerror.assimilation.climate import LARGE
from modelerror.base import netcdf
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.grid import Grid
from modelerror.estimation.closure import ClosureFromObservations
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.files.grids import dims_of
from modelerror.estimation.learning.choice import free_run
from modelerror.estimation.polynomial import PolynomialCorrection
from modelerror.evaluation.twin.experiment import Twin
from modelerror.study.jobs.experiment import Runs, open_experiment
from modelerror.study.jobs.script import run
from modelerror.systems.own_model import Model
from modelerror.systems.problem import Problem
from modelerror.systems.state import State

FREE_RUNS, FREE_CYCLES = 8, 10_000
_STARTS, _BINS, _MOST_VALUES = 1000, 60, 5_000_000
_Step = Callable[[Model, Ensemble], Ensemble]  # a cycle of a model, corrected


class _Starts:
    """True states, with what follows each up to the runs' lead. All is in standard units."""

    def __init__(self, twin: Twin, problem: Problem) -> None:
        self.problem, self.lead = problem, twin.lead
        count = min(twin.realizations, max(1, _MOST_VALUES // (twin.cycles * problem.state.sites)))
        window = twin.window(range(count), 0, twin.cycles + twin.lead + 1)
        self.truth = problem.state.standard_rows(window)
        self.times = np.unique(np.linspace(0, twin.cycles, max(1, _STARTS // count)).astype(int))
        self.now = (self.times[:, None] + twin.first_cycles(range(count))).ravel()

    def at(self, lead: int) -> Array:
        """Return the true states at a lead, of shape (site, start)."""
        return self.truth[self.times + lead].reshape(-1, self.truth.shape[2]).T

    def skill(self, step: _Step) -> Array:
        """Return relative errors, of shape (lead, whose variance divides the error, variable)."""
        states, errors = np.array(self.at(0)[None], order="C"), []
        with np.errstate(over="ignore", invalid="ignore"):
            for lead in range(1, self.lead + 1):
                states = step(self.problem.model_at(self.now + lead - 1), states)
                true = self.at(lead)
                squares = ((states[0] - true) ** 2).mean(axis=1)
                errors.append(
                    [_relative(squares, v, self.problem.state) for v in (true, states[0])]
                )
        return np.array(errors)


def check(
    runs: Runs,
    nature: Path,
    closure: Path,
    learned: Path | None = None,
    training: Path | None = None,
) -> xr.Dataset:
    """Forecasts and free runs start from true states. The last two files give the controls."""
    with open_experiment(runs, nature) as (twin, problem, unit, _):
        starts = _Starts(twin, problem)
    stored, interval = netcdf.read(closure), runs.parameter_set.interval
    closed = ClosureFromObservations.read(problem, {"closure": stored}, interval)
    closures = {
        "model": replace(closed, coefficients=0 * closed.coefficients),
        "closed": closed,
    }
    steps: dict[str, _Step] = {
        name: partial(_step_with_closure, c, problem) for name, c in closures.items()
    }
    attrs: dict[str, float] = {"free_cycles": _free_cycles(problem.state), "free_runs": FREE_RUNS}
    if training and learned:
        line = PolynomialCorrection.read(
            problem, {"learned": netcdf.read(learned)}, interval
        ).standardized(problem.state.scales)
        attrs["drag"] = _best_drag(runs, training)
        steps["line"] = lambda model, states: line.add(model(states))
        steps["drag"] = partial(_step_with_damping, attrs["drag"])
    skill = np.array([starts.skill(step) for step in steps.values()])
    dims = ("forecast", "lead", "over")
    free = _free_runs(closures, starts)
    one_mean = runs.parameter_set.dynamics().sites_are_alike
    scores = _climates(free if one_mean else _anomalies(free), unit)
    scores.update(_maps(starts, steps, free))
    scores["relative_rmse"] = dims, skill.mean(axis=-1)
    if problem.state.variables:
        scores["relative_rmse_by_variable"] = (*dims, "variable"), skill
    scores = scores.assign_coords(
        forecast=list(steps),
        over=["truth", "forecast"],
        **runs.parameter_set.leads(np.arange(1, runs.lead + 1)),
    )
    return scores.merge(stored).assign_attrs(stored.attrs | attrs)


def _step_with_closure(
    closure: Closure, problem: Problem, model: Model, states: Ensemble
) -> Ensemble:
    return closure.standardized(problem.state.scales).advance(model, problem.pieces, states)


def _step_with_damping(alpha: float, model: Model, states: Ensemble) -> Ensemble:
    return (1 - alpha) * model(states)


def _best_drag(runs: Runs, training: Path) -> float:
    """Find the best damping rate for the longest lead, on the training runs."""
    with open_experiment(runs, training) as (twin, problem, *_):
        lead, count = min(runs.lead, runs.cycles), len(twin.truth) // (runs.cycles + 1)
        twin = replace(twin, realizations=count, cycles=runs.cycles - lead, lead=lead)
        starts = _Starts(twin, problem)

    def error(alpha: float) -> float:
        return float(
            np.nan_to_num(
                starts.skill(partial(_step_with_damping, alpha))[-1, 0].mean(), nan=np.inf
            )
        )

    rough = min([0.0, *np.geomspace(1e-3, 0.2, 9)], key=error)
    return float(min(rough * np.geomspace(0.6, 1 / 0.6, 11), key=error))


def _free_runs(closures: dict[str, Closure], starts: _Starts) -> dict[str, Array]:
    """Return nature's free run and one with each closure, each of shape (time, site, run)."""
    initial, truth = starts.at(0), starts.truth
    picks = np.linspace(0, initial.shape[1] - 1, FREE_RUNS).astype(int)
    times = starts.now[picks] + np.arange(_free_cycles(starts.problem.state))[:, None]
    every = max(10, len(times) * FREE_RUNS * truth.shape[2] // _MOST_VALUES)
    runs = {"nature": truth.transpose(0, 2, 1)}
    for name, closure in closures.items():
        free = free_run(starts.problem, closure, initial[None, :, picks].copy(), times, every)
        runs[name] = np.concatenate(list(free))
    return runs


def _free_cycles(state: State) -> int:
    return FREE_CYCLES if state.sites <= LARGE else FREE_CYCLES // 5


def _anomalies(runs: dict[str, Array]) -> dict[str, Array]:
    """As σ_clim is, about nature's mean at each site."""
    mean = runs["nature"].mean(axis=(0, 2))[:, None]
    return {name: states - mean for name, states in runs.items()}


def _maps(starts: _Starts, steps: dict[str, _Step], runs: dict[str, Array]) -> xr.Dataset:
    """Return one state's error and correction, and the free runs' spectra, in physical units."""
    state = starts.problem.state
    if state.grid is None or state.map_sites is None:
        return xr.Dataset()
    model, start = starts.problem.model_at(starts.now[:1]), starts.at(0)[None, :, :1]
    plain, closed = (state.physical(steps[n](model, start.copy())) for n in ("model", "closed"))
    true, dims = state.physical(starts.at(1)[None, :, :1]), dims_of(state.map_sites)
    energy = np.array([_spectrum(state.grid, state.physical(states)) for states in runs.values()])
    return xr.Dataset(
        {
            "model_error": (dims, (true - plain)[0, state.map_sites, 0]),
            "correction": (dims, (closed - plain)[0, state.map_sites, 0]),
            "energy": (("climate", "layer", "ring"), energy),
        },
        {"ring": np.arange(energy.shape[2])},
    )


def _spectrum(grid: Grid, states: Array) -> Array:
    """Return the spectrum of the runs that did not blow up, or NaN if all did."""
    sound = np.isfinite(states).all(axis=(0, 1))
    return grid.spectrum(states[:, :, sound] if sound.any() else states)


def _relative(squares: Array, states: Array, state: State) -> list[float]:
    """Return each variable's RMS error over the root of twice the variance of `states`."""
    if not state.variables:
        return [np.sqrt(squares / (2 * states.var(axis=1))).mean()]
    return [np.sqrt(squares[s].mean() / (2 * states[s].var(axis=1).mean())) for s in state.groups]


def _climates(climates: dict[str, Array], sigma_clim: float) -> xr.Dataset:
    """Compare the climates of runs of shape (time, site, run).

    Those that blew up are counted and left out.
    """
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


if __name__ == "__main__":
    run(check, globals().get("snakemake"))
