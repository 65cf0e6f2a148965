"""The last ensemble notes its time and scales, for a new run that takes it as `start`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modelerror.base.durations import Interval
from modelerror.base.kernels.arrays import Array
from modelerror.systems.state import State
from modelerror.tables.clock import RunClock
from modelerror.tables.dates import plain_times
from modelerror.tables.observations import Observations


def notes_for_start(clock: RunClock, state: State) -> dict[str, Any]:
    notes: dict[str, Any] = {}
    if state.scales is not None:
        notes |= {"site_mean": state.scales.centre, "site_scale": state.scales.scale}
    if clock.labels is not None and clock.labels.dtype.kind == "M":
        notes["valid_time"] = str(clock.labels[-1].astype("M8[s]"))
    elif clock.times is not None and clock.times.kind == "numbers":
        notes["valid_time"] = clock.times.numbers[-1]
    if clock.interval:
        notes |= {"interval": clock.interval.length, "interval_units": clock.interval.unit or "1"}
    return notes


def earlier_interval(start: Any) -> Interval | None:
    notes = _notes(start)
    if "interval_units" not in notes or notes["interval_units"] not in ("seconds", "months"):
        return None
    return Interval(float(notes["interval"]), notes["interval_units"])


def earlier_scales(start: Any, sites: int) -> tuple[Array, Array] | None:
    """Return each site's centre and scale. A day's observations would show quite other ones."""
    notes = _notes(start)
    if np.size(notes.get("site_scale", ())) != sites:
        return None
    return np.array(notes["site_mean"], float, ndmin=1), np.array(
        notes["site_scale"], float, ndmin=1
    )


def warn_if_out_of_step(start: Any, observations: Observations) -> None:
    """Warn if the first row is not one cycle after the time of `start`."""
    notes, times = _notes(start), observations.cycles.times
    if "valid_time" not in notes or times is None or not observations.table.is_timed:
        return
    is_date = isinstance(notes["valid_time"], str)
    valid = plain_times(np.array([notes["valid_time"]], "M8[s]" if is_date else float))
    interval = observations.cycles.interval
    step = notes.get("interval") if interval is None else interval.seconds
    if valid.kind != times.kind or step is None:
        return
    if round((times.numbers[0] - valid.numbers[0]) / step) != 1:
        warnings.warn(
            f"start is valid at {notes['valid_time']}, and the first row, at {times.text(0)}, was "
            "taken to be one cycle later. To go on with that run, give it as `resume`, which takes "
            "skipped rows as gaps and leaves out the rows that it has seen",
            stacklevel=3,
        )


def _notes(start: Any) -> Mapping[Any, Any]:
    return start.attrs if isinstance(start, xr.DataArray) else {}
