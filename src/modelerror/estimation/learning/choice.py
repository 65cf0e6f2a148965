"""Judge each form by a filter on stretches that it was not fitted to, and choose the simplest."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.blow_up import BLOW_UP
from modelerror.assimilation.climate import LARGE
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.learning.descent import ConvergedFits, Descent
from modelerror.estimation.learning.least_squares import CrossValidatedFit
from modelerror.estimation.learning.passes import Errors, Guess, PassResult, run_pass
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.systems.problem import Problem

FREE_CYCLES = 2000
UNCERTAIN = 1 / 3  # a closure's standard error over its size, past which it is not to be trusted
_FREE_RANGE = 2.5  # a stable run stays within so many widths of the learned range from its middle
_STANDARD_ERRORS, _LEAST_GAIN = 2.0, 4.0  # a form must beat a simpler one by both
_CLEAR_GAIN, _JUDGED_OBSERVATIONS, _JUDGED_CYCLES = 2000.0, 30_000, 1000
_AS_SIMPLE = 1.3  # times as many terms
_AS_GOOD = 30.0  # a loss this near the least needs no more noise


class CandidateClosure(NamedTuple):
    form: str
    guess: Guess  # fitted to the whole series
    fit: CrossValidatedFit
    uncertainty: float  # its standard error over its size
    held_out: PassResult
    stable: bool

    @property
    def closure(self) -> Closure:
        return replace(self.guess.closure, coefficients=self.guess.coefficients)

    @property
    def lost(self) -> int:
        return int(np.isnan(self.held_out.loss).sum())


def cycles_to_judge(converged: ConvergedFits) -> int:
    """Return how many cycles of each stretch to judge the forms on.

    A part of the stretch is enough if the best form promises a clear gain on it.
    """
    promise = converged.fits["none"].loss - min(fit.loss for fit in converged.fits.values())
    stretches = converged.stretches
    if promise < _CLEAR_GAIN:  # which includes a perfect model, whose forms mostly come to nothing
        return len(stretches.observations)
    cycles = stretches.observations[..., 0].size * _CLEAR_GAIN / promise
    return len(
        stretches.starts(_JUDGED_OBSERVATIONS, max(_JUDGED_CYCLES, int(cycles))).observations
    )


def judge_forms(
    descent: Descent, converged: ConvergedFits, forms: list[str], plain: Errors, cycles: int
) -> list[CandidateClosure]:
    """Run a filter with each form's fit on the held-out stretches, and return the candidates.

    All run with the same draws, so they compare in pairs. `plain` holds the errors that suit the
    model without a closure.
    """
    series = descent.series
    stretches = converged.stretches._replace(observations=converged.stretches.observations[:cycles])
    fits = [converged.fits[form] for form in forms]
    stable = _free_runs_are_stable(series, converged, np.array([fit.values for fit in fits]))
    candidates: list[CandidateClosure] = []
    for form, fit, is_stable in zip(forms, fits, stable, strict=True):
        if same := [other for other in candidates if np.array_equal(other.fit.values, fit.values)]:
            candidates.append(same[0]._replace(form=form))
            continue
        guess = replace(
            converged.guess, values=fit.values, errors=_interpolate_errors(converged, form, plain)
        )
        held_out = run_pass(series, stretches, replace(guess, values=fit.by_stretch))
        uncertainty = descent.uncertainty(fit)
        candidates.append(CandidateClosure(form, guess, fit, uncertainty, held_out, is_stable))
    return candidates


def _interpolate_errors(converged: ConvergedFits, form: str, plain: Errors) -> Errors:
    """Interpolate a form's errors between those of the best form and those of no closure.

    The further its loss falls short of the best, the nearer they are to the latter.
    """
    losses, best = {name: fit.loss for name, fit in converged.fits.items()}, converged.guess.errors
    least, share = min(losses.values()) + _AS_GOOD, 0.0
    if losses[form] > least:
        share = (losses[form] - least) / (max(losses["none"], losses[form]) - least)
    variance = (1 - share) * np.square(best.std) + share * np.square(plain.std)
    return (best if share < 0.5 else plain)._replace(std=tuple(np.sqrt(variance).tolist()))


def _free_runs_are_stable(
    series: TrainingSeries, converged: ConvergedFits, values: Array
) -> list[bool]:
    """Tell whether free runs from the analyses stay near the data, with no clipping to help."""
    (low, high), (first, _, first_cycle) = series.limits, converged.stretches
    cycles, since = len(series.observations), first_cycle - series.first_cycle
    length = FREE_CYCLES if series.problem.state.sites <= LARGE else FREE_CYCLES // 3
    times = (since + np.arange(min(length, 2 * cycles))[:, None]) % cycles
    coefficients = replace(converged.guess, values=values).coefficients
    unclipped = replace(
        converged.guess.closure, coefficients=coefficients, limits=(-np.inf, np.inf)
    )
    ensemble, stable = np.tile(first[:, :, 0].T, (len(values), 1, 1)), np.ones(len(values), bool)
    for states in free_run(series.problem, unclipped, ensemble, series.first_cycle + times):
        stable &= np.abs(states - (low + high) / 2).max(axis=(1, 2)) <= _FREE_RANGE * (high - low)
    return stable.tolist()


def free_run(
    problem: Problem, closure: Closure, ensemble: Ensemble, times: Array, every: int = 10
) -> Iterator[Ensemble]:
    """Yield the ensemble of a free run every few cycles, in standard units.

    A member is NaN from where it blows up.

    `times` says when each cycle starts, for all members or for each.
    """
    closure, start = closure.standardized(problem.state.scales), ensemble
    ensemble, limit = start.copy(), BLOW_UP * max(np.abs(start).max(), closure.scale)
    lost = np.zeros((len(start), 1, start.shape[2]), bool)
    for cycle, now in enumerate(times, start=1):
        with np.errstate(all="ignore"):
            ensemble = closure.advance(problem.model_at(now), problem.pieces, ensemble)
        lost |= ~(np.abs(ensemble).max(axis=1, keepdims=True) < limit)
        ensemble = problem.state.bounded(np.where(lost, start, ensemble))  # a model may mind NaN
        if cycle % every == 0:
            yield np.where(lost, np.nan, ensemble)


def no_worse_than_their_parts(
    candidates: list[CandidateClosure], blocks: Mapping[str, list[str]]
) -> list[CandidateClosure]:
    """Give each form the fit of an earlier form that it contains, if that one did better."""
    kept: list[CandidateClosure] = []
    for candidate in candidates:
        parts = [
            other
            for other in kept
            if set(blocks[other.form]) <= set(blocks[candidate.form])
            and (other.stable or not candidate.stable)
        ]
        kept.append(best_of(*parts, candidate)._replace(form=candidate.form))
    return kept


def best_of(*candidates: CandidateClosure) -> CandidateClosure:
    """Return the first candidate with the fewest blocks lost, and then the least held-out loss."""
    best = candidates[0]
    for candidate in candidates[1:]:
        if candidate.lost < best.lost or (
            candidate.lost == best.lost and margin(candidate, best)[0] > 0
        ):
            best = candidate
    return best


def margin(candidate: CandidateClosure, other: CandidateClosure) -> tuple[float, float]:
    """Return by how much `candidate` has the lower held-out loss, and its standard error."""
    gains = (other.held_out.loss - candidate.held_out.loss).ravel()
    gains = gains[np.isfinite(gains)]
    if len(gains) < 4:
        return 0.0, np.inf
    # A block in which either lost the observations would hide a steady gain in its noise.
    # `candidate` is forgiven only one.
    low, high = np.quantile(gains, [0.25, 0.75])
    least = min(low - 3 * (high - low), np.sort(gains)[1])
    gains = gains.clip(least, high + 3 * (high - low) or np.inf)
    return float(gains.sum()), float(gains.std(ddof=1) * np.sqrt(len(gains)))


def beats(candidate: CandidateClosure, other: CandidateClosure) -> bool:
    if candidate.lost != other.lost:
        return candidate.lost < other.lost
    gain, noise = margin(candidate, other)
    return gain > max(_STANDARD_ERRORS * noise, _LEAST_GAIN)


def choose_simplest(candidates: list[CandidateClosure]) -> CandidateClosure:
    """Return the simplest closure that the best does not beat, if it beats having no closure.

    The first candidate is the one without a closure.

    A closure must be stable, unless the model is not.
    """
    none, *closures = candidates
    eligible = [c for c in closures if (c.stable or not none.stable) and beats(c, none)]
    if not eligible:
        return none
    best = best_of(*eligible)
    as_good = [candidate for candidate in eligible if not beats(best, candidate)]
    # Where many terms are nearly alike, each part of the series selects other ones. Few terms are
    # then no simpler than all of them, shrunk.
    as_good = [each for each in as_good if each.uncertainty <= UNCERTAIN] or as_good
    fewest = min(candidate.fit.size for candidate in as_good)
    simplest = [candidate for candidate in as_good if candidate.fit.size <= _AS_SIMPLE * fewest]
    return best_of(*simplest)
