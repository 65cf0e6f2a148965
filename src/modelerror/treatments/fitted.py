"""This reference has a closure that is fitted to the truth."""

from modelerror.base.settings import NOISE_LENGTH, NOISE_STD
from modelerror.estimation.closure import ClosureFromTruth
from modelerror.treatments.learned_closure import ModelWithClosure


class FittedClosure(ModelWithClosure):
    """As `learned_closure`, with a closure that is fitted to the truth. Only a ranking takes it."""

    name = "fitted"
    label = " fitted closure (reference)"
    source = "A reference"
    equation = r"x_i \leftarrow x_i + f(x_i) + \sigma \xi_i"
    advice = "It shows what the learner's terms can do when the truth is known."
    needs = [ClosureFromTruth]
    settings = [NOISE_STD, NOISE_LENGTH]
    learns_correction = False
    is_reference = True
