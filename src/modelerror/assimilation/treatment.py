"""A treatment of model error declares what it needs, and acts on the cycle at fixed points."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, ClassVar

from modelerror.assimilation.estimate import Estimate
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.scheme import Scheme
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import Setting
from modelerror.systems.own_model import Model
from modelerror.systems.problem import Problem


class BaseTreatment:
    """This one does nothing about model error. Each module in `treatments` holds a subclass.

    The manual shows a subclass's declarations and the first line of its docstring. One
    instance serves one batch of runs. Ensembles are (realization, site, member), in standard units,
    and may be changed in place.
    """

    # What every treatment declares.
    name: ClassVar[str] = ""  # "tv" makes the methods etkf_tv, ensrf_tv and letkf_tv
    label: ClassVar[str] = ""  # follows the scheme's in figures, like "-TV" or " online bias"
    source: ClassVar[str] = ""  # in the literature
    equation: ClassVar[str] = ""  # in LaTeX, with the symbols of docs/treatments.md
    advice: ClassVar[str] = ""  # when to use it
    needs: ClassVar[list[type[Estimate]]] = []  # what must be made beforehand
    settings: ClassVar[list[Setting]] = []

    # What a few declare.
    carries: ClassVar[list[str]] = []  # the attributes that it remembers from cycle to cycle
    is_inflation: ClassVar[bool] = False  # `adapt` belongs to the analysis, and not to a forecast
    cost: ClassVar[float] = 1.0  # of a cycle, against the plain filter's; it sizes the jobs
    learns_correction: ClassVar[bool] = False  # the ranking compares these with all the others
    is_reference: ClassVar[bool] = False  # it uses the truth, so it is shown but not ranked
    runs_nature: ClassVar[bool] = False  # it is given `problem.nature`
    inflates_ensemble: ClassVar[bool] = False  # δ acts on the ensemble, whatever the config says
    needs_full_covariance: ClassVar[bool] = False  # the leading modes of P_m will not do

    # What an instance may set.
    covariance: Array | None = None  # added to P in the ETKF's gain, (site, site)
    # The analysis updates these like unobserved grid points, (realization, parameter, member).
    parameters: Array | None = None
    parameters_at_sites = False  # whether they are the model error at each site, or have no place

    def __init__(self, method: Method, problem: Problem) -> None:
        """Read each setting as `method.value(SETTING)`, and each need as `Need.of(problem)`."""

    @classmethod
    def adapt_scheme(cls, scheme: type[Scheme]) -> type[Scheme]:
        """Return the scheme to run. Raise InputError if the treatment cannot work with this one."""
        return scheme

    @classmethod
    def check(cls, method: Method, problem: Problem) -> None:
        """Warn of unwise settings, or raise InputError, before any run."""

    # The cycle calls the rest in this order.

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        """Set up whatever it carries, given the first ensemble."""

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        """Run the model for one cycle. A closure that acts within the cycle joins in here."""
        return model(ensemble)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        """Act on the model's raw forecast. If that moves the mean, give `drift` too."""
        return ensemble

    def adapt(self, ensemble: Ensemble, departures: Departures, noise: Noise) -> Ensemble:
        """Act on the forecast, given this cycle's observations, as adaptive inflation does."""
        return ensemble

    def before_analysis(self, ensemble: Ensemble, departures: Departures, scheme: Scheme) -> None:
        """Act, in place, with a scheme whose analysis can be tried out on a copy."""

    # A filter is copied and stored through these three.

    def snapshot(self) -> dict[str, Any]:
        """Return a copy of all that it remembers."""
        return {name: getattr(self, name).copy() for name in self.carries}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        for name, values in snapshot.items():
            setattr(self, name, values.copy())

    def copy(self) -> "BaseTreatment":
        other = copy(self)
        other.restore(self.snapshot())
        return other

    # Scores use these three.

    @cached_property
    def sees_observations(self) -> bool:
        """Tell whether the corrected forecast depends on the observations that it forecasts."""
        return type(self).adapt is not BaseTreatment.adapt

    def background(self, ensemble: Ensemble) -> Ensemble:
        """Return what the filter expects from the corrected forecast, before any observation."""
        return ensemble

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        """Apply the part of `correct` that is not random, for forecasts of the mean.

        Each forecast has its own `parameters`. If those evolve, advance them in place.
        """
        return states


def without_treatment(method: Method, scheme: type[Scheme] | None = None) -> Method:
    """Return the plain filter with the same ensemble size, inflation and localization."""
    return Method(scheme or method.scheme, BaseTreatment).with_shared(method.shared)


def plain_filter(scheme: type[Scheme], **settings: Any) -> Method:
    return Method(scheme, BaseTreatment).with_shared(settings)
