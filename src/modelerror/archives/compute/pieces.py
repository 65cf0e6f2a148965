"""Make the variables of the statistics piece by piece, so that they can be written as they come."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modelerror.archives.compute.solvers import Solver
from modelerror.archives.compute.warning_texts import warnings_of
from modelerror.archives.describe.names import flat_name, short_name
from modelerror.archives.describe.namespace import Namespace
from modelerror.archives.match.increment_plan import IncrementPlan, Increments
from modelerror.archives.match.stored_statistics import origin_attribute
from modelerror.archives.match.time_groups import TimeGroups
from modelerror.base.boxes import shape_of
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.write_statistics import about, attributes_of, whole_state_variables
from modelerror.estimation.statistics.totals import Totals, variance_fractions


class GridVariable(NamedTuple):
    sizes: dict[str, int]
    number_type: str
    attrs: dict[str, Any]


class Piece(NamedTuple):
    name: str  # of a grid variable
    where: tuple
    values: Array


class Pieces:
    """This gives first the `grid_variables`, from `pieces`, and then the `rest`.

    All are scaled by `ratio`.
    """

    def __init__(
        self, plan: IncrementPlan, groups: TimeGroups, solver: Solver, ratio: float
    ) -> None:
        self._plan, self._groups, self._solver, self._ratio = plan, groups, solver, ratio
        self._namespace = Namespace(reserved=["mode", "state", "state_2", *groups.axes])
        self.grid_variables: dict[str, GridVariable] = {}
        self._totals: dict[str, Totals] = {}
        times = np.zeros(tuple(groups.sizes.values()), int)
        for group, numbers in groups.times.items():
            times[group] = len(numbers)
        for name, variable in plan.variables.items():
            self._declare(variable)
            self._totals[name] = Totals(times, solver.modes)

    def _declare(self, variable: Increments) -> None:
        name, layout, units = variable.name, variable.layout, variable.layout.units
        names = self._namespace.add(layout)
        grid = {names[dim]: size for dim, size in layout.sizes.items()}
        sizes = self._groups.sizes | grid
        with_modes = self._groups.sizes | {"mode": self._solver.modes} | grid
        for suffix, attrs in attributes_of(name, units, variable.level_dims is not None).items():
            number_type = "i4" if suffix == "count" else "f8"
            dims = with_modes if suffix == "factor" else sizes
            self.grid_variables[f"{name}_{suffix}"] = GridVariable(dims, number_type, attrs)
        origin = origin_attribute(_forecast_name(variable), layout, names)
        self.grid_variables[f"{name}_bias"].attrs["origin"] = origin

    def pieces(self) -> Iterator[Piece]:
        for group, block, fit, factor in self._solver.results():
            fit = fit.scaled(self._ratio)
            factor *= self._ratio
            if absent := self._solver.modes - len(factor):  # another group has more modes
                factor = np.vstack([factor, np.tile(0 * fit.mean, (absent, 1))])
            fields = fit.fields(factor, is_whole=group in self._solver.covariances)
            self._totals[block.name].add(group, fit, factor, fields["remainder"])
            for suffix, values in fields.items():
                modes = [slice(None)] if suffix == "factor" else []
                shaped = values.reshape(values.shape[:-1] + shape_of(block.box))
                yield Piece(f"{block.name}_{suffix}", (*group, *modes, *block.box.values()), shaped)

    def late_attributes(self) -> dict[str, dict[str, Any]]:
        """Of the grid variables: what is known only once all pieces are."""
        attrs = {}
        for name, totals in self._totals.items():
            if not totals.points:
                raise InputError(f"{name!r} has no point with values at two times, in all members")
            for suffix, values in totals.attributes(self._solver.skills[name]).items():
                if f"{name}_{suffix}" in self.grid_variables:
                    attrs[f"{name}_{suffix}"] = values
        return attrs

    def rest(self) -> xr.Dataset:
        """Return the coordinates and the small variables."""
        axes, fractions = self._groups.axes, variance_fractions(self._totals.values())
        rest = whole_state_variables(fractions, self._covariance(), list(axes))
        for key, labels in axes.items():
            rest.coords[key] = key, labels, about(f"{key} of the valid time")
        rest.coords.update(self._namespace.coords)
        rest.attrs["warnings"] = "\n".join(warnings_of(self._plan, self._solver))
        if axes:
            rest.attrs["by"] = " ".join(axes)
        return rest

    def _covariance(self) -> Array | None:
        by_group = self._solver.covariances
        if len(by_group) < len(self._groups.times) or not self._solver.same_mask:
            return None
        shape = next(iter(by_group.values())).shape
        covariance = np.full((*self._groups.sizes.values(), *shape), np.nan)
        for group, values in by_group.items():
            covariance[group] = values * self._ratio**2
        return covariance


def _forecast_name(variable: Increments) -> str:
    """Return the name that `perturb` looks for: the stored one, unless the user gave another."""
    stored = variable.terms[-1].name
    return stored if variable.name in (short_name(stored), flat_name(stored)) else variable.name
