"""Remove the bias by regression, with one slope and one mean for all grid points."""

from modelerror.assimilation.method import Method
from modelerror.base.settings import Setting
from modelerror.systems.problem import Problem
from modelerror.treatments.regressed import RegressedError

CENTRE = Setting(
    "damping_centre",
    "β: the slope damps toward β times the mean forecast, so 0 is a pure damping",
    default=1.0,
    search=(0, 1),
)


class UniformRegression(RegressedError):
    """Acts as `regressed`, with the slope and the mean averaged over each variable's grid points.

    Increments are largest where the observations are, so slopes and means by grid point carry the
    pattern of the observing network. If the model's error is alike everywhere, averaging removes
    it. The correction is x ← x + b + c (x − β x̄). β is there because the mean increment b can
    miss most of the mean error, and even have the wrong sign.
    """

    name = "regressed_uniform"
    label = " regressed, uniform"
    source = "`regressed`, with the averages that `estimate --slope --uniform` takes"
    equation = r"c \, (x_i - \mu) \to \bar c \, (x_i - \beta \mu), \quad b_m \to \bar b_m"
    advice = "Use it when the observations are sparse and the model error is alike everywhere."
    settings = [*RegressedError.settings, CENTRE]

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        slope, forecast_mean = self.line.slope, self.line.forecast_mean
        for sites in problem.state.groups:
            slope[sites] = slope[sites].mean()
            self.mean[sites] = self.mean[sites].mean()
            self.mean[sites] += (1 - method.value(CENTRE)) * (slope * forecast_mean)[sites].mean()
