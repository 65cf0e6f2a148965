"""Damp the forecast linearly."""

import warnings

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.settings import NOISE_LENGTH, NOISE_STD, Setting
from modelerror.systems.problem import Problem
from modelerror.systems.state import State
from modelerror.treatments.noise import AddedNoise

_FAR = 4.0  # standard deviations of its own, from which a mean is far from zero
DAMPING_RATE = Setting(
    "damping_rate",
    "a, the share of the state that is removed in each cycle; try 0.01",
    default=1.0,
    search=(0.001, 0.15),
    neutral=0,
    alias="alpha",
)


class LinearDamping(AddedNoise):
    """Damps each forecast, x ← (1 − rate) x, and adds noise.

    Named variables are in standard units, so they are damped toward their mean at each grid point.
    """

    name = "drag"
    label = " linear damping"
    source = "The simplest state-dependent correction"
    equation = r"x_i \leftarrow (1 - a) \, x_i + \sigma \xi_i"
    advice = (
        "Try it first where unresolved scales drain energy from the resolved ones. Always set "
        "the rate, to about 0.01."
    )
    settings = [DAMPING_RATE, NOISE_STD, NOISE_LENGTH]

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        self.rate = method.value(DAMPING_RATE)

    @classmethod
    def check(cls, method: Method, problem: Problem) -> None:
        rate = method.value(DAMPING_RATE)
        if rate >= 1:  # as the default of `alpha` is
            warnings.warn(
                f"{method.name} with damping_rate or alpha = {rate:g} wipes out each forecast; "
                "try 0.01",
                stacklevel=2,
            )

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        states *= 1 - self.rate
        return states


def warning_of_damping(method: Method, state: State, series: Array) -> str | None:
    """Warn if a state far from zero is damped toward zero. `series` is (cycle, site), with gaps."""
    if DAMPING_RATE not in method.settings or state.variables or not method.value(DAMPING_RATE):
        return None
    values = np.ma.masked_invalid(series)
    is_far = (abs(values.mean(axis=0)) > _FAR * values.std(axis=0)) & (values.count(axis=0) >= 10)
    if not is_far.filled(False).any():
        return None
    mean = values.mean(axis=0)[is_far.filled(False).argmax()]
    return (
        f"{method.name} damps the state toward zero, but part of it varies about {mean:.3g}. Name "
        "the `variables`, and each is damped toward its mean in the training period"
    )
