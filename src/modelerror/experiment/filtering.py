"""Filter one record of observations, and learn from it first what the method needs."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelerror.experiment.cycle import Filter
from modelerror.experiment.em_on_grids import maximize_any
from modelerror.experiment.known import Known
from modelerror.experiment.learning.learners import learn, learn_closures
from modelerror.experiment.methods import Method
from modelerror.experiment.noise import Noise
from modelerror.experiment.reanalysis import MARGIN
from modelerror.experiment.record import Observed
from modelerror.kernels.arrays import Array, Ensemble

LEARNED = {"coefficients", "closure", "em"}
_SPIN_UP = 100  # cycles, whose increments mostly undo the error of the start


class Filtered(NamedTuple):
    """In physical units, by cycle. Where the filter blew up, the numbers are NaN."""

    analysis: Array
    forecast: Array  # with the treatment's correction
    model_forecast: Array  # without
    spread: Array
    innovation: Array
    diverged: Array


def filtered(
    observed: Observed, known: Known, method: Method, first: Ensemble, seed: int
) -> Filtered:
    """`first` is one ensemble, (1, site, member), in standard units."""
    noise, cycles, state = Noise(seed, "assimilation", [0]), len(observed.values), known.state
    running = Filter(method, known, first, noise, first_cycle=observed.first_cycle)
    means, spread = np.empty((3, cycles, state.sites, 1)), np.empty((cycles, state.sites))
    innovation, blow_ups = np.empty(observed.values.shape), np.empty(cycles)
    with np.errstate(over="ignore", invalid="ignore"):
        for cycle, observations in enumerate(observed.values[:, None]):
            ensemble = running.predict(observations)
            background = running.treatment.background(ensemble)
            means[1, cycle, :, 0] = background[0].mean(axis=1)
            innovation[cycle] = observations - known.observe(background).mean(axis=2)
            running.update(ensemble)
            means[0, cycle], means[2, cycle] = running.analysis.mean.T, running.forecast.mean.T
            spread[cycle], blow_ups[cycle] = np.sqrt(running.analysis.variance), running.blow_ups[0]
    if state.unit is not None:
        spread *= state.unit
    numbers = [
        state.valid(means[0])[..., 0],
        *state.physical(means[1:])[..., 0],
        spread,
        innovation,
    ]
    diverged = np.diff(blow_ups, prepend=0) > 0
    for values in numbers:
        values[diverged] = np.nan
    return Filtered._make([*numbers, diverged])


def with_learned(
    known: Known, needs: set[str], observed: Observed, method: Method, seed: int
) -> Known:
    """With those of `LEARNED` that are needed and not yet known."""
    doubts = []
    if "coefficients" in needs:
        polynomial = learn(observed, known, method, seed)
        known, doubts = replace(known, coefficients=polynomial.polynomial), polynomial.warnings
    if "closure" in needs and known.closure is None:
        learned = learn_closures(observed, known, method, seed)
        known, doubts = replace(known, closure=learned.chosen.closure), doubts + learned.warnings
    for line in dict.fromkeys(doubts):
        warnings.warn(line, stacklevel=4)
    if "em" in needs:
        known = replace(known, em=maximize_any(observed, known, method, seed))
    return known


def first_increments(
    observed: Observed, known: Known, method: Method, first: Ensemble, seed: int
) -> tuple[Array, Array]:
    """The increments and forecasts of a pass over the record, once it has settled."""
    plain = filtered(observed, known, method, first, seed)
    increments = plain.analysis - plain.model_forecast
    for cycle in np.flatnonzero(plain.diverged):
        increments[max(0, cycle - MARGIN) : cycle + MARGIN] = np.nan
    settled = slice(min(_SPIN_UP, len(increments) // 4), None)
    return increments[settled], plain.model_forecast[settled]
