"""A PreparedFilter is all that `assimilate`, `compare` and `forecast` need to run a filter."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from modelerror.api.corrected_models import LearnedModel, SlopedModel
from modelerror.api.users_model import is_driven
from modelerror.assimilation.blow_up import MemberGuard
from modelerror.assimilation.cycle import Filter, FilterSnapshot
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import ALPHA
from modelerror.estimation.files.read_statistics import line_in
from modelerror.estimation.preparation import Files, with_estimates
from modelerror.estimation.statistics.model_error import BIAS_SIGNS
from modelerror.systems.footprints import with_locations
from modelerror.systems.own_model import OwnModel
from modelerror.systems.problem import Problem


@dataclass(frozen=True)
class PreparedFilter:
    """It holds neither the model nor any table, so `stored_run` can keep it in a NetCDF file."""

    method: Method
    seed: int
    first: Array  # the first ensemble, (site, member), in physical units
    scales: Array | None = None  # the centre and the scale of each site, if variables are named
    estimates: Files = field(default_factory=dict)
    snapshot: FilterSnapshot | None = None  # of the latest analysis, once it has run

    def start(self, problem: Problem, lag: int = 0) -> Filter:
        """Return the running filter. The problem's first cycle is the next one that it makes."""
        driven, problem = is_driven(problem.model), self.complete(problem)
        first = np.array(problem.state.standard(self.first)[None], order="C")
        noise = Noise(self.seed, "assimilation", [0])
        guard = MemberGuard(first, problem, self.seed, driven)
        running = Filter(self.method, problem, first, noise, lag=lag, guard=guard)
        if self.snapshot is not None:
            running.restore(self.snapshot)
        return running

    def complete(self, problem: Problem) -> Problem:
        """Add the scales and the estimates to a problem as `read_inputs` gives it."""
        if self.scales is not None:
            problem = problem.scaled(*self.scales)
        if self.method.radius is not None:
            network = with_locations(problem.network, problem.state, self.first.T)
            problem = replace(problem, network=network)
        problem = with_corrected_model(problem, self.method, self.estimates)
        return with_estimates(problem, [self.method], self.estimates)


def with_corrected_model(problem: Problem, method: Method, estimates: Files) -> Problem:
    """Put a closure or slopes that the user gave into the model, unless the method applies them."""
    assert isinstance(problem.model, OwnModel)
    model: Any = problem.model.function
    if "closure" in estimates and "closure" not in method.needs:
        features = {
            name: own.function
            for name, own in problem.features.items()
            if isinstance(own, OwnModel)
        }
        model = LearnedModel(model, estimates["closure"], features=features)
    if "statistics" in method.needs and "x_slope" in estimates.get("statistics", ()):
        amplitude = method.value(ALPHA) * BIAS_SIGNS[method.bias_sign]
        model = SlopedModel(model, line_in(estimates["statistics"]), amplitude)
    return replace(problem, model=replace(problem.model, function=model))
