"""Tune a method's settings on training realizations, with a budget that grows with their number."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from modelerror.experiment.innovations import OnInnovations
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.scores import score
from modelerror.experiment.search import Ranges, Search, Trials, mean_errors, rounds_of
from modelerror.experiment.twin import Twin, usual_start_std
from modelerror.kernels.arrays import Array
from modelerror.kernels.seeds import generator

_FINALISTS = (0.0, 0.015, 0.06)  # the widest ensemble within each of these of the least error
# The likelihood already rewards enough spread, and is so flat that a tie would be a wide one.
_TIES = {"rmse": 0.005, "innovations": 0.0}
_REPEATS = 3
FAR = 2.5  # times the median run's error: a run past it has lost the truth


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
    """Search, by "rmse" or "innovations", and then hold a final from other starts.

    The least error often lies at the edge of losing the truth, where the training runs may by
    chance lose none. So the final is among the best and some with more spread, who win a tie.
    If the search has shown such an edge, only those take part.
    """
    if not ranges:
        return method
    search = Search(method, ranges, widen, generator(training.seed, "tuning"))
    tried, tie = _judge(training, known, search.middle, by), _TIES[by]
    methods, trials = list[Method](), Trials(*np.empty((2, 0, training.realizations)))
    for count in rounds_of(budget(candidates, len(ranges))):
        methods += search.next(count, trials.errors)
        trials = _joined([trials, tried(methods[-count:], 0)])
    shares = _FINALISTS[1:] if _shows_an_edge(trials.errors) else _FINALISTS
    numbers = sorted({_widest(trials, share) for share in shares})
    finalists = [methods[number] for number in numbers]
    if len(finalists) == 1:
        return finalists[0]
    parts = [Trials(trials.errors[numbers], trials.spreads[numbers])]
    parts += [tried(finalists, 1 + repeat) for repeat in range(_REPEATS)]
    return finalists[_widest(_joined(parts, axis=1), tie)]


def _judge(
    training: Twin, known: Known, middle: Method, by: str
) -> Callable[[Sequence[Method], int], Trials]:
    """It takes the methods, and the number of the repeat."""
    if by == "rmse":
        return partial(_against_truth, training, known)
    observed = training.record(known.network)
    start_std = training.start_std or usual_start_std(known.state)
    return OnInnovations(
        observed, training.realizations, known, middle, training.seed, start_std
    ).tried


def _against_truth(training: Twin, known: Known, methods: Sequence[Method], repeat: int) -> Trials:
    if repeat:
        training = replace(training, stream=f"final {repeat}")
    scores = score(training, methods, known, 1.0)
    return Trials(scores["rmse"], scores["spread"])


def _joined(parts: Sequence[Trials], axis: int = 0) -> Trials:
    return Trials._make(np.concatenate(values, axis) for values in zip(*parts, strict=True))


def _shows_an_edge(errors: Array) -> bool:
    """Whether a setting lost a run, though its usual error is near the least."""
    errors = np.nan_to_num(errors, nan=np.inf)
    usual = np.median(errors, axis=1)
    near = usual <= (1 + _FINALISTS[1]) * usual.min()
    return bool((errors[near].max(axis=1) > FAR * usual[near]).any())


def _widest(trials: Trials, share: float) -> int:
    """The setting with the most spread, of those within `share` of the least error."""
    errors = mean_errors(trials.errors)
    near = np.flatnonzero(errors <= (1 + share) * errors.min())
    return int(near[np.nan_to_num(trials.spreads[near]).mean(axis=1).argmax()])
