"""This reference has a perfect model."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.settings import NOISE_LENGTH, NOISE_STD
from modelerror.systems.own_model import Model
from modelerror.systems.problem import Problem
from modelerror.treatments.noise import AddedNoise


class PerfectModel(AddedNoise):
    """Runs nature itself in each member. Only a ranking takes it.

    The analysis changes the resolved part of each member, and the unresolved part runs free.
    """

    name = "perfect"
    label = " on nature (reference)"
    source = "A reference"
    equation = r"x_i \leftarrow \mathcal{M}_\mathrm{nature}(x_i) + \sigma \xi_i"
    advice = "It shows the error of a filter that has no model error."
    settings = [NOISE_STD, NOISE_LENGTH]
    is_reference = True
    runs_nature = True

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        assert problem.nature is not None
        self.nature = problem.nature
        self.unresolved: Ensemble | float = 0.0

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        whole = self.nature.advanced(self.nature.lifted(ensemble) + self.unresolved)
        resolved = self.nature.resolved(whole)
        unresolved = whole - self.nature.lifted(resolved)
        self.unresolved = np.where(np.isfinite(unresolved), unresolved, 0.0)
        return resolved
