"""Tune a method's settings on training realizations, with a budget that grows with their number."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelerror.experiment.innovations import OnInnovations
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.scores import score
from modelerror.experiment.search import Ranges, Search, mean_errors, rounds_of
from modelerror.experiment.twin import Twin
from modelerror.kernels.arrays import Array
from modelerror.kernels.seeds import generator

_FINALISTS = (0.0, 0.015, 0.06)  # the widest ensemble within each of these of the least error
_TIE = 0.005
_LOST = 2.5  # times the median run's error


class _Trials(NamedTuple):
    """Each (method, run). NaN is a blow-up."""

    errors: Array
    spreads: Array


def budget(candidates: int, settings: int) -> int:
    """The trials for a method with so many settings to tune, without the final."""
    return candidates * max(settings, 2) // 2 if settings else 0


def tune(
    training: Twin,
    method: Method,
    known: Known,
    ranges: Ranges,
    candidates: int,
    widen: bool = True,
    by: str = "rmse",
) -> Method:
    """`by` is "rmse" or "innovations"."""
    if not ranges:
        return method
    search = Search(method, ranges, widen, generator(training.seed, "tuning"))
    rounds = rounds_of(budget(candidates, len(ranges)))
    if by == "rmse":
        return _against_truth(training, known, search, rounds)
    # The likelihood punishes too little spread long before a run is lost, so it needs no final.
    observed = training.record(known.network)
    judge = OnInnovations(observed, training.realizations, known, search.middle, training.seed)
    methods, errors = list[Method](), np.empty((0, training.realizations))
    for count in rounds:
        methods += search.next(count, errors)
        errors = np.concatenate([errors, judge.errors(methods[-count:])])
    return methods[int(mean_errors(errors).argmin())]


def _against_truth(training: Twin, known: Known, search: Search, rounds: list[int]) -> Method:
    """Search, and then hold a final on other observations and draws.

    The least error often lies at the edge of losing the truth, where the training runs may by
    chance lose none. So the final is among the best and some with more spread, who win a tie.
    If the search has shown such an edge, only those take part.
    """
    methods, trials = list[Method](), _Trials(*np.empty((2, 0, training.realizations)))
    for count in rounds:
        methods += search.next(count, trials.errors)
        trials = _joined([trials, _tried(training, methods[-count:], known)])
    shares = _FINALISTS[1:] if _shows_an_edge(trials.errors) else _FINALISTS
    numbers = sorted({_widest(trials, share) for share in shares})
    finalists = [methods[number] for number in numbers]
    if len(finalists) == 1:
        return finalists[0]
    parts = [_Trials(trials.errors[numbers], trials.spreads[numbers])]
    parts += [_tried(replace(training, stream=f"final {n}"), finalists, known) for n in (1, 2)]
    return finalists[_widest(_joined(parts, axis=1), _TIE)]


def _tried(training: Twin, methods: Sequence[Method], known: Known) -> _Trials:
    scores = score(training, methods, known, 1.0)
    return _Trials(scores["rmse"], scores["spread"])


def _joined(parts: Sequence[_Trials], axis: int = 0) -> _Trials:
    return _Trials._make(np.concatenate(values, axis) for values in zip(*parts, strict=True))


def _shows_an_edge(errors: Array) -> bool:
    """Whether a setting lost a run, though its usual error is near the least."""
    errors = np.nan_to_num(errors, nan=np.inf)
    usual = np.median(errors, axis=1)
    near = usual <= (1 + _FINALISTS[1]) * usual.min()
    return bool((errors[near].max(axis=1) > _LOST * usual[near]).any())


def _widest(trials: _Trials, share: float) -> int:
    """The setting with the most spread, of those within `share` of the least error."""
    errors = mean_errors(trials.errors)
    near = np.flatnonzero(errors <= (1 + share) * errors.min())
    return int(near[np.nan_to_num(trials.spreads[near]).mean(axis=1).argmax()])
