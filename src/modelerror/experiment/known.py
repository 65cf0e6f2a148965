"""All that a filter knows beforehand, and its translation into the filter's standard units."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.systems.network import Network
from modelerror.systems.own_model import Cycle, Model, at_cycle
from modelerror.systems.state import State
from modelerror.treatments.closure import Closure, Pieces
from modelerror.treatments.damping import Regression
from modelerror.treatments.fields import Features
from modelerror.treatments.floors import WholeModel
from modelerror.treatments.learned import Polynomial
from modelerror.treatments.statistics import ErrorStatistics


@dataclass(frozen=True)
class Known:
    """Its fields are in physical units, and its methods take states in those of `state`."""

    model: Model  # advances by one cycle
    network: Network
    state: State
    statistics: ErrorStatistics | None = None  # of analysis − forecast, scaled to one cycle
    coefficients: Polynomial | None = None  # the learned correction
    closure: Closure | None = None
    em: ErrorStatistics | None = None  # from expectation maximization
    pieces: Pieces = ()  # of the model, if it offers them
    features: Features = field(default_factory=dict)  # that the system offers to a closure
    examples: Array | None = None  # (state, site), from which the model can find its climate
    regression: Regression | None = None
    single_precision: bool = False  # whether the ETKF may use it for the deviations
    # For the floors only, which are no competitors.
    nature: WholeModel | None = None
    fitted_closure: Closure | None = None

    def scaled(self, centre: Array, scale: Array) -> "Known":
        return replace(self, state=self.state.scaled(centre, scale))

    def model_at(self, cycle: Cycle) -> Model:
        """The model for the cycle that starts then."""
        model, state = at_cycle(self.model, cycle), self.state
        if state.scales is None:
            return model
        return lambda ensemble: state.standard(model(state.valid(ensemble)))

    def observe(self, ensemble: Ensemble) -> Array:
        """What each member would be observed as, (realization, observation, member)."""
        if self.network.operator is None:
            return self.state.physical(ensemble).take(self.network.sites, axis=1)
        states = self.state.valid(ensemble).swapaxes(1, 2).copy()
        return self.network.observe(states).swapaxes(1, 2)

    @cached_property
    def standard_statistics(self) -> ErrorStatistics | None:
        return self._standard(self.statistics)

    @cached_property
    def standard_em(self) -> ErrorStatistics | None:
        return self._standard(self.em)

    @cached_property
    def standard_regression(self) -> Regression | None:
        return self.regression and self.regression.seen_from(self.state.scales)

    def _standard(self, statistics: ErrorStatistics | None) -> ErrorStatistics | None:
        if statistics is None or self.state.unit is None:
            return statistics
        return statistics.times(1 / self.state.unit)
