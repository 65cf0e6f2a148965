"""Add errors to the members of one variable, and keep count of what is worth telling."""

from collections.abc import Iterable

import numpy as np

from modelerror.archives.compute import suspects
from modelerror.archives.compute.bounds import bounds_of
from modelerror.archives.describe.fields import Field
from modelerror.archives.match.perturbation_plan import Target
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.regression import Line


class Perturber:
    def __init__(
        self, name: str, target: Target, missing: list[float | str], any_mask: bool
    ) -> None:
        self._name, self._missing = name, missing
        self._any_mask = any_mask or target.estimated.has_gaps
        self._bounds = bounds_of(target.fields[0].attrs, target.bounds)
        self._categories = suspects.Categories()
        self._without_statistics = self._with_slope = self._outside = 0
        self._absurd_value: float | None = None
        self._changed = False

    def review_bounds(self, forecasts: Iterable[Array]) -> None:
        """Before any value is changed. The `forecasts` are read only if a bound was inferred."""
        if not self._bounds.is_inferred:
            return
        least, most = np.inf, -np.inf
        for values in map(self._usable, forecasts):
            least = np.fmin.reduce(values, axis=None, initial=least)
            most = np.fmax.reduce(values, axis=None, initial=most)
        if least <= most:
            self._bounds.yield_to(least, most)

    def _usable(self, stored: Array) -> Array:
        """Return the forecast's values, with NaN for fill values that its file does not declare."""
        values = stored
        if self._missing:
            values = stored.copy()
            suspects.mask_declared(values, self._missing)
        absurd = suspects.absurd(values, self._missing)
        if absurd is None:
            return values
        self._absurd_value = float(values[absurd][0])
        return np.where(absurd, np.nan, values)

    def perturbed(
        self, stored: Array, errors: Array, line: Line | None, field: Field
    ) -> tuple[Array, bool]:
        """Return the new values, and whether any differs. It overwrites `errors`."""
        old = self._usable(stored)
        self._categories.add(old)
        if line is not None:
            errors += line.correction(old)
            self._count_outside(old, line)
        if np.isnan(errors).any():
            self._count_unknown(int((np.isnan(errors) & np.isfinite(old)).sum()), field)
            errors[np.isnan(errors)] = 0
        new = self._bounds.apply(old, np.add(old, errors, out=errors), field)
        differs = bool((new > old).any() or (new < old).any())
        self._changed |= differs
        if old is not stored:
            new = np.where(np.isnan(old), stored, new)
        return new, differs

    def _count_outside(self, old: Array, line: Line) -> None:
        used = np.isfinite(old) & (np.abs(line.slope) > 0)
        self._with_slope += int(np.count_nonzero(used))
        outside = (old < line.forecast_min) | (old > line.forecast_max)
        self._outside += int(np.count_nonzero(used & outside))

    def _count_unknown(self, count: int, field: Field) -> None:
        if count and not self._any_mask:
            raise InputError(
                f"{field.source.label}: the mask of {self._name!r} is not that of the statistics, "
                "so this may be another grid. --any-mask leaves such points as they are"
            )
        self._without_statistics += count

    def notes(self) -> list[str]:
        if not self._bounds.values:
            return [f"{self._name} has no values, and is passed over"]
        notes = self._bounds.notes(self._name)
        if self._outside:
            notes.append(
                f"{self._name}: {self._outside / self._with_slope:.0%} of the forecasts lie "
                "outside the range that the slope was fitted to, and count as its end"
            )
        if self._without_statistics:
            notes.append(
                f"{self._name}: {self._without_statistics:,} values have no statistics, and "
                "stay as they were"
            )
        return notes

    def warnings(self) -> list[str]:
        warnings = self._bounds.warnings(self._name)
        if self._absurd_value is not None:
            warnings.append(
                f"{self._name} holds {self._absurd_value:.7g}, which is absurd beside its other "
                "values. It was taken for a fill value, and stays as it was; "
                f"{suspects.missing_flag(self._absurd_value)} says so, and --missing none "
                "perturbs it"
            )
        if self._changed and (categories := self._categories.found()):
            warnings.append(
                f"{self._name} {categories}, and the perturbation breaks them. --variables names "
                "those that are to be perturbed"
            )
        return warnings
