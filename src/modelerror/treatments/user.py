"""A user's own treatment: any class with `correct(ensemble, noise)`."""

from collections.abc import Callable
from typing import Any

from modelerror.base.own_code import checked, names_argument
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.scales import Scales
from modelerror.treatments.base import NoiseStream, Treatment


class UserTreatment(Treatment):
    """Hands the user's object physical units, and checks what it returns."""

    def __init__(self, theirs: Any, scales: Scales | None) -> None:
        self.theirs, self.scales = theirs, scales
        self.sees_observations = names_argument(theirs.correct, "observations")
        self.seen: dict[str, Array] = {}

    def see(self, observations: Array) -> None:
        if self.sees_observations:
            self.seen = {"observations": observations.copy()}

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        return self._apply(
            "correct", lambda x: self.theirs.correct(x, noise, **self.seen), ensemble
        )

    def drift(self, states: Ensemble, parameters: Array | None) -> Ensemble:
        if not hasattr(self.theirs, "drift"):
            return states
        return self._apply("drift", self.theirs.drift, states)

    def _apply(self, name: str, change: Callable[[Array], Any], states: Ensemble) -> Ensemble:
        source = f"{type(self.theirs).__name__}.{name}"
        if self.scales is None:
            return checked(change(states), states.shape, source)
        changed = checked(change(self.scales.physical(states)), states.shape, source)
        return self.scales.standard(changed)
