"""Compute the true model error, for diagnosis and reference lines. No filter may use it."""

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.systems.problem import Problem


def true_error(truth: Array, problem: Problem, first_cycle: int) -> tuple[Array, Array]:
    """Return one-cycle forecasts from the true states, and truth − forecast.

    Each is (time, site), in standard units. `first_cycle` is the time of the first true state.
    """
    truth = problem.state.standard_rows(truth)
    model = problem.model_at(first_cycle + np.arange(len(truth) - 1))
    forecast = model(np.array(truth[:-1].T[None], order="C"))[0].T
    return forecast, truth[1:] - forecast
