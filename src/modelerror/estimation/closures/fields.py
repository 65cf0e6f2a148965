"""Compute a closure's terms that take whole fields, on a grid or through a system's features."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.grid import Grid
from modelerror.base.kernels.scales import Scales

VALUE, LAPLACIAN, BILAPLACIAN = "value", "laplacian", "bilaplacian"
SLOPE, BAND, FEATURE = "slope ", "band ", "feature "  # each is followed by its axis, number or name
Features = Mapping[str, Callable[[Ensemble], Ensemble]]


class Operand(NamedTuple):
    operator: str
    variable: int


class FieldTerm(NamedTuple):
    """A FieldTerm is a product, divided by `size`, that a variable gains at every site."""

    operands: tuple[Operand, ...]
    variable: int
    size: float = 1.0

    @property
    def feature(self) -> str | None:
        operator = self.operands[0].operator
        return operator.removeprefix(FEATURE) if operator.startswith(FEATURE) else None

    @property
    def is_multiplier(self) -> bool:
        """Tell whether the term multiplies each wave of one variable by a number."""
        operator = self.operands[0].operator
        return operator in (LAPLACIAN, BILAPLACIAN) or operator.startswith(BAND)


@dataclass(frozen=True, eq=False)
class Fields:
    """Fields evaluates terms on u, where the physical state is `centre` + `scale` · u."""

    groups: Sequence[Array]
    centre: Array
    scale: Array
    grid: Grid | None
    features: Features

    def each(self, terms: Sequence[FieldTerm], u: Ensemble) -> Iterator[tuple[Array, Ensemble]]:
        """Yield, for each term, the sites that gain it and its values there."""
        operands = _Operands(self, u)
        for term in terms:
            sites, values = operands.product(term)
            yield sites, values / term.size

    def total(self, terms: Sequence[FieldTerm], coefficients: Array, u: Ensemble) -> Ensemble:
        """Sum the terms with `coefficients`, (realization or 1, term).

        The multipliers share one Fourier transform.
        """
        operands, change = _Operands(self, u), np.zeros(u.shape)
        factors: dict[tuple[int, int], Array] = {}
        for term, amounts in zip(terms, coefficients.T, strict=True):
            if not amounts.any():
                continue
            if term.is_multiplier:
                (operator, source), amounts = term.operands[0], amounts / term.size
                factor = np.multiply.outer(amounts, operands.multiplier(operator))[..., None]
                factors[term.variable, source] = factors.get((term.variable, source), 0) + factor
            else:
                sites, values = operands.product(term)
                change[:, _as_slice(sites)] += (amounts / term.size)[:, None, None] * values
        for variable in sorted({target for target, _ in factors}):
            parts = [f * operands.waves(s) for (t, s), f in factors.items() if t == variable]
            sites, values = operands.flat(variable, operands.grid.points(sum(parts[1:], parts[0])))
            change[:, _as_slice(sites)] += values
        return change

    @cached_property
    def pattern(self) -> Array:
        """Return what u lacks of the field: each site's centre, less its variable's mean."""
        pattern = self.centre.copy()
        for sites in self.groups:
            pattern[sites] -= pattern[sites].mean()
        return (pattern / self.scale)[:, None]


def fields_of(
    sites: int,
    scales: Scales | None,
    centre: float,
    scale: float,
    grid: Grid | None,
    features: Features,
) -> Fields:
    """Return the Fields for u = (x − `centre`) / `scale`, with x in the units of `scales`."""
    scales = scales or Scales({"": np.arange(sites)}, np.zeros(sites), np.ones(sites))
    groups = list(scales.variables.values())
    return Fields(
        groups, scales.centre + scales.scale * centre, scales.scale * scale, grid, features
    )


class _Operands:
    """This computes the operands of one ensemble, each only once."""

    def __init__(self, fields: Fields, u: Ensemble) -> None:
        self.fields, self.u = fields, u
        self._operands: dict[Operand, Array] = {}
        self._waves: dict[int, Array] = {}
        self._features: dict[str, Ensemble] = {}

    @property
    def grid(self) -> Grid:
        assert self.fields.grid is not None
        return self.fields.grid

    def product(self, term: FieldTerm) -> tuple[Array, Ensemble]:
        if term.feature is not None:
            sites = self.fields.groups[term.variable]
            return sites, self._feature(term.feature)[:, _as_slice(sites)]
        first, *others = map(self._operand, term.operands)
        for other in others:
            first = first * other
        return self.flat(term.variable, first)

    def flat(self, variable: int, field: Array) -> tuple[Array, Ensemble]:
        return self.grid.sites[variable].ravel(), field.reshape(len(field), -1, field.shape[-1])

    def waves(self, variable: int) -> Array:
        if variable not in self._waves:
            self._waves[variable] = self.grid.waves(self._values[variable])
        return self._waves[variable]

    def multiplier(self, operator: str) -> Array:
        if operator.startswith(BAND):
            return self.grid.bands[int(operator.removeprefix(BAND))]
        return self.grid.laplacian if operator == LAPLACIAN else self.grid.laplacian**2

    @cached_property
    def _values(self) -> Array:
        return self.grid.fields(self.u + self.fields.pattern)

    def _operand(self, operand: Operand) -> Array:
        operator, variable = operand
        if operator == VALUE:
            return self._values[variable]
        if operand not in self._operands:
            if operator.startswith(SLOPE):
                field = self.grid.slope(self._values[variable], int(operator.removeprefix(SLOPE)))
            else:
                field = self.grid.points(
                    self.multiplier(operator)[..., None] * self.waves(variable)
                )
            self._operands[operand] = field
        return self._operands[operand]

    def _feature(self, name: str) -> Ensemble:
        if name not in self._features:
            physical = self.fields.centre[:, None] + self.fields.scale[:, None] * self.u
            self._features[name] = self.fields.features[name](physical)
        return self._features[name]


def _as_slice(sites: Array) -> Array | slice:
    """Return consecutive sites as a slice, which is many times quicker than a list."""
    if (sites[1:] - sites[:-1] == 1).all():
        return slice(sites[0], sites[-1] + 1)
    return sites
