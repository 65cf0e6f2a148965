"""The best closure that least squares can fit to the truth: a floor, and no competitor."""

from dataclasses import replace

import numpy as np

from modelerror.experiment.known import Known
from modelerror.experiment.learning import forms
from modelerror.experiment.record import Record
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.treatments.closure import Closure, is_shared

_STEPS, _MOST_FEATURES, _RIDGE = 5, 20_000_000, 1e-6


def fit_closure(truth: Array, record: Record) -> Closure:
    """With all the learner's terms that the sites share, after the forecast or in the tendency.

    `truth` is (time, site), from the record's first cycle on.
    """
    known = record.known
    terms = tuple(term for term in forms.closures(record).terms if is_shared(term))
    form = record.centre, record.scale, record.limits, False, record.conserves_mean
    after = Closure(terms, np.zeros(len(terms)), *form, known.state.scales, record.fields)
    count = min(len(truth) - 1, max(8, _MOST_FEATURES // (len(terms) * known.state.sites)))
    times = np.linspace(0, len(truth) - 2, count).astype(int)
    starts, ends = (
        np.array(known.state.standard_rows(truth[at]).T[None], order="C")
        for at in (times, times + 1)
    )
    fits = [
        _fitted(closure, known, starts, ends, record.first_cycle + times)
        for closure in (after, replace(after, in_tendency=True))
    ]
    return min(fits, key=lambda fit: fit[0])[1]


def _fitted(
    closure: Closure, known: Known, starts: Ensemble, ends: Ensemble, times: Array
) -> tuple[float, Closure]:
    """Regress what is left on the terms, again and again. The best fit, after its mean square."""
    model, scales = known.model_at(times), known.state.scales
    at = (starts + ends) / 2 if closure.in_tendency else model(starts.copy())
    states = np.array(at[0].T, order="C")
    features = np.zeros((*states.shape, len(closure.terms)))
    ones = np.ones((len(states), len(closure.terms)))
    closure.seen_from(scales).add_features(features, 0, states, ones)
    features = features.reshape(-1, len(closure.terms))
    gram = features.T @ features
    gram += _RIDGE * gram.diagonal().mean() * np.eye(len(gram))
    fits = []
    for _ in range(_STEPS):
        with np.errstate(all="ignore"):
            left = ends - closure.seen_from(scales).advance(model, known.pieces, starts.copy())
        if not np.isfinite(left).all():
            break
        fits.append((float(np.mean(left**2)), closure))
        step = np.linalg.solve(gram, features.T @ left[0].T.ravel())
        closure = replace(closure, coefficients=closure.coefficients + step)
    return min(fits, key=lambda fit: fit[0], default=(np.inf, closure))
