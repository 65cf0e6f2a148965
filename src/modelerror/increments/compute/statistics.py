"""The variables of the statistics, piece by piece, so that they can be written as they come."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.increments.compute import suspects
from modelerror.increments.compute.judging import Skill
from modelerror.increments.compute.solvers import Solver
from modelerror.increments.compute.streams import Fit
from modelerror.increments.describe.boxes import shape_of
from modelerror.increments.describe.names import flat_name, short_name
from modelerror.increments.describe.namespace import Namespace
from modelerror.increments.match.increment_plan import IncrementPlan, Increments
from modelerror.increments.match.stored_statistics import origin_attribute
from modelerror.increments.match.time_groups import GroupIndex, TimeGroups
from modelerror.kernels.arrays import Array
from modelerror.kernels.screening import RATIO, outlying

_DOMINANT = 0.25  # the share of the variance from which a few times get a warning
_HARMFUL = 0.005  # the share of the mean square by which a correction must raise it, to get one


class GridVariable(NamedTuple):
    sizes: dict[str, int]
    number_type: str
    attrs: dict[str, Any]


class Piece(NamedTuple):
    name: str  # of a grid variable
    where: tuple
    values: Array


@dataclass
class _Tally:
    """Sums over the points and groups of one variable."""

    in_modes: Array  # (*group, mode): the variance in each
    in_group: Array  # (*group, 1): all variance
    fewest: int  # times behind a point
    points: int = 0
    with_gaps: int = 0
    bias: float = 0.0
    bias_squares: float = 0.0
    remainder: float = 0.0
    slope: float = 0.0

    def add(self, group: GroupIndex, fit: Fit, factor: Array, remainder: Array, times: int) -> None:
        valid = np.isfinite(fit.mean)
        counts = fit.counts[valid]
        self.points += len(counts)
        self.with_gaps += int((counts < times).sum())
        self.fewest = int(counts.min(initial=self.fewest))
        self.bias += float(np.nansum(fit.mean))
        self.bias_squares += float(np.nansum(fit.mean**2))
        self.remainder += float(np.nansum(remainder))
        if fit.line:
            self.slope += float(np.nansum(fit.line.slope))
        for number, mode in enumerate(factor):
            present = mode if len(counts) == len(mode) else mode[valid]
            self.in_modes[(*group, number)] += np.einsum("i,i", present, present)
        self.in_group[group] += np.nansum(fit.variance)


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
            shape = groups.sizes.values()
            in_modes, in_group = np.zeros((*shape, solver.modes)), np.zeros((*shape, 1))
            self._tallies[name] = _Tally(in_modes, in_group, plan.count)

    def _declare(self, variable: Increments) -> None:
        name, layout, units = variable.name, variable.layout, variable.layout.units
        names = self._namespace.add(layout)
        grid = {names[dim]: size for dim, size in layout.sizes.items()}
        sizes = self._groups.sizes | grid
        with_modes = self._groups.sizes | {"mode": self._solver.modes} | grid
        squared = units if units in ("", "1") else f"({units})^2"
        origin = {"origin": origin_attribute(_forecast_name(variable), layout, names)}
        declared = {
            "bias": (
                sizes,
                "f8",
                _about(f"b_m of {name}: mean of analysis - forecast", units) | origin,
            ),
            "variance": (sizes, "f8", _about(f"diagonal of P_m for {name}", squared)),
            "factor": (with_modes, "f8", _about(f"modes of P_m for {name}", units)),
            "remainder": (sizes, "f8", _about(f"variance of {name} that the modes leave", squared)),
            "count": (sizes, "i4", _about(f"times at which {name} has a value", "1")),
        }
        if variable.level_dims is not None:
            slope = f"change in the increment of {name} for each unit of its forecast"
            declared["slope"] = sizes, "f8", _about(slope, "1")
            for suffix, word in {"mean": "mean", "min": "least", "max": "greatest"}.items():
                about = _about(f"{word} forecast of {name} that the slope was fitted to", units)
                declared[f"forecast_{suffix}"] = sizes, "f8", about
        for suffix, parts in declared.items():
            self.grid_variables[f"{name}_{suffix}"] = GridVariable(*parts)

    def pieces(self) -> Iterator[Piece]:
        for group, (variable, box), fit, factor in self._solver.results():
            fit, factor = self._scaled(fit, factor)
            if group in self._solver.covariances:
                remainder = 0 * fit.mean
            else:
                in_modes = np.einsum("mi,mi->i", factor, factor)
                remainder = (fit.variance - in_modes).clip(0)
            self._tallies[variable.name].add(
                group, fit, factor, remainder, len(self._groups.times[group])
            )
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
        attrs: dict[str, dict[str, Any]] = {}
        for name, tally in self._tallies.items():
            if not tally.points:
                raise InputError(f"{name!r} has no point with values at two times, in all members")
            variance = float(tally.in_group.sum())
            attrs[f"{name}_bias"] = {
                "points": round(tally.points / len(self._groups.times)),
                "mean": tally.bias / tally.points,
                "rms": (tally.bias_squares / tally.points) ** 0.5,
            }
            attrs[f"{name}_variance"] = {
                "variance_kept": 1 - tally.remainder / (variance or 1),
                "mean": variance / tally.points,
            }
            attrs[f"{name}_count"] = {"points_with_gaps": tally.with_gaps, "fewest": tally.fewest}
            by_mean, by_line = self._explained(name)
            attrs[f"{name}_bias"]["explained"] = by_mean
            if self._plan.has_slopes:
                attrs[f"{name}_slope"] = {"mean": tally.slope / tally.points, "explained": by_line}
        return attrs

    def _explained(self, name: str) -> tuple[float, float]:
        """The share of the increments' mean square at held-out times: by the mean, and by the
        mean with the slope."""
        total = Skill(*np.sum(self._solver.skills[name], axis=0).tolist())
        squares = total.squares or 1.0
        return total.mean_gain / squares, (total.mean_gain + total.slope_gain) / squares

    def _harm(self, name: str) -> Iterator[str]:
        by_mean, by_line = self._explained(name)
        if by_mean < -_HARMFUL:
            yield (
                f"the mean of {name} makes things worse: it raises the mean square at held-out "
                f"times by {-by_mean:.1%}. `perturb --alpha-mean 0` leaves it out"
            )
        if by_line < by_mean - _HARMFUL:
            yield (
                f"the slope of {name} makes things worse: it raises the mean square at held-out "
                f"times by {by_mean - by_line:.1%}. `perturb --alpha-slope 0` leaves it out"
            )

    def rest(self) -> xr.Dataset:
        """The coordinates and the small variables."""
        axes, fraction = self._groups.axes, self._variance_fraction()
        rest = xr.Dataset(
            {
                "variance_fraction": (
                    (*axes, "mode"),
                    fraction,
                    _about("share of the weighted variance", "1"),
                )
            },
            {"mode": ("mode", np.arange(1, self._solver.modes + 1), _about("mode number", "1"))},
        )
        for key, labels in axes.items():
            rest.coords[key] = key, labels, _about(f"{key} of the valid time")
        rest.coords.update(self._namespace.coords)
        if (covariance := self._covariance()) is not None:
            about = _about("P_m over the unmasked values, variable after variable")
            rest["covariance"] = (*axes, "state", "state_2"), covariance, about
        kept = (
            np.mean([fraction[group].sum() for group in self._groups.times])
            if fraction.any()
            else 1
        )
        rest.attrs = {"variance_kept": float(kept), "warnings": "\n".join(self._warnings())}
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

    def _warnings(self) -> Iterator[str]:
        yield from self._plan.warnings
        # Without slopes the summary alone says it: a noisy mean is usual, and P_m is still of use.
        for name in self._plan.variables if self._plan.has_slopes else ():
            yield from self._harm(name)
        for name, fill in self._solver.harmless_fills.items():
            yield (
                f"{name} holds {fill:.7g}, which is absurd beside its other values. Analyses and "
                f"forecasts have it in the same places, so the increments there are zero; "
                f"{suspects.missing_flag(fill)} masks them"
            )
        energy, times = self._solver.energy, self._plan.times
        few = outlying(np.where(energy > 0, energy, np.nan))
        if few.any() and (share := energy[few].sum() / energy.sum()) > _DOMINANT:
            worst = int(energy.argmax())
            when = times.clock.label(times.values[worst]) if times else f"number {worst + 1}"
            yield (
                f"{few.sum()} of the {len(few)} times dominate the variance: they hold {share:.0%} "
                f"of it, with over {RATIO:g} times the median RMS. The largest is {when}. If the "
                "assimilation failed there, leave them out"
            )


def _forecast_name(variable: Increments) -> str:
    """The name that `perturb` looks for: the stored one, unless the user gave another."""
    stored = variable.terms[-1].name
    return stored if variable.name in (short_name(stored), flat_name(stored)) else variable.name
