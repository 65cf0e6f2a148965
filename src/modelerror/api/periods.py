"""Turn the training period, the test period and the leads into numbers of cycles."""

from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.inputs import Inputs
from modelerror.base.durations import DAY
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.tables.cycles import Cycles
from modelerror.tables.dates import with_year_first

LEAST_CYCLES = 10  # with observations, in each period
_YEAR = 365.25 * DAY


def leads_of(given: Any) -> list[int]:
    leads = np.ravel(given)
    if not leads.size or leads.dtype.kind not in "iuf" or (leads < 1).any() or (leads % 1).any():
        raise InputError(f"leads = {given!r} must be whole numbers of cycles from 1, like [1, 5]")
    return sorted({int(lead) for lead in leads})


def periods_of(inputs: Inputs, train: Any, test: Any, leads: list[int]) -> tuple[range, range]:
    """Return both periods. One that is not given is the rest, and the default is halves."""
    count = inputs.cycles.count
    testing = None if test is None else rows_of(inputs.cycles, test, "test")
    if train is not None:
        training = rows_of(inputs.cycles, train, "train")
    else:
        training = range(count // 2 if testing is None else testing.start)
    if testing is None:
        testing = range(training.stop, count)

    has_observations = np.count_nonzero(~np.isnan(inputs.values), axis=1) > 0
    for name, rows, least in [
        ("training", training, max(LEAST_CYCLES, 4 * max(leads))),
        ("test", testing, LEAST_CYCLES),
    ]:
        if has_observations[rows].sum() < least:
            raise InputError(
                f"the {name} period has observations in {has_observations[rows].sum()} cycles, and "
                f"needs them in {least} or more"
            )
    if testing.start < training.stop:
        raise InputError(
            f"the test period begins in {inputs.cycles.name(testing.start)}, and must begin after "
            f"the training period ends, in {inputs.cycles.name(training.stop - 1)}. A slice of "
            "dates or labels includes its end"
        )
    return training, testing


def rows_of(cycles: Cycles, period: Any, name: str) -> range:
    """Choose the cycles as `.sel` would by their times. Rows without times go by position."""
    times, count = cycles.times, cycles.count
    if isinstance(period, str):
        period = slice(period, period)
    if not isinstance(period, slice) or period.step not in (None, 1):
        raise InputError(f"{name} must be a slice, like slice('2000', '2008') or slice(0, 500)")
    ends = [end for end in (period.start, period.stop) if end is not None]
    are_whole = all(isinstance(end, int | np.integer) for end in ends)
    if are_whole and (times is None or times.kind != "numbers"):
        rows = range(count)[period]
        if times is not None and times.are_dates:
            _refuse_years(ends, times.dates(), name)
    elif times is None or (times.kind == "numbers" and any(isinstance(end, str) for end in ends)):
        raise InputError(f"{name} = {period}, but the observations have no dates; give numbers")
    else:
        with prefix_errors(name):
            start, stop = (
                with_year_first(end) if isinstance(end, str) else end
                for end in (period.start, period.stop)
            )
        period = slice(start, stop)
        try:
            chosen = xr.DataArray(np.arange(count), {"time": times.labels}).sel(time=period).values
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{name} cannot be read as times from {start!r} to {stop!r}; give it like "
                f"slice({times.text(0)!r}, {times.text(count - 1)!r})"
            ) from error
        rows = range(chosen[0], chosen[-1] + 1) if len(chosen) else range(0)
    if not rows:
        first, last = cycles.name(0), cycles.name(count - 1)
        if times is not None:
            first, last = times.text(0), times.text(count - 1)
        raise InputError(f"{name} = {period} holds no row; they go from {first} to {last}")
    return rows


def _refuse_years(ends: list[int], dates: list[Any], name: str) -> None:
    if ends and all(dates[0].year <= end <= dates[-1].year + 1 for end in ends):
        raise InputError(
            f"{name}: {ends[0]} could be a year or the number of a row; write dates as text, like "
            f"'{ends[0]}'"
        )


def phases_of(cycles: Cycles, training: range) -> list[Array]:
    """Return the angles of the year and of the day, if training holds two and resolves them."""
    if cycles.times is None or not cycles.times.are_dates or cycles.interval is None:
        return []
    step = cycles.interval.seconds
    year = {"360_day": 360 * DAY, "noleap": 365 * DAY}.get(cycles.times.kind, _YEAR)
    periods = [each for each in (year, DAY) if 2 * step <= each <= len(training) * step / 1.95]
    return [2 * np.pi * (cycles.times.numbers % period) / period for period in periods]
