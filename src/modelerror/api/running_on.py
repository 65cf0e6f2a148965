"""What the last ensemble notes in its attributes, so that the next call can go on from it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modelerror.assimilation.method import Method
from modelerror.base.durations import Interval
from modelerror.base.kernels.arrays import Array
from modelerror.systems.state import State
from modelerror.tables.cycles import Cycles


def notes_for_the_next_call(cycles: Cycles, state: State, method: Method) -> dict[str, Any]:
    notes: dict[str, Any] = {}
    if carried := method.treatment.carries:
        notes["comment"] = f"{method.name} also carries {carried}, which is not kept"
    if state.scales is not None:
        notes |= {"site_mean": state.scales.centre, "site_scale": state.scales.scale}
    times, interval = cycles.times, cycles.interval
    if times and times.labels.dtype.kind == "M":
        notes["valid_time"] = str(times.labels[-1].astype("M8[s]"))
    if interval and interval.unit:
        notes |= {"interval": interval.length, "interval_units": interval.unit}
    return notes


def ensemble_in(start: Any) -> Any:
    """`start` may be the whole result of an earlier run."""
    return start["ensemble"] if isinstance(start, xr.Dataset) and "ensemble" in start else start


def earlier_interval(start: Any) -> Interval | None:
    notes = _notes(start)
    if "interval_units" not in notes or notes["interval_units"] not in ("seconds", "months"):
        return None
    return Interval(float(notes["interval"]), notes["interval_units"])


def earlier_scales(start: Any, sites: int) -> tuple[Array, Array] | None:
    """The centre and the scale of each site. A day's observations would show quite other ones."""
    notes = _notes(start)
    if np.size(notes.get("site_scale", ())) != sites:
        return None
    return np.array(notes["site_mean"], float, ndmin=1), np.array(
        notes["site_scale"], float, ndmin=1
    )


def warn_if_out_of_step(start: Any, cycles: Cycles) -> None:
    """If the first row is not one cycle after the time of `start`."""
    valid_time, times, interval = _notes(start).get("valid_time"), cycles.times, cycles.interval
    if valid_time is None or times is None or times.labels.dtype.kind != "M" or interval is None:
        return
    seconds = (times.labels[0] - np.datetime64(valid_time)) / np.timedelta64(1, "s")
    steps = round(seconds / interval.seconds)
    if steps != 1:
        advice = "Leave out the rows that it has seen"
        if steps > 1:
            advice = "Add a row of NaN one cycle after it, to bridge the gap"
        warnings.warn(
            f"start is valid at {valid_time}, and the first row, at {times.text(0)}, was taken to "
            f"be one cycle later. {advice}",
            stacklevel=3,
        )


def _notes(start: Any) -> Mapping[Any, Any]:
    return start.attrs if isinstance(start, xr.DataArray) else {}
