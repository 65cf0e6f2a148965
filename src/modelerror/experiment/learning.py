"""Learn a closure from observations alone, by state augmentation.

Each member carries its own coefficients, which the analysis updates like unobserved sites.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.record import Level, Observed, Record, Stretches
from modelerror.kernels.arrays import Array
from modelerror.treatments.closure import ABSENT, Closure
from modelerror.treatments.learned import LearningClosure, Polynomial

HELD_OUT = 0.25  # the share of the record, at its end, that only scores
FREE_CYCLES = 2000
_PRIORS = (2.0, 0.7)  # in each pass, the RMS of a member's change to the closure over the noise
_LOST = 1.5  # a stretch with this many times the median misfit has lost the observations


class Learned(NamedTuple):
    polynomial: Polynomial  # the mean over the stretches that were not lost
    by_segment: Array  # (stretch, coefficient); NaN where it was lost
    level: Level


class Candidate(NamedTuple):
    form: str
    closure: Closure
    level: Level
    held_out: Array  # (stretch,): mean square innovation
    stable: bool  # in a long free run


def forms(record: Record) -> Iterator[tuple[str, Array]]:
    """Stencils need a ring, on which all sites are alike."""

    def terms(products: list[tuple[int, ...]]) -> Array:
        return np.array([[*each, *[ABSENT] * (3 - len(each))] for each in [(), *products]])

    yield "line", terms([(0,)])
    yield "cubic", terms([(0,), (0, 0), (0, 0, 0)])
    most = (record.known.state.sites - 1) // 2 // record.stride if record.is_ring else 0
    for reach in sorted({min(2, most), min(4, most)} - {0}):
        near = [record.stride * each for each in range(-reach, reach + 1)]
        linear: list[tuple[int, ...]] = [(each,) for each in near]
        yield f"linear ±{near[-1]}", terms(linear)
        yield f"quadratic ±{near[-1]}", terms([*linear, *combinations_with_replacement(near, 2)])


def _whitening(record: Record, features: Callable[[Array], Array]) -> Array:
    """W such that the closure W z has a mean square of |z|² over the climate, in each variable.

    `features` turns (site, state) into (term, site, state).
    """
    from scipy.linalg import block_diag

    blocks = []
    for sites in record.known.state.groups:
        terms = features(record.climate[sites, :256])
        flat = terms.reshape(len(terms), -1)
        values, vectors = np.linalg.eigh(flat @ flat.T / flat.shape[1])
        block = vectors / np.sqrt(values.clip(1e-6 * values[-1]))
        # Rounding can flip an eigenvector, and with it a draw. The symmetric root has no such sign.
        blocks.append(block @ vectors.T if record.known.state.variables else block)
    return np.ascontiguousarray(block_diag(*blocks))


def _ends(parameters: Array | None, misfit: Array) -> Array:
    ends = np.asarray(parameters).mean(axis=2)
    if np.isnan(misfit).all():
        return ends * np.nan
    ends[~(misfit <= _LOST * np.nanmedian(misfit))] = np.nan
    return ends


def _fit(
    record: Record, training: Stretches, closure: Closure, level: Level
) -> tuple[Closure, Level] | None:
    """Two passes, the second from where the first ended and with the noise that then suits."""
    whitening = _whitening(record, closure.features)
    for prior, step in zip(_PRIORS, (2.5, 1.6), strict=True):
        spread = whitening * prior * level.std / np.sqrt(len(closure.offsets))
        treatment = LearningClosure(**vars(record.closed(closure, level)), spread=spread)
        misfit = record.run(training, treatment)[1]
        ends = _ends(treatment.parameters, misfit)
        if np.isnan(ends).all():
            return None
        closure = replace(closure, coefficients=np.nanmean(ends, axis=0))
        level = record.best_level(training, closure, level, [step])
    return closure, level


def free_run(known: Known, closure: Closure, states: Array, times: Array, every: int = 10) -> Array:
    """(time, site, state) in standard units; NaN from where a run blows up.

    `times` says when each cycle starts, for all states or for each.
    """
    ensemble, kept = np.array(states[None], order="C"), []
    closure = closure.seen_from(known.state.scales)
    limit = 100 * max(np.abs(states).max(), *map(abs, closure.limits))
    with np.errstate(over="ignore", invalid="ignore"):
        for cycle, now in enumerate(times, start=1):
            ensemble = closure.advance(known.model_at(now), known.pieces, ensemble)
            ensemble = known.state.bounded(ensemble)
            if cycle % every == 0:
                ensemble[0][:, ~(np.abs(ensemble[0]) < limit).all(axis=0)] = np.nan
                kept.append(ensemble[0].copy())
    return np.array(kept)


def learn_closures(observed: Observed, known: Known, method: Method, seed: int) -> list[Candidate]:
    """No closure, then each form after the forecast, then the best two in the tendency."""
    offered, variables = dict(forms(Record(observed, known, method, seed))), len(known.state.groups)
    record = Record(observed, known, method, seed, variables * max(map(len, offered.values())))
    cycles = len(observed.values)
    split = round(cycles * (1 - HELD_OUT))
    training, held_out = record.stretches(0, split), record.stretches(split, cycles, 500)
    plain, limits = record.best_level(training, None), record.limits
    free_times = observed.first_cycle + np.arange(FREE_CYCLES) % cycles

    def blank(offsets: Array, in_tendency: bool) -> Closure:
        return Closure(
            offsets,
            np.zeros(variables * len(offsets)),
            record.centre,
            record.scale,
            limits,
            in_tendency,
            record.conserves_mean,
            record.known.state.scales,
        )

    def judged(form: str, closure: Closure, level: Level) -> Candidate:
        misfit = record.run(held_out, record.closed(closure, level))[1]
        free = free_run(record.known, closure, training.first[0, :, :8], free_times)
        return Candidate(form, closure, level, misfit, bool(np.isfinite(free[-1]).all()))

    def tried(form: str, in_tendency: bool, before: Candidate) -> Candidate:
        same_term = (before.closure.offsets[:, None] == offered[form]).all(axis=2)
        values = before.closure.coefficients.reshape(variables, -1) @ same_term
        start = replace(blank(offered[form], in_tendency), coefficients=values.ravel())
        if (fitted := _fit(record, training, start, before.level)) is None:
            return Candidate(form, start, plain, np.full(len(held_out.first), np.nan), False)
        return judged(form, *fitted)

    found = [judged("none", blank(offered["line"][:1], False), plain)]
    for form, offsets in offered.items():
        # Each starts from the best of the forms that it contains.
        inside = [
            each for each in found if {*map(tuple, each.closure.offsets)} <= {*map(tuple, offsets)}
        ]
        found.append(tried(form, False, min(inside, key=_rank)))
    best = sorted(found[1:], key=_rank)[:2] if known.pieces else []
    return [*found, *(tried(each.form, True, each) for each in best)]


def _rank(candidate: Candidate) -> tuple[int, bool, float]:
    lost = int(np.isnan(candidate.held_out).sum())
    return lost, not candidate.stable, float(np.nansum(candidate.held_out))


def chosen(candidates: list[Candidate]) -> int:
    """The least held-out innovations, among those that blow up least in the filter and alone."""
    return min(range(len(candidates)), key=lambda at: _rank(candidates[at]))


def learn(observed: Observed, known: Known, method: Method, seed: int) -> Learned:
    """The coefficients of 1, x, x², … to add after each forecast."""
    powers, variables = np.arange(method.degree + 1), len(known.state.groups)
    record = Record(observed, known, method, seed, variables * len(powers))
    training = record.stretches(0, len(observed.values))
    level = record.best_level(training, None)
    polynomial = Polynomial(np.zeros(variables * len(powers)), record.known.state.scales)
    whitening = _whitened_powers(record, powers)
    for number, prior in enumerate([*_PRIORS, _PRIORS[-1]]):
        spread = whitening * prior * level.std / np.sqrt(len(powers))
        treatment = LearningClosure(**vars(record.closed(polynomial, level)), spread=spread)
        misfit = record.run(training, treatment)[1]
        ends = _ends(treatment.parameters, misfit)
        if np.isnan(ends).all():
            raise InputError("learning the correction blew up in every stretch; lower its degree")
        polynomial = polynomial._replace(coefficients=np.nanmean(ends, axis=0))
        if number < len(_PRIORS):
            level = record.best_level(training, polynomial, level)
    return Learned(polynomial, ends, level)


def _whitened_powers(record: Record, powers: Array) -> Array:
    """Whitened in a scaled variable, since the powers of the state differ too much in size."""
    scaled = np.polynomial.Polynomial([-record.centre, 1]) / record.scale
    unscaling = [(scaled ** int(power)).coef for power in powers]
    basis = np.array([np.pad(row, (0, len(powers) - len(row))) for row in unscaling]).T
    whitening = _whitening(
        record, lambda x: ((x - record.centre) / record.scale) ** powers[:, None, None]
    )
    return np.kron(np.eye(len(record.known.state.groups)), basis) @ whitening
