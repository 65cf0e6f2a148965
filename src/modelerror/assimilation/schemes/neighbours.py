"""A local filter holds its localization as lists of neighbours."""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.lanes import WIDTH


class Neighbours(NamedTuple):
    """This lists the rows of the ensemble that each observation reaches, and their weights Ω."""

    starts: Array  # (observation + 1,), into the other two
    rows: Array
    weights: Array


class Groups(NamedTuple):
    """This holds places in groups of eight, each with the observations that reach any of them.

    Rows that lie at one place are in one lane, layer upon layer, and share their analysis.
    """

    rows: Array  # (layer, lane); -1 where there is none
    layers: Array  # (group + 1,), into `rows`
    starts: Array  # (group + 1,), into the other two
    near: Array  # observations
    roots: Array  # (place in `near`, lane): √Ω
    fullest: Array  # (group,): the most observations that reach one of its places
    first_there: Array  # (observation,): the first that lies at the same place


def with_global_rows(
    rows: Array, observations: Array, weights: Array, sites: int, extra: int, count: int
) -> tuple[Array, Array, Array]:
    """Add `extra` rows of parameters after the sites, which every observation reaches in full."""
    kept, (extra_rows, their_observations) = weights > 0, np.indices((extra, count)).reshape(2, -1)
    return (
        np.append(rows[kept], sites + extra_rows),
        np.append(observations[kept], their_observations),
        np.append(weights[kept], np.ones(len(extra_rows))),
    )


def neighbours(rows: Array, observations: Array, weights: Array, count: int) -> Neighbours:
    order = np.lexsort((rows, observations))
    return Neighbours(
        np.searchsorted(observations[order], np.arange(count + 1)), rows[order], weights[order]
    )


def groups(rows: Array, observations: Array, weights: Array, places: Array, spots: Array) -> Groups:
    """Sort the rows and their nearby observations into groups of eight places.

    `places` numbers each row's place, such that consecutive numbers lie close together. `spots`
    numbers each observation's place.

    `spots` numbers that of each observation.
    """
    group, lane = np.divmod(places, WIDTH)
    by_place = np.argsort(places, kind="stable")
    depth = np.empty(len(places), np.intp)
    depth[by_place] = np.arange(len(places)) - np.searchsorted(places[by_place], places[by_place])
    layers = np.zeros(group.max() + 2, np.intp)
    np.maximum.at(layers, group + 1, depth + 1)
    layers = np.cumsum(layers)
    stacked = np.full((layers[-1], WIDTH), -1)
    stacked[layers[group] + depth, lane] = np.arange(len(places))

    count = len(spots)
    keys, at = np.unique(group[rows] * count + observations, return_inverse=True)
    roots = np.zeros((len(keys), WIDTH))
    roots[at, lane[rows]] = np.sqrt(weights)
    starts = np.searchsorted(keys // count, np.arange(len(layers)))
    reached = np.cumsum(np.vstack([np.zeros(WIDTH, np.intp), roots > 0]), axis=0)
    fullest = np.diff(reached[starts], axis=0).max(axis=1)
    _, firsts, numbers = np.unique(spots, return_index=True, return_inverse=True)
    return Groups(stacked, layers, starts, keys % count, roots, fullest, firsts[numbers])


def with_own_places(places: Array, extra: int) -> Array:
    """Append a place for each of `extra` further rows, in groups apart from the sites."""
    first = (places.max() // WIDTH + 1) * WIDTH
    return np.append(places, first + np.arange(extra))
