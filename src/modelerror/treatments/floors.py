"""References that know nature or the truth. They show how much any treatment could gain."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from modelerror.kernels.arrays import Ensemble
from modelerror.treatments.closure import Closure, Model, Pieces
from modelerror.treatments.learned import ClosedModel
from modelerror.treatments.noise import AddedNoise, Smoothing


class WholeModel(Protocol):
    """Nature, on ensembles of its whole state."""

    def lifted(self, resolved: Ensemble) -> Ensemble:
        """The whole states that hold these values and nothing else. It is linear."""

    def resolved(self, whole: Ensemble) -> Ensemble: ...

    def advanced(self, whole: Ensemble) -> Ensemble: ...


@dataclass(kw_only=True)
class PerfectModel(AddedNoise):
    """Each member runs nature. The analysis changes its resolved part, and the rest runs free."""

    nature: WholeModel
    hidden: Ensemble | float = 0.0

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        whole = self.nature.advanced(self.nature.lifted(ensemble) + self.hidden)
        resolved = self.nature.resolved(whole)
        hidden = whole - self.nature.lifted(resolved)
        self.hidden = np.where(np.isfinite(hidden), hidden, 0.0)
        return resolved


class FittedModel(ClosedModel):
    """The model with a closure that was fitted to the truth."""

    def __init__(
        self, fitted_closure: Closure, pieces: Pieces, noise_std: float, smoothing: Smoothing | None
    ) -> None:
        super().__init__(
            closure=fitted_closure, pieces=pieces, noise_std=noise_std, smoothing=smoothing
        )
