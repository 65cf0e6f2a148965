"""The model's own climate gives a first ensemble and scales that owe nothing to the truth."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from modelerror.base import progress
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.scales import spread_over_sites
from modelerror.systems.own_model import OwnModel, at_cycle
from modelerror.systems.problem import Problem

SPIN_UP = 400  # cycles
LARGE = 500  # sites, past which free runs are fewer or shorter, as each costs more and says more
_NOISE = 0.3  # of the observations' spread, on the states that the free runs start from
_NO_CLIMATE = f"the model blows up within {SPIN_UP} cycles of a free run"


class Climate(NamedTuple):
    """It is in physical units. Unless variables are named, all sites share a centre and a scale."""

    states: Array  # (site, state)
    centre: Array  # (site,)
    scale: Array  # (site,)


def climate_of(
    problem: Problem, observations: Array, count: int, random: np.random.Generator, cycle: int
) -> Climate:
    """Return up to `count` states. A model without forcing is held at the time `cycle`.

    Where it blows up, comes to rest or strays far from the observations, they are noise like those.
    """
    if problem.state.variables or problem.network.operator:
        return _by_variable(problem, observations, count, random, cycle)
    sites = problem.state.sites
    centre, scale = float(np.nanmean(observations)), float(np.nanstd(observations))
    if not varies(np.array(scale**2), np.min(problem.network.variance)):
        scale = 1.0
    states = _pooled_climate(problem, observations, count, random, cycle)
    if states is None or states.std(axis=1).mean() <= 0.2 * scale:
        states = random.normal(centre, scale, (sites, count))
    return Climate(states, np.full(sites, centre), np.full(sites, scale))


def model_climate(
    problem: Problem, observations: Array, count: int, random: np.random.Generator, cycle: int
) -> Array:
    """Return states, (site, state), for OSSEs that start from the climate."""
    if problem.state.variables or problem.network.operator:
        return _by_variable(problem, observations, count, random, cycle).states
    states = _pooled_climate(problem, observations, count, random, cycle)
    if states is None:
        raise InputError(f"{_NO_CLIMATE}, so it has no climate to start from")
    return states


def guessed_state(problem: Problem, observations: Array) -> Array:
    """Return each site's observed mean, or else its variable's, or else 0."""
    return np.nan_to_num(observed_climate(problem, observations).mean)


def drawn_from(climate: Array, members: int, random: np.random.Generator) -> Array:
    """Return an ensemble, (site, member), that has no state twice."""
    return climate[:, random.permutation(climate.shape[1])[:members]]


def states_for(members: int, sites: int) -> int:
    return max(256, 4 * members) if sites <= LARGE else max(48, 2 * members)


def _free_run(problem: Problem, states: Array, cycle: int) -> Iterator[Array]:
    forcing = problem.model.forcing if isinstance(problem.model, OwnModel) else None
    ensemble = states[None].copy()
    bounds = problem.state.bounds
    for step in progress.with_progress_bar(range(SPIN_UP), "spin-up", SPIN_UP):
        # Under one row of forcing, like a dry day, a model would come to rest.
        now = cycle if forcing is None else (cycle + step) % len(forcing.rows)
        model = at_cycle(problem.model, now)
        with np.errstate(all="ignore"):
            ensemble = model(ensemble if bounds is None else ensemble.clip(*bounds))
        yield ensemble[0]


def _pooled_climate(
    problem: Problem, observations: Array, count: int, random: np.random.Generator, cycle: int
) -> Array | None:
    """Return the ends of free runs from noise about the observations' mean, if most are sound."""
    noise = _NOISE * np.nanstd(observations) * random.standard_normal((problem.state.sites, count))
    run = _free_run(problem, np.nanmean(observations) + noise, cycle)
    states = next(islice(run, SPIN_UP - 1, None))
    sound = (np.abs(states) < 100 * np.nanmax(np.abs(observations))).all(axis=0)
    return states[:, sound] if sound.mean() >= 0.5 else None


class ObservedClimate(NamedTuple):
    """Direct observations say this of each site. It is NaN for a variable that shows no scale."""

    mean: Array
    scale: Array
    is_observed: Array  # whether the site itself is


def varies(variance: Array, error_variance: Array | float) -> bool:
    """Tell whether any series varies by more than rounding, judged by its observation error."""
    return bool((variance > 1e-12 * error_variance).any())


def observed_climate(problem: Problem, observations: Array) -> ObservedClimate:
    mean, variance, error, count = np.full((4, problem.state.sites), np.nan)
    if problem.network.operator is None:
        present = ~np.isnan(observations)
        often = present.sum(axis=0) >= 2
        sites, rows = problem.network.sites[often], observations[:, often]
        mean[sites], variance[sites] = np.nanmean(rows, axis=0), np.nanvar(rows, axis=0)
        count[sites] = present[:, often].sum(axis=0)
        error[sites] = (
            np.where(present, problem.network.variance, 0).sum(axis=0)[often] / count[sites]
        )
    observed, scale = ~np.isnan(mean), np.full(len(mean), np.nan)
    for sites in problem.state.groups:
        if observed[sites].any() and varies(variance[sites], error[sites]):
            mean[sites[~observed[sites]]] = np.nanmean(mean[sites])
            # Less the observations' errors, but no smaller than so many of them could show.
            least = np.nanmean(variance[sites]) / np.sqrt(np.nansum(count[sites]))
            scale[sites] = np.sqrt(max(np.nanmean(variance[sites] - error[sites]), least))
    return ObservedClimate(mean, scale, observed)


def _by_variable(
    problem: Problem, observations: Array, count: int, random: np.random.Generator, cycle: int
) -> Climate:
    observed = observed_climate(problem, observations)
    first_states = _first_states(
        problem, observations, observed, random.standard_normal((problem.state.sites, count))
    )
    states = _ends_of_runs(problem, first_states, cycle)
    all_blew_up = np.isnan(states).all()
    variables = problem.state.variables or {"the state": problem.state.groups[0]}
    centre, scales = np.empty(len(states)), []
    for name, sites in variables.items():
        part = ObservedClimate(*(values[sites] for values in observed))
        guessed = problem.examples is None and np.isnan(part.scale[0])
        centre[sites], scale, lively = _mean_and_scale(states[sites], first_states[sites], part)
        if not scale > 0 or (guessed and not lively and (problem.state.variables or all_blew_up)):
            raise InputError(
                f"{name} is not observed directly, and a free run of the model blows up or comes "
                "to rest, so nothing shows its scale. Give a `start` whose members differ in it"
            )
        if not lively:
            states[sites] = random.normal(centre[sites, None], scale, states[sites].shape)
        scales.append(scale)
    if not problem.state.variables:
        return Climate(
            states, np.full(len(states), states.mean()), np.full(len(states), states.std())
        )
    return Climate(states, centre, spread_over_sites(variables, np.array(scales)))


def _first_states(
    problem: Problem, observations: Array, observed: ObservedClimate, draws: Array
) -> Array:
    """Return where the free runs start: about the examples, or else about the observed means."""
    noise = _NOISE * draws
    if problem.examples is None:
        centres = guessed_state(problem, observations)[:, None]
        return centres + np.nan_to_num(observed.scale[:, None], nan=1.0) * noise
    centres = problem.examples[np.arange(draws.shape[1]) % len(problem.examples)].T
    return centres + np.nan_to_num(observed.scale[:, None]) * noise


def _ends_of_runs(problem: Problem, first_states: Array, cycle: int) -> Array:
    """Return the ends of the free runs that stay bounded, or NaN if most do not.

    Each run ends at another time, so that even equal first states give different states.
    """
    states = np.empty(first_states.shape)
    run = islice(_free_run(problem, first_states, cycle), SPIN_UP // 2, None)
    for ending in np.array_split(np.arange(first_states.shape[1]), SPIN_UP // 2):
        states[:, ending] = next(run)[:, ending]
    sound = (np.abs(states) < 1e100).all(axis=0)
    return states[:, sound] if sound.mean() >= 0.5 else np.full(first_states.shape, np.nan)


def _mean_and_scale(
    states: Array, first_states: Array, observed: ObservedClimate
) -> tuple[Array, float, bool]:
    """Return a variable's mean at each site, its scale, and whether the model's states will do."""
    mean, scale = states.mean(axis=1), _spread(states)
    if np.isnan(observed.scale[0]):
        first = _spread(first_states)
        if 1e-3 * first < scale < (1e4 * first or np.inf):
            return mean, scale, True
        return mean if scale <= first else first_states.mean(axis=1), first, False
    offset = (observed.mean - mean)[observed.is_observed].mean()
    lively = 0.2 < scale / observed.scale[0] < 10 and abs(offset) < 10 * observed.scale[0]
    if lively and not observed.is_observed.all():
        return mean + offset, observed.scale[0], True
    return observed.mean, observed.scale[0], bool(lively)


def _spread(states: Array) -> float:
    """Return the spread about each site's own mean, or 0 if that is only rounding."""
    spread = float(np.sqrt(states.var(axis=1).mean()))
    return 0.0 if spread < 1e-12 * np.abs(states).max() else spread
