"""A closure: a sum of products of nearby values, the same at every site, that the model gains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.jit import kernel
from modelerror.kernels.lanes import WIDTH, aligned, load, store, zeros
from modelerror.kernels.scales import Scales

Model = Callable[[Ensemble], Ensemble]
Pieces = Sequence[tuple[Model, float]]  # a cycle of the model in turn, each with its share
ABSENT = 2**30  # in place of an offset: a factor of 1


@dataclass(frozen=True, eq=False)
class Closure:
    """In one cycle site i gains Σ_t coefficient_t · Π_f u[i + offset_{t, f}].

    u is the state held within `limits`, less `centre`, over `scale`. Beyond the range that it
    was learned on the closure so stays bounded, and cannot blow the model up by itself.
    With `scales` each variable has coefficients of its own, which act in those standard units.
    """

    offsets: Array  # (term, 3)
    coefficients: Array  # (variable × term,)
    centre: float
    scale: float
    limits: tuple[float, float]
    in_tendency: bool
    conserving: bool = False  # whether the mean over sites is taken out of the gain
    scales: Scales | None = None

    def seen_from(self, scales: Scales | None) -> "Closure":
        """The same closure, for states in the standard units of `scales`."""
        return replace(self, scales=self.scales and self.scales.seen_from(scales))

    def features(self, states: Array) -> Array:
        """(term, site, state)"""
        u = (states.clip(*self.limits) - self.centre) / self.scale
        factors = {each: np.roll(u, -each, axis=0) for each in np.unique(self.offsets)}
        factors[ABSENT] = np.ones_like(u)
        return np.array([factors[a] * factors[b] * factors[c] for a, b, c in self.offsets])

    def advance(
        self, model: Model, pieces: Pieces, ensemble: Ensemble, varied: Array | None = None
    ) -> Ensemble:
        """One cycle. `varied` gives each member its coefficients, (realization, term, member).

        In the tendency it acts by Strang splitting: half a share before each piece, half after.
        """
        coefficients = self.coefficients[None, :, None] if varied is None else varied

        def add(states: Ensemble, share: float) -> Ensemble:
            if self.scales is None:
                return self._gained(share, states, coefficients)
            return self.scales.by_variable(partial(self._gained, share), states, coefficients)

        if not self.in_tendency:
            return add(model(ensemble), 1.0)
        before = 0.0
        for piece, share in pieces or [(model, 1.0)]:
            ensemble, before = piece(add(ensemble, (before + share) / 2)), share
        return add(ensemble, before / 2)

    def _gained(self, share: float, states: Ensemble, coefficients: Array) -> Ensemble:
        states, coefficients = np.ascontiguousarray(states), np.ascontiguousarray(coefficients)
        form = self.centre, self.scale, self.limits, self.conserving
        _add(states, self.offsets, coefficients, share, *form)
        return states


@kernel
def _add(
    ensemble: Ensemble,
    offsets: Array,
    coefficients: Array,
    share: float,
    centre: float,
    scale: float,
    limits: tuple,
    conserving: bool,
) -> None:
    runs, sites, members = ensemble.shape
    reach = 0
    for offset in offsets.flat:
        reach = max(reach, abs(offset) if offset != ABSENT else 0)
    # The ring with its ends repeated, then as many ones, which an absent factor points to.
    u, theta = aligned(1, 2 * (sites + reach), WIDTH)[0], aligned(1, len(offsets), WIDTH)[0]
    change = aligned(1, sites, WIDTH)[0]
    u[sites + 2 * reach :] = 1.0
    starts = np.where(offsets == ABSENT, sites + 2 * reach, offsets + reach)
    for run in range(runs):
        x, own = ensemble[run], coefficients[min(run, len(coefficients) - 1)]
        for first in range(0, members, WIDTH):
            width = min(WIDTH, members - first)
            for term in range(len(offsets)):
                for lane in range(width):
                    theta[term, lane] = share * own[term, min(first + lane, own.shape[1] - 1)]
            for i in range(sites):
                for lane in range(width):
                    held = min(max(x[i, first + lane], limits[0]), limits[1])
                    u[reach + i, lane] = (held - centre) * (1 / scale)
                store(change, i, 0, zeros())
            for i in range(reach):
                store(u, i, 0, load(u, sites + i, 0))
                store(u, reach + sites + i, 0, load(u, reach + i, 0))
            for term in range(len(offsets)):
                a, b, c, factor = (
                    starts[term, 0],
                    starts[term, 1],
                    starts[term, 2],
                    load(theta, term, 0),
                )
                for i in range(sites):
                    product = load(u, a + i, 0) * load(u, b + i, 0) * load(u, c + i, 0)
                    store(change, i, 0, load(change, i, 0) + factor * product)
            if conserving:
                mean = zeros()
                for i in range(sites):
                    mean = mean + load(change, i, 0) * (1 / sites)
                for i in range(sites):
                    store(change, i, 0, load(change, i, 0) - mean)
            for i in range(sites):
                for lane in range(width):
                    x[i, first + lane] += change[i, lane]
