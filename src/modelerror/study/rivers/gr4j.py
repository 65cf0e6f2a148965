"""This lumped rainfall-runoff model follows GR4J (Perrin, Michel and Andréassian, 2003).

It has GR4J's production store, routing store and groundwater exchange. Two linear reservoirs take
the place of its unit hydrographs, so that the state is five numbers. It has no snow. Stores are in
mm, and fluxes in mm a day.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

STATE = ["production", "first_reservoir", "second_reservoir", "routing", "log_flow"]
_PRODUCTION, _FIRST_RESERVOIR, _SECOND_RESERVOIR, _ROUTING = range(4)  # places in STATE
LOW_FLOW = 0.01  # added before the logarithm, since a river can run dry


def log_flow(flow: Any) -> Any:
    return np.log(flow + LOW_FLOW)


@dataclass(frozen=True)
class GR4J:
    """GR4J is the model. Each of its parameters is one number, or one for each state."""

    production_capacity: Any  # x1
    exchange: Any  # x2, the gain from groundwater when the routing store is full
    routing_capacity: Any  # x3
    delay: Any  # in place of x4: the mean days that water spends in each reservoir

    def __call__(self, states: np.ndarray, forcing: Any) -> np.ndarray:
        """Advance `states`, (…, 5), by a day. `forcing` is its precipitation and evaporation."""
        precipitation, evaporation = forcing[0], forcing[1]
        production, runoff = self._production(states[..., _PRODUCTION], precipitation, evaporation)
        first, delayed = self._reservoir(states[..., _FIRST_RESERVOIR], runoff)
        second, delayed = self._reservoir(states[..., _SECOND_RESERVOIR], delayed)

        # Nine tenths pass through the routing store, and the rest goes straight to the river.
        exchanged = self.exchange * (states[..., _ROUTING] / self.routing_capacity) ** 3.5
        routing = np.maximum(states[..., _ROUTING] + 0.9 * delayed + exchanged, 0)
        kept = routing * (1 + (routing / self.routing_capacity) ** 4) ** -0.25
        flow = routing - kept + np.maximum(0.1 * delayed + exchanged, 0)
        return np.stack([production, first, second, kept, log_flow(flow)], axis=-1)

    def _production(self, store: Any, precipitation: Any, evaporation: Any) -> tuple[Any, Any]:
        """Return the store at the end of the day, and the water that it has let through."""
        capacity, full = self.production_capacity, store / self.production_capacity
        net_rain = np.maximum(precipitation - evaporation, 0)
        wetting = np.tanh(net_rain / capacity)
        drying = np.tanh(np.maximum(evaporation - precipitation, 0) / capacity)
        infiltrated = capacity * (1 - full**2) * wetting / (1 + full * wetting)
        evaporated = store * (2 - full) * drying / (1 + (1 - full) * drying)
        store = store + infiltrated - evaporated
        kept = store * (1 + (4 * store / (9 * capacity)) ** 4) ** -0.25  # the rest percolates
        return kept, net_rain - infiltrated + store - kept

    def _reservoir(self, store: Any, inflow: Any) -> tuple[Any, Any]:
        outflow = (store + inflow) / (1 + self.delay)
        return store + inflow - outflow, outflow

    def half_full(self) -> np.ndarray:
        """Return a state to start from, with half-full stores."""
        capacities = self.production_capacity, 0, 0, self.routing_capacity, 0
        return np.stack(np.broadcast_arrays(*capacities), axis=-1) / 2

    def run(self, forcing: np.ndarray) -> np.ndarray:
        """Return the state after each row of `forcing`, from half-full stores."""
        states = [self.half_full()]
        for row in forcing:
            states.append(self(states[-1], row))
        return np.array(states[1:])
