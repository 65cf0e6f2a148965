"""Learn a state-dependent bias correction θ₀ + θ₁ x + … from observations."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.base.settings import DEGREE
from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.estimation.files.scales import polynomial_in, with_polynomial
from modelerror.estimation.learned import LearnedEstimate, cycles_in
from modelerror.estimation.learning.learners import learn_polynomial
from modelerror.systems.problem import Problem


class PolynomialCorrection(LearnedEstimate):
    name = "learned"
    settings = [DEGREE]

    @staticmethod
    def learn(
        observed: ObservationSeries, problem: Problem, method: Method, seed: int, thorough: bool
    ) -> xr.Dataset:
        learned = learn_polynomial(observed, problem, method, seed)
        file = with_polynomial(learned.polynomial)
        dims, shape = file["coefficient"].dims, file["coefficient"].shape
        file["coefficient_by_segment"] = ("segment", *dims), learned.by_stretch.reshape(-1, *shape)
        file["diverged"] = "segment", learned.lost
        file["noise_std"] = learned.noise_std
        file = file.assign_coords(power=np.arange(shape[-1]), segment=np.arange(len(learned.lost)))
        return file.assign_attrs(warnings="\n".join(learned.warnings))

    @classmethod
    def read(
        cls, problem: Problem, files: Mapping[str, xr.Dataset], interval: float | None
    ) -> Polynomial:
        file = files[cls.name]
        return polynomial_in(file, cycles_in(interval, file))

    @staticmethod
    def cycles_of_work(cycles: int) -> float:
        return 3 * cycles
