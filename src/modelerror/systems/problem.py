"""The assimilation problem is all that a filter is given beforehand. The truth is no part of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.systems.network import Network
from modelerror.systems.own_model import Cycle, Model, OwnModel, at_cycle
from modelerror.systems.protocol import WholeModel
from modelerror.systems.state import State


@dataclass(frozen=True)
class Problem:
    """A Problem holds the model, the observing network and the estimates that a filter is given.

    The fields are in physical units. The methods take states in `state`'s standard units.
    """

    model: Model  # advances an ensemble by one cycle
    network: Network
    state: State
    estimates: Mapping[str, Any] = field(default_factory=dict)  # see `modelerror.estimation`
    pieces: Sequence[tuple[Model, float]] = ()  # parts of a cycle, between which a closure can act
    features: Mapping[str, Model] = field(default_factory=dict)  # terms offered to a closure
    examples: Array | None = None  # (state, site), from which the model can find its climate
    single_precision: bool = False  # whether the ETKF may use it for the deviations
    nature: WholeModel | None = None  # nature as a model, for the perfect-model reference only
    standard_estimates: dict[str, Any] = field(default_factory=dict, init=False)  # a cache

    def with_estimates(self, **estimates: Any) -> "Problem":
        return replace(self, estimates={**self.estimates, **estimates})

    def scaled(self, centre: Array, scale: Array) -> "Problem":
        return replace(self, state=self.state.scaled(centre, scale))

    def during(self, cycles: range) -> "Problem":
        """Return a user's problem for these cycles alone. Its first cycle is then number 0."""
        assert isinstance(self.model, OwnModel)
        assert self.model.times is not None
        rows, forcing, network = slice(cycles.start, cycles.stop), self.model.forcing, self.network
        if forcing is not None:
            forcing = forcing._replace(rows=forcing.rows[rows])
        if np.ndim(network.variance) == 2:
            network = replace(network, variance=np.asarray(network.variance)[rows])
        model = replace(self.model, times=self.model.times[rows], forcing=forcing)
        return replace(self, model=model, network=network)

    def model_at(self, cycle: Cycle) -> Model:
        """Return the model for the given cycle, in standard units."""
        model, state = at_cycle(self.model, cycle), self.state
        if state.scales is None:
            return model
        return lambda ensemble: state.standard(model(state.valid(ensemble)))

    def observe(self, ensemble: Ensemble) -> Array:
        """Return what each member would be observed as, (realization, observation, member)."""
        if self.network.operator is None:
            return self.state.physical(ensemble).take(self.network.sites, axis=1)
        states = self.state.valid(ensemble).swapaxes(1, 2).copy()
        return self.network.observe(states).swapaxes(1, 2)
