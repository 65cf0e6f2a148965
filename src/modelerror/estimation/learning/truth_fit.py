"""Fit the best closure to the truth by least squares, as a reference and not a competitor."""

from dataclasses import replace

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.estimation.closures.closure import Closure, is_shared
from modelerror.estimation.learning import forms
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.systems.problem import Problem

_STEPS, _MOST_FEATURES, _RIDGE = 5, 20_000_000, 1e-6


def fit_closure(truth: Array, series: TrainingSeries) -> Closure:
    """Fit all the learner's terms that the sites share, after the forecast or in the tendency.

    `truth` is (time, site), from the series's first cycle on.
    """
    problem = series.problem
    terms = tuple(term for term in forms.closures(series).terms if is_shared(term))
    after = Closure(
        terms,
        np.zeros(len(terms)),
        series.centre,
        series.scale,
        series.limits,
        conserving=series.conserves_mean,
        scales=problem.state.scales,
        fields=series.fields,
    )
    count = min(len(truth) - 1, max(8, _MOST_FEATURES // (len(terms) * problem.state.sites)))
    times = np.linspace(0, len(truth) - 2, count).astype(int)
    starts, ends = (
        np.array(problem.state.standard_rows(truth[at]).T[None], order="C")
        for at in (times, times + 1)
    )
    fits = [
        _fit_iteratively(closure, problem, starts, ends, series.first_cycle + times)
        for closure in (after, replace(after, in_tendency=True))
    ]
    return min(fits, key=lambda fit: fit[0])[1]


def _fit_iteratively(
    closure: Closure, problem: Problem, starts: Ensemble, ends: Ensemble, times: Array
) -> tuple[float, Closure]:
    """Regress the residual on the terms repeatedly, and return the best closure and its error."""
    model, scales = problem.model_at(times), problem.state.scales
    at = (starts + ends) / 2 if closure.in_tendency else model(starts.copy())
    states = np.array(at[0].T, order="C")
    features = np.zeros((*states.shape, len(closure.terms)))
    ones = np.ones((len(states), len(closure.terms)))
    closure.standardized(scales).add_features(features, 0, states, ones)
    features = features.reshape(-1, len(closure.terms))
    gram = features.T @ features
    gram += _RIDGE * gram.diagonal().mean() * np.eye(len(gram))
    fits = []
    for _ in range(_STEPS):
        with np.errstate(all="ignore"):
            residual = ends - closure.standardized(scales).advance(
                model, problem.pieces, starts.copy()
            )
        if not np.isfinite(residual).all():
            break
        fits.append((float(np.mean(residual**2)), closure))
        step = np.linalg.solve(gram, features.T @ residual[0].T.ravel())
        closure = replace(closure, coefficients=closure.coefficients + step)
    return min(fits, key=lambda fit: fit[0], default=(np.inf, closure))
