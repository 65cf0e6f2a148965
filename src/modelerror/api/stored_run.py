"""Store all that a run needs to go on in its result, and read that back for `resume`.

It lies in the attributes of the variable `filter_state`, as `base.attributes` lays them out.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.api.arguments import Arguments
from modelerror.api.checks import described_state
from modelerror.api.given_estimates import dataset_of
from modelerror.api.inputs import EarlierInputs, Inputs, ObservationErrors
from modelerror.api.layout import RunLayout
from modelerror.api.prepared_filter import PreparedFilter
from modelerror.assimilation.cycle import FilterSnapshot
from modelerror.assimilation.method import Method
from modelerror.base.attributes import from_attributes, to_attributes
from modelerror.base.durations import Interval
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.noise import Stream
from modelerror.systems.own_model import Forcing
from modelerror.tables.clock import RunClock
from modelerror.tables.columns import Columns
from modelerror.tables.labels import Axis

VARIABLE = "filter_state"
FORMAT_VERSION = 5
# The arguments that are stored as they were given. Functions and tables are given again.
_AS_GIVEN = ("settings", "distance", "bounds", "grid", "vectorized")


def filter_state(
    result: xr.Dataset, prepared: PreparedFilter, inputs: Inputs, given: Arguments, clock: RunClock
) -> xr.Variable:
    """Return the variable that lets `result` be resumed. `prepared` and `clock` are as it ends."""
    assert prepared.snapshot is not None
    layout, forcing = inputs.layout, inputs.model.forcing
    observed = layout.columns.observed
    if observed is None and given.operator is None:
        observed = np.arange(layout.state.sites)
    streams = {key: (each.states, each.drawn) for key, each in prepared.snapshot.streams.items()}
    dims = [result["ensemble"].dims[-1], result["innovation"].dims[-1]]
    stored = {
        "arguments": {
            **{name: getattr(given, name) for name in _AS_GIVEN},
            "method": prepared.method.name,
            "seed": prepared.seed,
            "sites": layout.state.sites,
            "variables": dict(layout.state.variables) or None,
            "observed": observed,
            "train": None if given.train is None else str(given.train),
        },
        "has_operator": given.operator is not None,
        "has_own_treatment": prepared.method.users_class is not None,
        "columns": layout.columns._asdict(),
        "labels": layout.labels,
        "dims": dims,
        "order": [_digest_of_labels(result, dim) for dim in dims],
        "errors": inputs.errors._replace(variance=inputs.problem.network.summary)._asdict(),
        "forcing": None if forcing is None else forcing._replace(rows=forcing.rows[:0])._asdict(),
        "clock": vars(clock),
        "last_label": _last_label(result, result["analysis"].dims[0]),
        "first": prepared.first,
        "scales": prepared.scales,
        "estimates": {name: _without_modes(each) for name, each in prepared.estimates.items()},
        "snapshot": prepared.snapshot._asdict() | {"streams": streams},
    }
    about = {"long_name": "cycles so far; its attributes hold what `resume` and `forecast` need"}
    return xr.Variable((), clock.cycles, about | to_attributes(stored))


def _without_modes(estimate: xr.Dataset) -> xr.Dataset:
    """Leave out the modes of a P_m that is held in full, since they would double its size."""
    return estimate.drop_dims("mode", errors="ignore") if "covariance" in estimate else estimate


def _last_label(result: xr.Dataset, dim: Any) -> list[str]:
    """Return the dimension's name and its last label, as text that a file does not change."""
    return [dim, *map(str, pd.Index(np.ravel(result[dim]))[-1:])] if dim in result.coords else []


def _digest_of_labels(result: xr.Dataset, dim: Any) -> str | None:
    if dim not in result.dims:
        return None
    return hashlib.sha256("\n".join(map(str, result[dim].values.tolist())).encode()).hexdigest()


@dataclass(frozen=True)
class StoredRun:
    stored: dict[str, Any]  # as `filter_state` has made it
    inputs: EarlierInputs
    diverged: Array  # by cycle of the last call

    @classmethod
    def read(cls, source: Any, name: str) -> "StoredRun":
        """Read a result of `assimilate`, or its file. `name` is the argument that gave it."""
        result = dataset_of(source, name)
        _check_whole(result, name)
        stored = from_attributes(result[VARIABLE].attrs)
        dim = stored["last_label"][0]
        if (
            _last_label(xr.decode_cf(result[[dim]]) if dim in result.coords else result, dim)
            != stored["last_label"]
        ):
            raise InputError(
                f"{name} has been cut or joined, and does not end where its filter stopped. Give "
                "the last result as `assimilate` returned it"
            )
        for dim, digest in zip(stored["dims"], stored["order"], strict=True):
            if _digest_of_labels(result, dim) != digest:
                raise InputError(
                    f"{name} has been cut, reordered or relabelled along {dim!r}. Give it as "
                    "`assimilate` returned it"
                )
        arguments = stored["arguments"]
        described = (arguments[key] for key in ("sites", "distance", "variables", "bounds", "grid"))
        site, observation = stored["dims"]
        layout = RunLayout(
            described_state(*described),
            Columns(**stored["columns"]),
            stored["labels"],
            Axis.of(result["ensemble"], site),
            Axis.of(result["innovation"], observation),
        )
        ensemble = result["ensemble"].transpose(..., site).values.astype(float)
        if ensemble.shape != stored["first"].T.shape or not np.isfinite(ensemble).all():
            raise InputError(
                f"the ensemble of {name} must be finite, and of the shape that the run has, "
                f"{stored['first'].T.shape}"
            )
        interval = stored["clock"]["interval"] and Interval(*stored["clock"]["interval"])
        clock = replace(RunClock(**stored["clock"]), interval=interval)
        forcing = stored["forcing"] and Forcing(**stored["forcing"])
        errors = ObservationErrors(**stored["errors"])
        inputs = EarlierInputs(layout, clock, ensemble, errors, forcing)
        return cls(stored, inputs, np.ravel(result.get("diverged", False)))

    def filter(self, method: Method) -> PreparedFilter:
        """Return the filter as it stopped, with any change that the user has made to `ensemble`."""
        stored = self.stored
        snapshot = FilterSnapshot(**stored["snapshot"])
        streams = {key: Stream(*each) for key, each in snapshot.streams.items()}
        state, shown = self.inputs.layout.state, self.inputs.ensemble.T[None]
        if stored["scales"] is not None:
            state = state.scaled(*stored["scales"])
        # The stored values are in standard units, and going through physical ones would round them.
        is_unchanged = state.valid(snapshot.ensemble) == shown
        ensemble = np.where(is_unchanged, snapshot.ensemble, state.bounded(state.standard(shown)))
        return PreparedFilter(
            method,
            stored["arguments"]["seed"],
            stored["first"],
            stored["scales"],
            stored["estimates"],
            snapshot._replace(ensemble=np.ascontiguousarray(ensemble), streams=streams),
        )


def _check_whole(result: xr.Dataset, name: str) -> None:
    if (
        "ensemble" in result
        and result.attrs["format_version"] < FORMAT_VERSION
        and "analysis" in result
    ):
        raise InputError(
            f"{name} comes from an earlier release, which did not store its clock, random numbers "
            "and estimates. Give it to `assimilate` as `start`; that run can then be resumed"
        )
    lacking = [each for each in (VARIABLE, "ensemble", "innovation") if each not in result]
    if lacking or "contents" not in result[VARIABLE].attrs:
        raise InputError(
            f"{name} must be a whole result of `assimilate`, and lacks "
            f"{lacking[0] if lacking else f'the attributes of {VARIABLE}'}"
        )
