"""Apply a subgrid parameterization, or closure, that is learned from observations."""

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.settings import NOISE_LENGTH, NOISE_STD
from modelerror.estimation.closure import ClosureFromObservations
from modelerror.systems.own_model import Model
from modelerror.systems.problem import Problem
from modelerror.treatments.noise import AddedNoise


class ModelWithClosure(AddedNoise):
    """Runs the model with the best of many learned closures, and adds noise for the rest."""

    name = "learned_closure"
    label = " learned closure"
    source = "Ours; see [closures](closures.md)"
    equation = r"x_i \leftarrow x_i + f(x_i) + \sigma \xi_i"
    advice = (
        "Here f is the learned subgrid parameterization. Use it when you have a few thousand "
        "cycles of observations."
    )
    needs = [ClosureFromObservations]
    settings = [NOISE_STD, NOISE_LENGTH]
    cost = 1.3
    learns_correction = True

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        (need,) = self.needs
        self.closure, self.pieces = need.of(problem), problem.pieces

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        return self.closure.advance(model, self.pieces, ensemble)
