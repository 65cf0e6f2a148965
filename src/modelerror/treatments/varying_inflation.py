"""Adaptive inflation that varies in space, by El Gharamti (2018), the form that DART uses."""

from dataclasses import dataclass

import numpy as np

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.jit import kernel
from modelerror.treatments.base import Departures, Moments, NoiseStream, Treatment
from modelerror.treatments.inflation import rescale

Reach = tuple[Array, Array, Array]  # for each observation: starts, rows and the taper's weights
_MOST = 100.0


@dataclass
class VaryingInflation(Treatment):
    """Each site has a factor λ ≥ 1 on its variance, which a cycle's innovations set for the next.

    λ has an inverse gamma prior, whose standard deviation α is held fixed. In each cycle λ − 1 is
    first multiplied by `memory`, which DART calls damping.
    """

    alpha: float
    memory: float
    reach: Reach

    def start(self, ensemble: Ensemble, noise: NoiseStream) -> None:
        self.factors = np.ones(ensemble.shape[:2])

    def inflate(self, ensemble: Ensemble, forecast: Moments, departures: Departures) -> None:
        used = 1 + self.memory * (self.factors - 1)
        rescale(ensemble, forecast.mean, np.sqrt(used))
        seen = departures.deviations(ensemble)
        self.factors = _updated(
            used,
            ensemble - forecast.mean[:, :, None],
            np.ascontiguousarray(seen - seen.mean(axis=2, keepdims=True)),
            np.ascontiguousarray(departures.innovation),
            departures.variance,
            float(self.alpha),
            *self.reach,
        )


@kernel
def _updated(
    used: Array,
    x: Ensemble,
    y: Array,
    innovation: Array,
    variance: float,
    std: float,
    starts: Array,
    rows: Array,
    weights: Array,
) -> Array:
    """One observation after another. x and y are the deviations, inflated by `used`."""
    (runs, sites, members), factors = x.shape, used.copy()
    norms, widths = np.empty(sites), np.empty(sites)
    for run in range(runs):
        for i in range(sites):
            norms[i], widths[i] = _dot(x[run, i], x[run, i]), _width(used[run, i], std)
        for j in range(y.shape[1]):
            norm = _dot(y[run, j], y[run, j])
            for at in range(starts[j], starts[j + 1]):
                i = rows[at]
                if i >= sites or not norm * norms[i] > 0:  # no site, a gap, or no spread
                    continue
                gamma = weights[at] * abs(_dot(x[run, i], y[run, j])) / np.sqrt(norm * norms[i])
                raw = norm / (members - 1) / (1 + gamma * (np.sqrt(used[run, i]) - 1)) ** 2
                slope = _slope(factors[run, i], gamma, raw, variance, innovation[run, j], members)
                mode = _mode(factors[run, i], widths[i], slope)
                if np.isfinite(mode):
                    factors[run, i] = min(max(mode, 1.0), _MOST)
    return factors


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for m in range(len(a)):
        total += a[m] * b[m]
    return total


@kernel
def _width(mode: float, std: float) -> float:
    """1 / (shape + 1) of the inverse gamma law with this mode and standard deviation."""
    if std == 0:
        return 0.0
    ratio = excess = (mode / std) ** 2  # of the shape over 2
    for _ in range(8):
        excess = ratio * ((excess + 3) / (excess + 1)) ** 2
    return 1 / (excess + 3)


@kernel
def _slope(factor: float, gamma: float, raw: float, variance: float, d: float, k: int) -> float:
    """Of the log likelihood in λ. d has the variance ((1 + γ (√λ − 1))² − 1/k) `raw` + R."""
    root = np.sqrt(factor)
    gain = 1 + gamma * (root - 1)
    expected = (gain**2 - 1 / k) * raw + variance
    return (d * d / expected - 1) * gain * gamma * raw / (2 * root * expected)


@kernel
def _mode(factor: float, width: float, slope: float) -> float:
    """Of the prior times a likelihood that is linear in λ, which is the root of a quadratic."""
    a, b, c = slope * (1 - width), 1 - 2 * slope * width * factor, slope * width * factor**2
    return factor + 2 * c / (b + np.sqrt(b * b + 4 * a * c))
