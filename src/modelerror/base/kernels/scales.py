"""In standard units, each site is less its own mean, and over its variable's standard deviation.

A state of named variables is filtered in them, so no result depends on a unit or a zero.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble


@dataclass(frozen=True, eq=False)
class Scales:
    """This converts between physical and standard units, for arrays (…, site, member)."""

    variables: Mapping[str, Array]  # the sites of each
    centre: Array  # (site,)
    scale: Array  # (site,)

    def standard(self, states: Array) -> Array:
        return np.ascontiguousarray((states - self.centre[:, None]) / self.scale[:, None])

    def physical(self, states: Array) -> Array:
        return self.centre[:, None] + self.scale[:, None] * states

    def standardized(self, other: "Scales | None") -> "Scales":
        """Return these scales for states that are already in the standard units of `other`."""
        if other is None:
            return self
        centre = (self.centre - other.centre) / other.scale
        return Scales(self.variables, centre, self.scale / other.scale)

    def by_variable(
        self, change: Callable[[Ensemble, Array], Ensemble], states: Ensemble, coefficients: Array
    ) -> Ensemble:
        """Let `change` act on each variable, in standard units, with its share of `coefficients`.

        Those are (realization or 1, variable × term, member or 1).
        """
        standard = self.standard(states)
        shares = np.split(coefficients, len(self.variables), axis=1)
        for sites, share in zip(self.variables.values(), shares, strict=True):
            standard[:, sites] = change(standard.take(sites, axis=1), share)
        return self.physical(standard)


def spread_over_sites(variables: Mapping[str, Array], values: Array) -> Array:
    """Expand one value for each variable to one for each site."""
    return np.asarray(values, float)[variable_numbers(variables.values())]


def variable_numbers(groups: Collection[Array]) -> Array:
    """Return, for each site, the number of the group of sites that holds it."""
    numbers = np.empty(sum(map(len, groups)), np.intp)
    for number, sites in enumerate(groups):
        numbers[sites] = number
    return numbers
