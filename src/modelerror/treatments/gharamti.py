"""This is adaptive inflation that varies in space, in the form that DART uses."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.assimilation.rtps import rescale
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.ensrf import serial_localization
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import Setting
from modelerror.systems.problem import Problem

INFLATION_STD = Setting(
    "inflation_std",
    "the standard deviation of the prior of λ",
    default=1.0,
    search=(0.05, 2),
    neutral=0,
    alias="alpha",
)
INFLATION_MEMORY = Setting(
    "inflation_memory",
    "the factor on λ − 1 in each cycle, which DART calls damping",
    default=0.5,
    search=(0.5, 1),
    limits=(0, 1),
    alias="memory",
)
_LARGEST_FACTOR = 100.0  # the upper limit of λ


class VaryingInflation(BaseTreatment):
    """Multiplies the variance at each grid point by its own factor λ ≥ 1.

    λ has an inverse gamma prior, whose standard deviation is held fixed. One cycle's innovations
    update it for the next.
    """

    name = "gharamti"
    label = " varying inflation"
    source = "El Gharamti (2018), by the equations in DART's `adaptive_inflate_mod`"
    equation = r"p(\lambda_j \mid d) \propto p(d \mid \lambda_j) \, p(\lambda_j)"
    advice = (
        "The prior of each factor is an inverse gamma distribution. Use it where the "
        "observations are uneven."
    )
    carries = ["factors"]
    is_inflation = True
    settings = [INFLATION_STD, INFLATION_MEMORY]
    cost = 2.0

    def __init__(self, method: Method, problem: Problem) -> None:
        self.std, self.memory = method.value(INFLATION_STD), method.value(INFLATION_MEMORY)
        self.reach = serial_localization(problem, method.radius, method.taper)

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.factors = np.ones(ensemble.shape[:2])

    def adapt(self, ensemble: Ensemble, departures: Departures, noise: Noise) -> Ensemble:
        applied_factors = 1 + self.memory * (self.factors - 1)
        rescale(ensemble, departures.forecast.mean, np.sqrt(applied_factors))
        observed_deviations = departures.deviations(ensemble)
        self.factors = _updated(
            applied_factors,
            ensemble - departures.forecast.mean[:, :, None],
            np.ascontiguousarray(
                observed_deviations - observed_deviations.mean(axis=2, keepdims=True)
            ),
            np.ascontiguousarray(departures.innovation),
            departures.variance,
            float(self.std),
            *self.reach,
        )
        return ensemble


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
    """Return the factors λ, updated by one observation after another.

    x and y are the deviations at the grid points and the observations, inflated by `used`.
    """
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
                    factors[run, i] = min(max(mode, 1.0), _LARGEST_FACTOR)
    return factors


@kernel
def _dot(a: Array, b: Array) -> float:
    """Return a · b, without the overhead of a call to BLAS."""
    total = 0.0
    for m in range(len(a)):
        total += a[m] * b[m]
    return total


@kernel
def _width(mode: float, std: float) -> float:
    """Return 1 / (shape + 1) of the inverse gamma law with this mode and standard deviation."""
    if std == 0:
        return 0.0
    ratio = excess = (mode / std) ** 2  # excess is the shape minus 2
    for _ in range(8):
        excess = ratio * ((excess + 3) / (excess + 1)) ** 2
    return 1 / (excess + 3)


@kernel
def _slope(factor: float, gamma: float, raw: float, variance: float, d: float, k: int) -> float:
    """Return the derivative of the log likelihood with respect to λ.

    The innovation d has the variance ((1 + γ (√λ − 1))² − 1/k) `raw` + R.
    """
    root = np.sqrt(factor)
    gain = 1 + gamma * (root - 1)
    expected = (gain**2 - 1 / k) * raw + variance
    return (d * d / expected - 1) * gain * gamma * raw / (2 * root * expected)


@kernel
def _mode(factor: float, width: float, slope: float) -> float:
    """Return the mode of the prior times a likelihood that is linear in λ.

    It is the root of a quadratic.
    """
    a, b, c = slope * (1 - width), 1 - 2 * slope * width * factor, slope * width * factor**2
    return factor + 2 * c / (b + np.sqrt(b * b + 4 * a * c))
