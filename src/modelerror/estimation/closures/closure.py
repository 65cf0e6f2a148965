"""A closure is a sum of products of the state's values, which the model gains in each cycle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.lanes import WIDTH, aligned, clipped, load, store, zeros
from modelerror.base.kernels.scales import Scales
from modelerror.estimation.closures.fields import Fields, FieldTerm
from modelerror.systems.own_model import Model

Pieces = Sequence[tuple[Model, float]]  # a cycle of the model in turn, each with its share
EVERY = -1  # as a place: all sites of the variable
_GAIN_UNIT = 4  # the row of `_Layout.frame` that holds the unit of the gain


class Factor(NamedTuple):
    offset: int  # along its variable, round the end, from the place beside the site that gains
    variable: int = 0


class Term(NamedTuple):
    """A Term is a product that one site of a variable gains, or all of them alike."""

    factors: tuple[Factor, ...] = ()
    variable: int = 0
    place: int = EVERY


AnyTerm = Term | FieldTerm


def is_shared(term: AnyTerm) -> bool:
    """Tell whether all sites of the term's variable gain it."""
    return isinstance(term, FieldTerm) or term.place == EVERY


class _Layout(NamedTuple):
    """A _Layout holds the terms as arrays of site numbers, for the kernels."""

    starts: Array  # (term + 1,), into `entries`
    entries: Array  # each: the site that gains, and those of its factors; one past the last is 1
    frame: Array  # (5, site): lowest, highest, centre, 1 / scale, and the unit of the gain


@dataclass(frozen=True, eq=False)
class Closure:
    """In one cycle a site gains Σ_t coefficient_t · Π_f u[factor f of term t].

    u is the state held within `limits`, less `centre`, over `scale`. Beyond the range that it
    was learned on the closure so stays bounded. With `scales` all is in those standard units.
    """

    terms: tuple[AnyTerm, ...]
    coefficients: Array  # (term,), or (realization, term)
    centre: float
    scale: float
    limits: tuple[float, float]
    in_tendency: bool = False
    conserving: bool = False  # whether the mean over sites is taken out of the gain
    scales: Scales | None = None
    fields: Fields | None = None  # for its FieldTerms
    _layouts: dict[int, _Layout] = field(default_factory=dict, init=False, repr=False)

    def standardized(self, scales: Scales | None) -> "Closure":
        """Return the same closure, for states in the standard units of `scales`."""
        return replace(self, scales=self.scales and self.scales.standardized(scales))

    def add_features(self, columns: Ensemble, first: int, states: Array, amounts: Array) -> None:
        """Column `first` + t gains what term t adds to `states`, with `amounts` as coefficients.

        `states` is (realization, site), and `amounts` (realization, term).
        """
        layout = self._layout(states.shape[1])
        _add_features(
            columns, first, states, np.ascontiguousarray(amounts), self.conserving, *layout
        )
        if not self._field_terms:
            return
        assert self.fields is not None
        u = _scaled(states[..., None], layout.frame)
        by_term = self.fields.each(list(self._field_terms.values()), u)
        for number, (sites, values) in zip(self._field_terms, by_term, strict=True):
            gain = amounts[:, number, None] * layout.frame[_GAIN_UNIT, sites] * values[..., 0]
            if self.conserving:
                gain -= gain.mean(axis=1, keepdims=True)
            columns[:, sites, first + number] += gain

    def add(self, states: Ensemble, share: float) -> Ensemble:
        """Add `share` of a cycle's gain to the states, possibly in place."""
        states, coefficients = np.ascontiguousarray(states), np.atleast_2d(self.coefficients)
        layout = self._layout(states.shape[1])
        of_fields = self._field_gain(states, share * coefficients, layout.frame)
        _add(states, share * coefficients, self.conserving, *layout)
        if of_fields is not None:
            states += of_fields
        return states

    @cached_property
    def _field_terms(self) -> dict[int, FieldTerm]:
        return {n: term for n, term in enumerate(self.terms) if isinstance(term, FieldTerm)}

    def _field_gain(self, states: Ensemble, coefficients: Array, frame: Array) -> Ensemble | None:
        amounts = coefficients[:, list(self._field_terms)]
        if not amounts.any():
            return None
        assert self.fields is not None
        gain = self.fields.total(list(self._field_terms.values()), amounts, _scaled(states, frame))
        gain *= frame[_GAIN_UNIT, :, None]
        return gain - gain.mean(axis=1, keepdims=True) if self.conserving else gain

    def advance(
        self,
        model: Model,
        pieces: Pieces,
        ensemble: Ensemble,
        add: Callable[[Ensemble, float], Ensemble] | None = None,
    ) -> Ensemble:
        """Advance the ensemble by one cycle. `add` stands in for the method of that name.

        In the tendency it acts by Strang splitting: half a share before each piece, half after.
        """
        add = add or self.add
        if not self.in_tendency:
            return add(model(ensemble), 1.0)
        before = 0.0
        for piece, share in pieces or [(model, 1.0)]:
            ensemble, before = piece(add(ensemble, (before + share) / 2)), share
        return add(ensemble, before / 2)

    def _layout(self, sites: int) -> _Layout:
        if sites not in self._layouts:
            groups = list(self.scales.variables.values()) if self.scales else [np.arange(sites)]
            self._layouts[sites] = _Layout(*_term_entries(self.terms, groups), self._frame(sites))
        return self._layouts[sites]

    def _frame(self, sites: int) -> Array:
        zero, unit = np.zeros(sites), np.ones(sites)
        if self.scales:
            zero, unit = self.scales.centre, self.scales.scale
        levels = [zero + unit * value for value in (*self.limits, self.centre)]
        return np.array([*levels, 1 / (unit * self.scale), unit])


def _scaled(states: Ensemble, frame: Array) -> Ensemble:
    """Return u: the states clipped to the limits, less the centre, over the scale."""
    low, high, centre, inverse, _ = frame[..., None]
    return (states.clip(low, high) - centre) * inverse


def _term_entries(terms: Sequence[AnyTerm], groups: Sequence[Array]) -> tuple[Array, Array]:
    sites = sum(map(len, groups))
    width = max([3, *(len(term.factors) for term in terms if isinstance(term, Term))])
    parts = [np.empty((0, 1 + width), np.uint32)]
    for term in terms:
        if isinstance(term, FieldTerm):
            parts.append(parts[0])
            continue
        factors, variable, place = term
        count = len(groups[variable])
        places = np.arange(count) if place == EVERY else np.array([place])
        entries = np.full((len(places), 1 + width), sites, np.uint32)
        entries[:, 0] = groups[variable][places]
        for column, factor in enumerate(factors, start=1):
            theirs = groups[factor.variable]
            entries[:, column] = theirs[
                (places * len(theirs) // count + factor.offset) % len(theirs)
            ]
        parts.append(entries)
    return np.cumsum([len(part) for part in parts]), np.concatenate(parts)


@kernel
def _add_features(
    columns: Ensemble,
    first: int,
    states: Array,
    amounts: Array,
    conserving: bool,
    starts: Array,
    entries: Array,
    frame: Array,
) -> None:
    """Column `first` + t gains amount_t · Π_f u[factor f of term t]: each term's effect apart."""
    (runs, sites), terms = states.shape, len(starts) - 1
    u, means = np.ones(sites + 1), np.empty(terms)
    for run in range(runs):
        x = columns[run]
        for i in range(sites):
            u[i] = (min(max(states[run, i], frame[0, i]), frame[1, i]) - frame[2, i]) * frame[3, i]
        for term in range(terms):
            total = 0.0
            for at in range(starts[term], starts[term + 1]):
                product = amounts[run, term] * frame[_GAIN_UNIT, entries[at, 0]]
                product *= u[entries[at, 1]] * u[entries[at, 2]] * u[entries[at, 3]]
                for factor in range(4, entries.shape[1]):
                    product *= u[entries[at, factor]]
                x[entries[at, 0], first + term] += product
                total += product
            means[term] = total / sites
        if conserving:
            for i in range(sites):
                x[i, first : first + terms] -= means


@kernel
def _add(
    ensemble: Ensemble,
    coefficients: Array,
    conserving: bool,
    starts: Array,
    entries: Array,
    frame: Array,
) -> None:
    """Set x ← x + Σ_t θ_t Π_f u[factor f of term t], for eight members at a time.

    The terms are data, not code, so that one compiled kernel serves every form that is tried.
    """
    runs, sites, members = ensemble.shape
    u, change = aligned(1, sites + 1, WIDTH)[0], aligned(1, sites, WIDTH)[0]
    u[:] = 1.0
    for run in range(runs):
        x, theta = ensemble[run], coefficients[min(run, len(coefficients) - 1)]
        for first in range(0, members, WIDTH):
            width = min(WIDTH, members - first)
            for i in range(sites):
                low, high, centre, inverse = frame[0, i], frame[1, i], frame[2, i], frame[3, i]
                if width == WIDTH:
                    store(u, i, 0, (clipped(load(x, i, first), low, high) - centre) * inverse)
                else:
                    for lane in range(width):
                        u[i, lane] = (min(max(x[i, first + lane], low), high) - centre) * inverse
                store(change, i, 0, zeros())
            _sum_terms(change, u, theta, starts, entries)
            if conserving:
                mean = zeros()
                for i in range(sites):
                    mean = mean + load(change, i, 0) * (1 / sites)
                for i in range(sites):
                    store(change, i, 0, load(change, i, 0) - mean)
            for i in range(sites):
                if width == WIDTH:
                    store(
                        x, i, first, load(x, i, first) + frame[_GAIN_UNIT, i] * load(change, i, 0)
                    )
                else:
                    for lane in range(width):
                        x[i, first + lane] += frame[_GAIN_UNIT, i] * change[i, lane]


@kernel
def _sum_terms(change: Array, u: Array, theta: Array, starts: Array, entries: Array) -> None:
    """Add θ_t · Π u to change[site]. Each product is padded with ones to three factors or more."""
    for term in range(len(theta)):
        coefficient = theta[term]
        if coefficient == 0:
            continue
        for at in range(starts[term], starts[term + 1]):
            site = np.intp(entries[at, 0])
            product = load(u, np.intp(entries[at, 1]), 0) * load(u, np.intp(entries[at, 2]), 0)
            product = product * load(u, np.intp(entries[at, 3]), 0)
            for factor in range(4, entries.shape[1]):
                product = product * load(u, np.intp(entries[at, factor]), 0)
            store(change, site, 0, load(change, site, 0) + coefficient * product)
