"""The variables of the statistics, piece by piece, so that they can be written as they come."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modelerror.archives.compute.solvers import Solver
from modelerror.archives.compute.streams import Fit
from modelerror.archives.compute.tallies import Tally
from modelerror.archives.compute.warning_texts import warnings_of
from modelerror.archives.describe.boxes import shape_of
from modelerror.archives.describe.names import flat_name, short_name
from modelerror.archives.describe.namespace import Namespace
from modelerror.archives.match.increment_plan import IncrementPlan, Increments
from modelerror.archives.match.stored_statistics import origin_attribute
from modelerror.archives.match.time_groups import TimeGroups
from modelerror.base.errors import InputError
from modelerror.kernels.arrays import Array


class GridVariable(NamedTuple):
    sizes: dict[str, int]
    number_type: str
    attrs: dict[str, Any]


class Piece(NamedTuple):
    name: str  # of a grid variable
    where: tuple
    values: Array


def _about(long_name: str, units: str = "") -> dict[str, Any]:
    return {"long_name": long_name, "units": units} if units else {"long_name": long_name}


class Statistics:
    """First the `grid_variables`, from `pieces`; then the `rest`. All are scaled by `ratio`."""

    def __init__(
        self, plan: IncrementPlan, groups: TimeGroups, solver: Solver, ratio: float
    ) -> None:
        self._plan, self._groups, self._solver, self._ratio = plan, groups, solver, ratio
        self._namespace = Namespace(reserved=["mode", "state", "state_2", *groups.axes])
        self.grid_variables: dict[str, GridVariable] = {}
        self._tallies = {}
        for name, variable in plan.variables.items():
            self._declare(variable)
            self._tallies[name] = Tally(groups, solver.modes)

    def _declare(self, variable: Increments) -> None:
        name, layout, units = variable.name, variable.layout, variable.layout.units
        names = self._namespace.add(layout)
        grid = {names[dim]: size for dim, size in layout.sizes.items()}
        sizes = self._groups.sizes | grid
        with_modes = self._groups.sizes | {"mode": self._solver.modes} | grid
        squared = units if units in ("", "1") else f"({units})^2"

        def declare(suffix: str, long_name: str, units: str, on: dict[str, int] = sizes) -> None:
            number_type = "i4" if suffix == "count" else "f8"
            self.grid_variables[f"{name}_{suffix}"] = GridVariable(
                on, number_type, _about(long_name, units)
            )

        declare("bias", f"b_m of {name}: mean of analysis - forecast", units)
        declare("variance", f"diagonal of P_m for {name}", squared)
        declare("factor", f"modes of P_m for {name}", units, with_modes)
        declare("remainder", f"variance of {name} that the modes leave", squared)
        declare("count", f"times at which {name} has a value", "1")
        if variable.level_dims is not None:
            declare(
                "slope", f"change in the increment of {name} for each unit of its forecast", "1"
            )
            for suffix, word in {"mean": "mean", "min": "least", "max": "greatest"}.items():
                declare(
                    f"forecast_{suffix}", f"{word} forecast of {name} in the slope's fit", units
                )
        origin = origin_attribute(_forecast_name(variable), layout, names)
        self.grid_variables[f"{name}_bias"].attrs["origin"] = origin

    def pieces(self) -> Iterator[Piece]:
        for group, (variable, box), fit, factor in self._solver.results():
            fit, factor = self._scaled(fit, factor)
            if group in self._solver.covariances:
                remainder = 0 * fit.mean
            else:
                in_modes = np.einsum("mi,mi->i", factor, factor)
                remainder = (fit.variance - in_modes).clip(0)
            self._tallies[variable.name].add(group, fit, factor, remainder)
            flat = {
                "bias": fit.mean,
                "variance": fit.variance,
                "remainder": remainder,
                "count": fit.counts,
            }
            if fit.line:
                flat |= fit.line._asdict()
            for suffix, values in flat.items():
                index = (*group, *box.values())
                yield Piece(f"{variable.name}_{suffix}", index, values.reshape(shape_of(box)))
            factor = factor.reshape(-1, *shape_of(box))
            yield Piece(f"{variable.name}_factor", (*group, slice(None), *box.values()), factor)

    def _scaled(self, fit: Fit, factor: Array) -> tuple[Fit, Array]:
        """And with as many modes as the group that has the most."""
        mean = fit.mean * self._ratio
        factor *= self._ratio
        if fit.line:
            fit.line.slope[...] *= self._ratio
        if absent := self._solver.modes - len(factor):
            factor = np.vstack([factor, np.tile(0 * mean, (absent, 1))])
        return fit._replace(mean=mean, variance=fit.variance * self._ratio**2), factor

    def late_attributes(self) -> dict[str, dict[str, Any]]:
        """Of the grid variables: what is known only once all pieces are."""
        attrs = {}
        for name, tally in self._tallies.items():
            if not tally.points:
                raise InputError(f"{name!r} has no point with values at two times, in all members")
            for suffix, values in tally.attributes(self._solver.skills[name]).items():
                if f"{name}_{suffix}" in self.grid_variables:
                    attrs[f"{name}_{suffix}"] = values
        return attrs

    def rest(self) -> xr.Dataset:
        """The coordinates and the small variables."""
        axes, fraction = self._groups.axes, self._variance_fraction()
        rest = xr.Dataset()
        about = _about("share of the weighted variance", "1")
        rest["variance_fraction"] = (*axes, "mode"), fraction, about
        rest.coords["mode"] = (
            "mode",
            np.arange(1, self._solver.modes + 1),
            _about("mode number", "1"),
        )
        for key, labels in axes.items():
            rest.coords[key] = key, labels, _about(f"{key} of the valid time")
        rest.coords.update(self._namespace.coords)
        if (covariance := self._covariance()) is not None:
            about = _about("P_m over the unmasked values, variable after variable")
            rest["covariance"] = (*axes, "state", "state_2"), covariance, about
        kept = np.mean([fraction[group].sum() for group in self._groups.times])
        rest.attrs["variance_kept"] = float(kept) if fraction.any() else 1.0
        rest.attrs["warnings"] = "\n".join(warnings_of(self._plan, self._solver))
        if axes:
            rest.attrs["by"] = " ".join(axes)
        return rest

    def _variance_fraction(self) -> Array:
        """Each mode's share, in the mean over the variables that vary."""
        in_modes = np.array([tally.in_modes for tally in self._tallies.values()])
        totals = np.array([tally.in_group for tally in self._tallies.values()])
        shares = (in_modes / np.where(totals > 0, totals, 1)).sum(axis=0)
        return shares / np.maximum((totals > 0).sum(axis=0), 1)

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
    """The name that `perturb` looks for: the stored one, unless the user gave another."""
    stored = variable.terms[-1].name
    return stored if variable.name in (short_name(stored), flat_name(stored)) else variable.name
