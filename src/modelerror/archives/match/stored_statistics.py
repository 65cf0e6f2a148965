"""Write and read back what statistics say of the fields that they were made from."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modelerror.archives.describe.calendars import Clock, Duration
from modelerror.archives.describe.fields import Layout
from modelerror.archives.describe.levels import Level
from modelerror.archives.formats.interface import LOCK
from modelerror.archives.match.sameness import renamed
from modelerror.archives.match.time_groups import GroupIndex, label_of
from modelerror.base.boxes import Box
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.read_statistics import estimated_names, require_whole
from modelerror.estimation.statistics.regression import Line


class Estimated(NamedTuple):
    name: str  # in the statistics
    field_name: str  # in the forecasts that they were made from
    layout: Layout  # under the names that those had
    has_gaps: bool  # whether its mask changed
    has_slope: bool


def origin_attribute(field_name: str, layout: Layout, names: Mapping[str, str]) -> str:
    """Return the `origin` of a bias. `names` are those of the layout's axes in the statistics."""
    origin = {
        "field": field_name,
        "axes": {stored: name for name, stored in names.items()},
        "levels": layout.levels,
        "placement": layout.placement,
        "labels": layout.labels,
    }
    return json.dumps(origin)


class VariableStatistics(NamedTuple):
    """These are the statistics of one variable that hold at one time."""

    dataset: xr.Dataset
    name: str
    group: dict[str, int]

    def line(self, box: Box) -> Line:
        return Line(*(self.read(suffix, box) for suffix in Line._fields))

    @property
    def modes(self) -> int:
        return self.dataset.sizes["mode"]

    def read(self, suffix: str, box: Box) -> Array:
        """Read a box of `<name>_<suffix>`, flat, with the modes in front if it has any."""
        variable = self.dataset.variables[f"{self.name}_{suffix}"]
        dims = [
            dim for dim in self.dataset.variables[f"{self.name}_bias"].dims if dim not in self.group
        ]
        part = variable.isel(self.group | dict(zip(dims, box.values(), strict=True)))
        with LOCK:
            values = part.values
        if "mode" not in part.dims:
            return values.transpose(part.get_axis_num(dims)).ravel()
        return values.transpose(part.get_axis_num(["mode", *dims])).reshape(self.modes, -1)


class StoredStatistics:
    """This reads the result of `estimate`, of any release."""

    def __init__(self, dataset: xr.Dataset, label: str) -> None:
        require_whole(dataset, label)
        self.dataset, attrs = dataset, dataset.attrs
        names = estimated_names(dataset)
        self.by: list[str] = attrs.get("by", "").split()
        in_seconds = attrs["interval_units"] == "s"
        self.interval = Duration(float(attrs["interval"]), in_seconds)
        self.reanalysis_interval = Duration(float(attrs["reanalysis_interval"]), in_seconds)
        self.recipe: dict[str, Any] = json.loads(
            attrs.get("archive", '{"files": [], "choices": {}}')
        )
        # Releases that wrote no `origin` read GRIB through cfgrib.
        self.cfgrib_grids = "origin" not in dataset[f"{names[0]}_bias"].attrs
        self._labels = {key: dataset[key].values.tolist() for key in self.by}
        self._fractions = np.empty(0)
        if self.by:
            self._fractions = dataset["variance_fraction"].transpose(*self.by, ...).values
        self.variables = {name: self._estimated_variable(name) for name in names}

    def _attrs(self, name: str, suffix: str = "bias") -> Mapping[Any, Any]:
        variable = self.dataset.variables.get(f"{name}_{suffix}")
        return {} if variable is None else variable.attrs

    def _estimated_variable(self, name: str) -> Estimated:
        bias = self.dataset.variables[f"{name}_bias"]
        origin = json.loads(bias.attrs.get("origin", "{}"))
        sizes = {str(dim): size for dim, size in bias.sizes.items() if dim not in self.by}
        coords = {}
        for key in map(str, self.dataset.coords):
            coordinate = self.dataset.variables[key]
            is_own = key in origin["axes"] if origin else True
            if is_own and coordinate.dims and set(coordinate.dims) <= set(sizes):
                coords[key] = coordinate.to_base_variable().compute()
        layout = replace(
            renamed(Layout(sizes, coords), origin.get("axes", {})),
            units=str(bias.attrs.get("units", "")).strip(),
            levels={key: Level(*level) for key, level in origin.get("levels", {}).items()},
            placement=origin.get(
                "placement", json.loads(self.dataset.attrs.get("placement", "{}"))
            ),
            labels=origin.get("labels", {}),
        )
        has_gaps = bool(self._attrs(name, "count").get("points_with_gaps"))
        return Estimated(
            name, origin.get("field", name), layout, has_gaps, f"{name}_slope" in self.dataset
        )

    def group_at(self, clock: Clock | None, time: float) -> GroupIndex:
        """Where the statistics lie that hold at a valid time."""
        if not self.by:
            return ()
        if clock is None or not clock.in_seconds:
            raise InputError(
                f"the statistics are by {self.by[0]}, and the forecast has no date; give "
                "--valid-time"
            )
        labels = {key: label_of(key, clock, time) for key in self.by}
        index = []
        for key, label in labels.items():
            known = self._labels[key]
            if label not in known:
                raise InputError(
                    f"the statistics have no {key} {label}, only {known}; --valid-time takes "
                    "another"
                )
            index.append(known.index(label))
        if self._fractions.any() and not self._fractions[tuple(index)].any():
            raise InputError(f"the statistics have no times for {labels}")
        return tuple(index)

    def of(self, name: str, clock: Clock | None, time: float) -> VariableStatistics:
        group = dict(zip(self.by, self.group_at(clock, time), strict=True))
        return VariableStatistics(self.dataset, name, group)
