"""Linear damping."""

import warnings

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.settings import NOISE_LENGTH, NOISE_STD, Setting
from modelerror.systems.problem import Problem
from modelerror.treatments.noise import AddedNoise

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
    source = "A baseline: the simplest state-dependent correction"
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
