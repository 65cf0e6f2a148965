"""The positions of the grid points give the localization its distances."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from modelerror.base.kernels.arrays import Array

_FEW_PAIRS = 100_000  # up to which trying them all is quicker than importing a tree

Pairs = tuple[Array, Array, Array]  # sites, places among the others, distances; in that order


@dataclass(frozen=True, eq=False)
class Points:
    """These are sites in a Euclidean space that may wrap round."""

    positions: Array  # (site, axis)
    period: Array  # (axis,); infinite where the axis does not wrap

    @property
    def sites(self) -> int:
        return len(self.positions)

    @property
    def is_ring(self) -> bool:
        """Tell whether the sites go once round in even steps, so that all are alike."""
        step = self.period[0] / self.sites
        return len(self.period) == 1 and np.allclose(np.diff(self.positions[:, 0]), step)

    def with_points(self, positions: Array) -> "Points":
        return Points(np.concatenate([self.positions, positions]), self.period)

    def with_copies(self, sites: Array) -> "Points":
        """Return the geometry with further points, which lie at these sites."""
        return self.with_points(self.positions[sites])

    def same_places(self, sites: Array, others: Array) -> bool:
        """Tell whether `sites` and `others` lie at the same places, pair by pair."""
        return np.array_equal(self.positions[sites], self.positions[others])

    def _distance(self, one: Array, other: Array) -> Array:
        gaps = np.abs(one - other) % self.period
        return np.sqrt((np.minimum(gaps, self.period - gaps) ** 2).sum(axis=-1))

    def distances(self, others: Array) -> Array:
        """Return the distance from each site to each of `others`, (site, other)."""
        return self._distance(self.positions[:, None], self.positions[others])

    def pairs(self, others: Array, reach: float) -> Pairs:
        """Return all pairs of a site and one of `others` that lie within `reach`."""
        if self.sites * len(others) <= _FEW_PAIRS or reach == np.inf:
            return _pairs_within(self.distances(others), reach)
        near = self._tree(others).query_ball_point(self._wrap(), reach, return_sorted=True)
        sites = np.repeat(np.arange(self.sites), [*map(len, near)])
        places = np.hstack(near).astype(int)
        return sites, places, self._distance(self.positions[sites], self.positions[others[places]])

    def count_pairs(self, others: Array, reach: float) -> int:
        if self.sites * len(others) <= _FEW_PAIRS or reach == np.inf:
            return self.sites * len(others)
        return int(self._tree(others).count_neighbors(self._tree(slice(None)), reach))

    def places(self) -> Array:
        """Number each site's place, such that consecutive numbers lie close together."""
        distinct, numbers = np.unique(self.positions, axis=0, return_inverse=True)
        if len(self.period) > 1:
            order = Points(distinct, self.period)._tree(slice(None)).indices
            numbers = np.argsort(order)[numbers]
        return numbers.ravel()

    def _wrap(self) -> Array:
        wraps = np.isfinite(self.period)
        shifted = self.positions - self.positions.min(axis=0)
        return np.where(wraps, shifted % self.period, shifted)

    def _tree(self, chosen: Array | slice) -> Any:
        from scipy.spatial import KDTree

        box = np.where(np.isfinite(self.period), self.period, 0)  # 0 does not wrap
        return KDTree(self._wrap()[chosen], leafsize=8, boxsize=box)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """These are sites whose distances are given."""

    matrix: Array  # (site, site)
    copies: tuple[int, ...] = ()  # the sites at which further points lie
    is_ring = False

    @property
    def sites(self) -> int:
        return len(self.matrix) + len(self.copies)

    def with_copies(self, sites: Array) -> "Tabulated":
        return Tabulated(self.matrix, tuple(sites))

    def same_places(self, sites: Array, others: Array) -> bool:
        return len(sites) == len(others) and not self.matrix[sites, others].any()

    def distances(self, others: Array) -> Array:
        places = np.append(np.arange(len(self.matrix)), np.array(self.copies, int))
        return self.matrix[np.ix_(places, places[others])]

    def pairs(self, others: Array, reach: float) -> Pairs:
        return _pairs_within(self.distances(others), reach)

    def count_pairs(self, others: Array, reach: float) -> int:
        return int(np.count_nonzero(self.distances(others) <= reach))

    def places(self) -> Array:
        return np.arange(self.sites)


Geometry = Points | Tabulated


def _pairs_within(distances: Array, reach: float) -> Pairs:
    sites, places = np.nonzero(distances <= reach)
    return sites, places, distances[sites, places]


def ring(sites: int) -> Points:
    """Return a ring of sites one unit apart, with distances taken the shorter way round."""
    return Points(np.arange(float(sites))[:, None], np.array([float(sites)]))


def shared_ring(variables: list[Array]) -> Points:
    """Return one ring round which each variable's sites go once. The densest lie one unit apart."""
    length = float(max(map(len, variables)))
    positions = np.empty((sum(map(len, variables)), 1))
    for sites in variables:
        positions[sites, 0] = np.arange(len(sites)) * length / len(sites)
    return Points(positions, np.array([length]))
