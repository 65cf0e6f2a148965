"""Learn either the best of many closures, or a polynomial in each site's own value."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.letkf import LETKF
from modelerror.assimilation.treatment import without_treatment
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.settings import DEGREE
from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.estimation.learning import forms
from modelerror.estimation.learning.choice import (
    CandidateClosure,
    beats,
    best_of,
    choose_simplest,
    cycles_to_judge,
    judge_forms,
    no_worse_than_their_parts,
)
from modelerror.estimation.learning.descent import ConvergedFits, Descent
from modelerror.estimation.learning.likeness import with_variables_found
from modelerror.estimation.learning.offer import LINE
from modelerror.estimation.learning.offsets import OFFSET_ONLY, no_offsets, offsets_of
from modelerror.estimation.learning.passes import Guess
from modelerror.estimation.learning.reliability import Reliability, reliability_of
from modelerror.estimation.learning.series import TrainingSeries, spanning_filter
from modelerror.systems.problem import Problem

_LOCAL_SITES, _LOCAL_MEMBERS = 128, 48
_OFFSET_SHARE = 0.25  # of the best form's first gain, past which an offset is tried in earnest


class LearnedClosure(NamedTuple):
    candidates: list[CandidateClosure]
    chosen: CandidateClosure
    reliability: Reliability
    warnings: list[str]
    offsets: Array | None  # of the observations, if any may be biased


class LearnedPolynomial(NamedTuple):
    polynomial: Polynomial
    by_stretch: Array  # (stretch, coefficient), each without that stretch
    lost: Array  # (stretch,)
    noise_std: float
    reliability: Reliability
    warnings: list[str]


Learned = TypeVar("Learned", LearnedClosure, LearnedPolynomial)


def _training_series(
    observed: ObservationSeries, problem: Problem, method: Method, seed: int, is_second_try: bool
) -> TrainingSeries:
    """Return the training series, with a filter that suits the size of the state.

    On many sites, a local filter of a few dozen members does as well as a large one.
    """
    sites, members = problem.state.sites, max(_LOCAL_MEMBERS, method.members)
    if sites > _LOCAL_SITES and method.radius and problem.network.width < np.inf:
        method = without_treatment(method, LETKF).with_shared({"members": members})
    else:
        method = spanning_filter(method, sites, max(0, 24 - sites))
    seed += is_second_try
    return TrainingSeries(observed, problem, method, seed, is_second_try=is_second_try)


def _with_second_try(learn: Callable[[bool], Learned]) -> Learned:
    """Learn, and if that has failed start again from elsewhere.

    The second try has other random draws, and takes the observations' variance as it is stated. It
    cuts steep slopes and allows a larger closure, so that it can move while the filter is lost.
    """
    first = learn(False)
    if not first.reliability.has_failed:
        return first
    tries = first, learn(True)
    return min(tries, key=lambda each: (each.reliability.has_failed, each.reliability.mean_square))


def learn_closures(
    observed: ObservationSeries,
    problem: Problem,
    method: Method,
    seed: int,
    biased: Array | None = None,
) -> LearnedClosure:
    """Fit every form after the forecast, then the best ones in the tendency, and choose one."""
    marks = np.zeros(problem.network.count, bool) if biased is None else biased
    return _with_second_try(partial(_learn_closures, observed, problem, method, seed, marks))


def _learn_closures(
    observed: ObservationSeries,
    problem: Problem,
    method: Method,
    seed: int,
    biased: Array,
    is_second_try: bool,
) -> LearnedClosure:
    series = _training_series(observed, problem, method, seed, is_second_try)
    if (described := with_variables_found(series, problem)) is not problem:
        with suppress(InputError):  # a site whose scale nothing shows can still share the others'
            series = _training_series(observed, described, method, seed, is_second_try)
    descent = Descent(series, forms.closures(series), offsets_of(series, biased))
    candidates = _candidates(descent)
    winner, about_offset = _compare_with_offset(candidates)
    reliability = reliability_of(descent, winner)
    warnings = reliability.warnings() + ([] if reliability.has_failed else about_offset)
    if winner.form == OFFSET_ONLY:
        winner = candidates[0]
    offsets = winner.guess.offsets if biased.any() else None
    return LearnedClosure(candidates, winner, reliability, warnings, offsets)


def _compare_with_offset(candidates: list[CandidateClosure]) -> tuple[CandidateClosure, list[str]]:
    """Return the winner, and any warning. A closure as simple as the offset keeps a tie with it."""
    offset_only = candidates[-1]
    if offset_only.form != OFFSET_ONLY:
        return choose_simplest(candidates), []
    closure = choose_simplest(candidates[:-1])
    if beats(closure, offset_only) or not beats(offset_only, candidates[0]):
        return closure, []
    offset = (
        f"an offset of {offset_only.guess.offsets[0]:.2g} in all observations explains them as well"
    )
    advice = "If they may be biased, mark them as `biased`"
    if closure.fit.size <= offset_only.fit.size and not beats(offset_only, closure):
        return closure, [f"{offset} as the closure. {advice}"]
    return offset_only, [f"{offset} as any closure, so none was chosen. {advice}"]


def _candidates(descent: Descent) -> list[CandidateClosure]:
    """Fit and judge all forms.

    The first candidate has no closure. Offsets are first fitted on their own, since a closure can
    stand in for them.
    """
    offered, offset_only = descent.offer.forms, descent.offsets.offset_only
    start, alone = descent.plain, None
    if descent.offsets.always:
        alone = descent.converge(start, {"none": []})
        start = alone.guess
    line = _fit_line(descent, start)
    converged = descent.converge(line.guess, offered | offset_only)
    judge = partial(judge_forms, descent, plain=start.errors, cycles=cycles_to_judge(converged))
    candidates = judge(converged, list(offered))
    at = list(offered).index("line")
    candidates[at] = best_of(
        candidates[at], *judge(line._replace(stretches=converged.stretches), ["line"])
    )
    if alone:
        candidates[:1] = judge(alone, ["none"])
    candidates = no_worse_than_their_parts(candidates, offered | {forms.FEW_TERMS: LINE})
    winner = choose_simplest(candidates)
    if winner.form == "none":
        return candidates
    inside = _refit_in_tendency(descent, converged, winner)
    for candidate in judge(inside, _worth_judging(inside, winner)):
        candidates.append(candidate._replace(form=f"{candidate.form}, in the tendency"))
    gains = {form: converged.first["none"].loss - fit.loss for form, fit in converged.first.items()}
    if gains.get(OFFSET_ONLY, 0) > _OFFSET_SHARE * max(gains.values()):
        candidates += judge(
            descent.converge(descent.restart(), {"none": []} | offset_only), [OFFSET_ONLY]
        )
    return candidates


def _fit_line(descent: Descent, start: Guess) -> ConvergedFits:
    """Fit the linear form first and alone.

    A fit that starts from a rich form's values can be far from its best.
    """
    offered = {"none": [], "line": LINE}
    line = descent.converge(start, offered, whole=False)
    if line.guess.errors.rms > start.errors.rms / 2:
        return line
    # The first ensembles are now far off, and a rich form would learn to mend their start.
    descent.renew_ensembles(line.guess)
    return descent.converge(line.guess, offered, whole=False)


def _refit_in_tendency(
    descent: Descent, converged: ConvergedFits, winner: CandidateClosure
) -> ConvergedFits:
    """Refit in the tendency, with the blocks that the winner or the most promising form uses."""
    used = (winner.fit.values != 0) | (converged.guess.values != 0)
    blocks = [name for name in descent.offer.blocks if used[descent.blocks[name]].any()]
    narrowed = {
        form: [name for name in names if name in (*LINE, *blocks)]
        for form, names in descent.offer.forms.items()
    }
    guess = replace(winner.guess, closure=replace(winner.guess.closure, in_tendency=True))
    return descent.converge(guess, narrowed)


def _worth_judging(converged: ConvergedFits, winner: CandidateClosure) -> list[str]:
    """Return the winner's form, the form that now promises most, and one with few terms."""
    fits = {form: fit for form, fit in converged.fits.items() if form != "none"}
    best = min(fits, key=lambda form: fits[form].loss)
    lean = min(fits, key=lambda form: fits[form].loss + 4 * fits[form].size)
    return [form for form in fits if form in (winner.form, lean, best)]


def learn_polynomial(
    observed: ObservationSeries, problem: Problem, method: Method, seed: int
) -> LearnedPolynomial:
    """Learn the coefficients of 1, x, x², … to add after a forecast. They are 0 if useless."""
    return _with_second_try(partial(_learn_polynomial, observed, problem, method, seed))


def _learn_polynomial(
    observed: ObservationSeries, problem: Problem, method: Method, seed: int, is_second_try: bool
) -> LearnedPolynomial:
    series = _training_series(observed, problem, method, seed, is_second_try)
    degree = method.value(DEGREE)
    offer = forms.powers(series, degree)
    offer.add_form("polynomial", *offer.blocks)
    descent = Descent(series, offer, no_offsets(series), clipped=False)
    converged = descent.converge(descent.plain, offer.forms)
    cycles = cycles_to_judge(converged)
    none, polynomial = judge_forms(
        descent, converged, list(offer.forms), descent.plain.errors, cycles
    )
    winner = choose_simplest([none, polynomial])
    reliability = reliability_of(descent, winner)
    warnings = reliability.warnings()
    if winner is none and beats(polynomial, none):
        warnings.append("with the learned correction a free run blows up, so it is set to zero")
    values = np.vstack([winner.fit.values, winner.fit.by_stretch])
    by_variable = values.reshape(len(values), degree + 1, -1).swapaxes(1, 2)
    coefficients = (by_variable @ _unscaling(series, degree)).reshape(len(values), -1)
    return LearnedPolynomial(
        Polynomial(coefficients[0], series.problem.state.scales),
        coefficients[1:],
        np.isnan(winner.held_out.mean_square),
        winner.guess.errors.rms,
        reliability,
        warnings,
    )


def _unscaling(series: TrainingSeries, degree: int) -> Array:
    """Return a matrix whose row p is the scaled value to the p, as a polynomial in the state."""
    scaled = np.polynomial.Polynomial([-series.centre, 1]) / series.scale
    rows = [(scaled**power).coef for power in range(degree + 1)]
    return np.array([np.pad(row, (0, degree + 1 - len(row))) for row in rows])
