"""Retest the best settings on many short runs, to see how often their filter diverges.

The least error often lies at the edge of divergence, where a few training runs may all hold by
chance. A filter mostly diverges at its start, so short runs from other times show that cheaply.
"""

from collections.abc import Sequence

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.evaluation.tuning.judges import SHORT_RUNS, RetestingJudge, Trial

FAR = 2.5  # times the median run's error: past it, a filter has diverged
_DIVERGED = 6.0  # what such a short run counts as, since a filter seldom recovers
_ALLOWANCES = (0.0, 0.015, 0.04, 0.08, 0.15, 0.3, 0.5)  # as shares of the least error


def best_after_retest(
    trials: Sequence[Trial], simpler: Sequence[Trial], judge: RetestingJudge
) -> Method:
    """Retest the finalists, and return the one with the least expected error.

    The finalists are the `simpler`, and the trial of most spread within each allowance.
    """
    least, finalists = min(trial.error for trial in trials), list(simpler)
    for allowance in _ALLOWANCES:
        near = [trial for trial in trials if trial.error <= (1 + allowance) * least]
        widest = max(near, key=lambda trial: trial.spread)
        if not any(widest is finalist for finalist in finalists):
            finalists.append(widest)

    best, best_error = trials[0].method, np.inf
    for trial in sorted(finalists, key=lambda trial: trial.error):
        if trial.error >= best_error:
            break  # a retest only adds to an error, so the rest cannot win
        error = _expected_error(trial, judge)
        if error < best_error:
            best, best_error = trial.method, error
    return best


def _expected_error(trial: Trial, judge: RetestingJudge) -> float:
    """Return the training error, plus the cost of diverging as often as the short runs do."""
    short = np.array([judge.short_runs(trial.method, 1 + number) for number in range(SHORT_RUNS)])
    chance = np.mean(short > FAR * np.median(short))
    return float(trial.error + chance * (_DIVERGED - 1) * np.median(trial.errors))
