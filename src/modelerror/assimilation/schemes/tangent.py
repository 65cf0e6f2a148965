"""This serial square-root filter also carries the slopes of its mean along some parameters."""

import numpy as np

from modelerror.assimilation.schemes.algebra import centre, padded, row_dot, row_mean
from modelerror.assimilation.schemes.neighbours import Neighbours
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.rows import add_row, copy_row


@kernel
def tangent_ensrf(
    ensemble: Ensemble, slopes: Array, variance: float, reach: Neighbours
) -> tuple[Array, Array, Array]:
    """Analyse in place. The last rows are the members' misfits, each observed to be zero.

    `slopes`, (realization, row, parameter), become (I − K H) times themselves. One observation at
    a time, the innovations d are independent, with variances s. It returns d / √s, s, and the
    slopes of the predicted observations over √s: a change δ of the parameters takes those times δ
    from the first.
    """
    runs, rows, members = ensemble.shape
    count, parameters = len(reach.starts) - 1, slopes.shape[2]
    whitened, variances = np.empty((runs, count)), np.empty((runs, count))
    responses = np.empty((runs, count, parameters))
    mean, hx, sites = np.empty(rows), np.empty((1, members)), rows - count
    gains = np.empty(rows)
    for run in range(runs):
        x, psi, response = ensemble[run], slopes[run], responses[run]
        centre(x, mean, 1.0)
        for j in range(count):
            copy_row(hx, 0, x, sites + j, 0.0)
            s = row_dot(hx, 0, hx, 0) / (members - 1) + variance
            root = np.sqrt(s)
            whitened[run, j], variances[run, j] = -mean[sites + j] / root, s
            for p in range(parameters):
                response[j, p] = psi[sites + j, p] / root
            if s == variance:  # a gap
                continue
            first, last = reach.starts[j], reach.starts[j + 1]
            for at in range(first, last):  # apart, so that no row waits for its own sum
                i = reach.rows[at]
                done = sites <= i <= sites + j
                gains[at - first] = 0.0 if done else reach.weights[at] * row_dot(x, i, hx, 0)
            to_gain, shrink = 1 / ((members - 1) * root), root / (s + np.sqrt(s * variance))
            for at in range(first, last):
                i, gain = reach.rows[at], gains[at - first] * to_gain
                if gain != 0:
                    mean[i] += gain * whitened[run, j]
                    add_row(x, i, -gain * shrink, hx, 0, 0.0)
                    if parameters:
                        add_row(psi, i, -gain, response, j, 0.0)
        for i in range(sites):
            copy_row(x, i, x, i, mean[i])
    return whitened, variances, responses


@kernel
def nudged(
    ensemble: Ensemble, slopes: Array, reach: float, steepest: float
) -> tuple[Ensemble, Array]:
    """Return the members, their mean, and the mean moved along each slope by at most `reach`.

    Copies of the mean fill the last lanes. It also returns each move as a step in its parameter.
    A slope past `steepest` belongs to an error that the filter does not hold, and is cut.
    """
    (runs, sites, members), parameters = ensemble.shape, slopes.shape[2]
    states = np.empty((runs, sites, padded(members + 1 + parameters)))
    steps, along = np.empty((runs, parameters)), np.empty(parameters)
    for run in range(runs):
        x, psi = states[run], slopes[run]
        along[:] = 1.0
        for i in range(sites):
            for p in range(parameters):
                along[p] = max(along[p], abs(psi[i, p]))
        for p in range(parameters):
            steps[run, p], along[p] = reach / min(along[p], steepest), reach / along[p]
        for i in range(sites):
            row, mean = x[i], 0.0
            for m in range(members):
                row[m] = ensemble[run, i, m]
                mean += row[m] / members
            row[members:] = mean
            moved = row[members + 1 :]
            for p in range(parameters):
                moved[p] += along[p] * psi[i, p]
    return states, steps


@kernel
def stacked(
    states: Ensemble, seen: Array, targets: Array, weights: Array, members: int, steps: Array
) -> tuple[Ensemble, Array, Array]:
    """Return the ensemble and slopes for `tangent_ensrf`, and the square of each mean misfit.

    `states` are the forecasts of the nudged states, and `seen` is what they would be observed as.
    """
    (runs, sites, _), count, parameters = states.shape, seen.shape[1], steps.shape[1]
    ensemble = np.zeros((runs, sites + count, members))
    slopes, squares = np.zeros((runs, sites + count, parameters)), np.zeros((runs, count))
    for run in range(runs):
        inverse = 1 / steps[run]
        for i in range(sites + count):
            if i < sites:
                source, weight, target = states[run, i], 1.0, 0.0
            else:
                source = seen[run, i - sites]
                weight, target = weights[run, i - sites], targets[run, i - sites]
            if weight == 0:
                continue
            row, psi, moved = ensemble[run, i], slopes[run, i], source[members + 1 :]
            for m in range(members):
                row[m] = weight * (source[m] - target)
            for p in range(parameters):
                psi[p] = weight * (moved[p] - source[members]) * inverse[p]
            if i >= sites:
                squares[run, i - sites] = row_mean(ensemble[run], i) ** 2
    return ensemble, slopes, squares


@kernel
def add_centred(states: Ensemble, std: Array, draws: Array) -> None:
    """Add noise to the members without changing their mean. `std` has a value for each site."""
    for run in range(len(states)):
        for i in range(len(std)):
            row, white, mean = states[run, i], draws[run, i], row_mean(draws[run], i)
            for m in range(len(white)):
                row[m] += std[i] * (white[m] - mean)
