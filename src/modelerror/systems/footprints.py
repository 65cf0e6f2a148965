"""Find where an operator's observations lie, from the sites that each depends on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.systems.network import Network
from modelerror.systems.state import State

_PROBES, _SITES_AT_ONCE, _MOST_PAIRS = 6, 256, 2 * 10**7


def with_locations(network: Network, state: State, states: Array) -> Network:
    """Place each observation that has no position in the middle of the sites that it depends on.

    `states`, (state, site), are typical ones. If they do not reveal those sites, the network is
    returned as it is.
    """
    if network.width < np.inf or state.sites * network.count > _MOST_PAIRS:
        return network
    sensitivity = _sensitivity(network, state, states)
    if not (sensitivity.max(axis=0) > 0).all():
        return network
    middles, width = [], 0.0
    for by_site in sensitivity.T:
        sites = np.flatnonzero(by_site >= by_site.max() / 4)  # at least half the largest slope
        apart = state.geometry.distances(sites)
        middles.append(np.argmin((apart**2).sum(axis=1).round(9)))
        width = max(width, apart[middles[-1]].max())
    return replace(network, geometry=state.geometry.with_copies(np.array(middles)), width=width)


def _sensitivity(network: Network, state: State, states: Array) -> Array:
    """Return the operator's mean square slope, (site, observation), in each variable's scale."""
    changes, steps = np.zeros((state.sites, network.count)), np.zeros(state.sites)
    picks = states[np.linspace(0, len(states) - 1, _PROBES + 1).astype(int)]
    for before, after in pairwise(picks):
        for first in range(0, state.sites, _SITES_AT_ONCE):
            sites = np.arange(first, min(first + _SITES_AT_ONCE, state.sites))
            trials = np.tile(before, (1 + len(sites), 1))
            trials[1 + np.arange(len(sites)), sites] = after[sites]
            predicted = network.observe(trials)
            changes[sites] += (predicted[1:] - predicted[0]) ** 2
        steps += (after - before) ** 2
    for sites in state.groups:
        steps[sites] /= steps[sites].mean() or 1.0
    return changes / np.where(steps, steps, np.inf)[:, None]
