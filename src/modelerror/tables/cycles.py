"""Put a table's rows on the model's cycles, whether rows are absent, repeated or out of order."""

import datetime
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelerror.base import room
from modelerror.base.durations import DAY, Interval
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.tables.dates import Times, plain_times
from modelerror.tables.table import Table

MOST_EMPTY_CYCLES = 200_000
_HOUR = 3600
# As shares of a cycle: a time is on the clock within the first, and off it beyond the second.
_ROUNDING, _UNEVEN = 0.01, 0.15


@dataclass(frozen=True)
class Cycles:
    """There is one cycle for each interval from the table's first time to its last."""

    of_row: Array  # each row's cycle, from 0; −1 for a row that is left out
    times: Times | None = None  # of the cycles
    interval: Interval | None = None
    is_guessed: bool = True  # whether the interval is the table's, and not the user's
    zone: str = ""  # "UTC" or "local", if the times came with a zone
    before: int = 0  # the number of cycles in earlier calls

    @property
    def count(self) -> int:
        return int(self.of_row.max()) + 1

    def name(self, cycle: int) -> str:
        """Name a cycle in a message."""
        is_dated = self.times is not None and self.times.are_dates
        return f"cycle {self.before + cycle + 1}" + (
            f" ({self.times.text(cycle)})" if self.times and is_dated else ""
        )

    @property
    def are_the_rows(self) -> bool:
        return np.array_equal(self.of_row, np.arange(len(self.of_row)))


def cycles_of(
    table: Table,
    interval: Interval | None,
    is_guessed: bool,
    zone: str = "",
    last: Times | None = None,
) -> Cycles:
    """Place the rows. Without an `interval`, a cycle is the commonest step of the times.

    If the table goes on from an earlier run, `zone` is that run's and `last` its last time. The
    first cycle then follows that time, and rows up to it are left out.
    """
    times = table.times
    if times is None:
        return Cycles(np.arange(len(table.values)), None, interval, is_guessed)
    if interval and (interval.unit == "") != (times.kind == "numbers"):
        wanted = "a plain number" if interval.unit else "a duration like '6h'"
        raise InputError(f"interval must be {wanted}, since the times are like {times.text(0)}")
    if interval and interval.unit == "months" and not times.are_dates:
        raise InputError("an interval in months needs dates")
    if times.zones and not zone:
        # Local midnights stand for whole days, whose length summer time must not change.
        is_local = times.are_local_days and (interval is None or interval.seconds >= DAY)
        zone = "local" if is_local else "UTC"
    times = times.in_zone(zone)

    rows = _in_order(table, times)
    ordered = times.take(rows)
    if last is not None:
        rows = _after(last, times, rows, interval)
        ordered = plain_times(np.concatenate([last.labels, times.labels[rows]]))
        rows = np.append(-1, rows)
    positions, interval = _clock_of(ordered, interval)
    numbers = np.zeros(len(rows), int)
    if interval is not None:
        steps = np.diff(positions) / interval.length
        steps = _whole_steps(steps, ordered, rows, interval, is_guessed, zone)
        _check_gaps(steps, ordered, rows, interval)
        numbers[1:] = np.cumsum(steps)
    if last is not None:
        numbers -= 1
    room.require_memory(8.0 * numbers[-1] * table.values[0].size, "the table with its gaps")
    of_row = np.full(len(table.values), -1)
    of_row[rows[rows >= 0]] = numbers[rows >= 0]
    cycle_times = times_of_cycles(ordered, numbers, interval, np.arange(numbers[-1] + 1))
    return Cycles(of_row, cycle_times, interval, is_guessed, zone)


def _after(last: Times, times: Times, rows: Array, interval: Interval | None) -> Array:
    """Return those of the rows that come after the `last` time of an earlier run."""
    slack = 0.0 if interval is None else _UNEVEN * interval.seconds
    is_new = times.numbers[rows] > last.numbers[0] + slack
    if not is_new.any():
        raise InputError(
            f"the run has already seen all these rows: it ends at {last.text(0)}, and they end at "
            f"{times.text(rows[-1])}"
        )
    if not is_new.all():
        warnings.warn(
            f"the run has already seen the times up to {last.text(0)}, so {(~is_new).sum()} rows "
            "were left out",
            stacklevel=2,
        )
    return rows[is_new]


def on_cycles(values: Array, of_row: Array, count: int, times: Times | None) -> Array:
    """Return a row for each cycle. Rows of one time must agree, or fill each other's gaps."""
    rows = np.flatnonzero(of_row >= 0)
    placed = np.full((count, *values.shape[1:]), np.nan)
    placed[of_row[rows]] = values[rows]
    for row in rows[np.bincount(of_row[rows], minlength=count)[of_row[rows]] > 1]:
        earlier, own = placed[of_row[row]], values[row]
        if (np.abs(own - earlier) > 1e-6 * np.abs(own)).any():
            same_time = " and ".join(str(at + 1) for at in np.flatnonzero(of_row == of_row[row]))
            raise InputError(
                f"the time {times.text(row) if times else ''} is repeated in the rows {same_time}, "
                "whose values disagree. Keep one, or average them. If summer time ends there, give "
                "the times their zone instead"
            )
        placed[of_row[row]] = np.where(np.isnan(earlier), own, earlier)
    placed[np.isnan(placed)] = np.nan  # R writes its NA as a kind of NaN that NumPy warns of
    return placed


def rows_by_time(theirs: Times, cycles: Cycles, name: str) -> Array:
    """Return the cycle of each row of another table, or −1 for a row that is at none."""
    ours = cycles.times
    assert ours is not None
    theirs = _in_zone_of(cycles, theirs, name)
    if theirs.kind != ours.kind:
        raise InputError(
            f"its times, like {theirs.text(0)}, are of another kind or calendar than the "
            f"observations', like {ours.text(0)}"
        )
    their_numbers, our_numbers = theirs.numbers, ours.numbers
    slack = 1e-9 * abs(our_numbers[0])
    if cycles.interval and cycles.interval.unit == "months":
        slack = 0.0
        if len(set(_months(theirs))) == len(set(their_numbers)):  # on whichever day of the month
            their_numbers, our_numbers = _months(theirs), _months(ours)
    elif cycles.interval:
        is_even = np.allclose(np.diff(our_numbers), cycles.interval.length, rtol=_ROUNDING, atol=0)
        slack = (_ROUNDING if is_even else _UNEVEN) * cycles.interval.length
        if _has_summer_time(cycles.zone, cycles.interval) and _are_daily(their_numbers):
            slack = max(slack, _HOUR)
    nearest = np.searchsorted((our_numbers[1:] + our_numbers[:-1]) / 2, their_numbers)
    of_row = np.where(np.abs(their_numbers - our_numbers[nearest]) <= slack, nearest, -1)
    between = (of_row < 0) & (our_numbers[0] < their_numbers) & (their_numbers < our_numbers[-1])
    if between.any():
        row = int(between.argmax())
        fault = (
            f"row {row + 1}, at {theirs.text(row)}, lies between two cycles of {cycles.interval}"
        )
        if cycles.is_guessed:
            raise InputError(
                f"{fault}. Resample it to the times of the cycles; or, if the model cycles faster "
                "than you observe, give its `interval`"
            )
        warnings.warn(
            f"{name}: {fault}. Such rows are left out; to use them, resample first", stacklevel=2
        )
    return of_row


def _in_zone_of(cycles: Cycles, theirs: Times, name: str) -> Times:
    if cycles.zone == "UTC" and theirs.are_dates and not theirs.zones:
        warnings.warn(
            f"{name}: its times have no time zone, and the observations' have one. They were "
            "taken to be in UTC",
            stacklevel=2,
        )
    return theirs.in_zone(cycles.zone)


def _has_summer_time(zone: str, interval: Interval) -> bool:
    """Tell whether a reading at the same local time each day may move by an hour in UTC."""
    return zone == "UTC" and interval.unit == "seconds" and interval.length >= DAY


def _are_daily(seconds: Array) -> bool:
    return not (np.diff(np.unique(seconds)) < DAY - _HOUR).any()


def _row(rows: Array, at: int) -> str:
    return "the end of the earlier run" if rows[at] < 0 else f"row {rows[at] + 1}"


def _in_order(table: Table, times: Times) -> Array:
    """Return the rows that have a time, from the earliest."""
    untimed = np.isnan(times.numbers)
    has_values = ~np.isnan(table.values).reshape(len(untimed), -1).all(axis=1)
    if (untimed & has_values).any() or untimed.all():
        raise InputError(f"row {(untimed & has_values).argmax() + 1} has no time")
    return np.argsort(times.numbers, kind="stable")[: np.count_nonzero(~untimed)]


def _months(times: Times) -> Array:
    return np.array([12 * date.year + date.month - 1 for date in times.dates()], float)


def _clock_of(times: Times, given: Interval | None) -> tuple[Array, Interval | None]:
    """Return the times in the unit of the interval, and the interval. One time shows none."""
    if given is not None:
        return (_months_of_cycles(times) if given.unit == "months" else times.numbers), given
    steps = np.diff(times.numbers)
    steps = steps[steps > 1e-9 * steps.sum()]
    if not len(steps):
        return times.numbers, None
    step = _commonest(steps)
    if times.are_dates and step > 27.5 * DAY and not _is_fixed(steps, step, times):
        months = _months_of_cycles(times)
        return months, Interval(round(_commonest(np.diff(np.unique(months.round())))), "months")
    return times.numbers, Interval(step, "" if times.kind == "numbers" else "seconds")


def _is_fixed(steps: Array, step: float, times: Times) -> bool:
    """Tell whether steps of a month or more are a number of days, and not calendar months."""
    dates = times.dates()
    if len({date.day for date in dates}) == 1 or all(_is_month_end(date) for date in dates):
        return False
    return np.allclose(steps / step, np.rint(steps / step), rtol=0, atol=1e-4)


def _is_month_end(date: Any) -> bool:
    return (date + datetime.timedelta(days=1)).day == 1


def _months_of_cycles(times: Times) -> Array:
    """Count months, with a fraction for a time that is far from the usual day of the month."""
    dates = times.dates()
    days = np.array([31 if _is_month_end(date) else date.day for date in dates])
    apart = days - np.median(days)
    # Monthly means are stamped on any day near the middle, or on the last.
    return _months(times) + np.where(np.abs(apart) > 3, apart / 31, 0)


def _commonest(steps: Array) -> float:
    """Steps that differ by rounding count as one. Of two that are as common, the shorter."""
    steps = np.sort(steps)
    median = steps[(len(steps) - 1) // 2]
    if (np.abs(steps - median) < _UNEVEN * median).all():
        return float(steps.mean() if steps[-1] < (1 + _ROUNDING) * steps[0] else median)
    ends = np.searchsorted(steps, (1 + 2 * _ROUNDING) * steps)
    first = int(np.argmax(ends - np.arange(len(steps))))
    return float(steps[first : ends[first]].mean())


def _whole_steps(
    steps: Array, times: Times, rows: Array, interval: Interval, is_guessed: bool, zone: str
) -> Array:
    """Count the cycles from each time to the next. `steps` are in units of the interval."""
    whole = np.rint(steps)
    errors = np.abs(steps - whole)
    if _has_summer_time(zone, interval):
        errors[np.isin((errors * interval.length).round(), [_HOUR / 2, _HOUR])] = 0
    is_off = errors > (_UNEVEN if is_guessed else _ROUNDING)
    is_off |= (whole == 0) & (errors > 1e-6)
    doubtful = is_off if is_off.any() else errors > _ROUNDING
    if doubtful.any():
        at = int(doubtful.argmax())
        # The first time is at fault if only the step from it is.
        is_first = at == 0 and rows[0] >= 0 and len(steps) > 1 and not doubtful[1]
        odd, other = (0, 1) if is_first else (at + 1, at)
        fault = (
            f"row {rows[odd] + 1}, at {times.text(odd)}, is off the model's clock: it lies "
            f"{steps[at]:.3g} cycles of {interval} from {times.text(other)}"
        )
        if is_off.any():
            advice = "Give the model's `interval`, or round the times to it"
            raise InputError(f"{fault}. {advice if is_guessed else 'Round the times to that'}")
        warnings.warn(f"{fault}. It was taken to be at the nearest cycle", stacklevel=2)
    return whole


def _check_gaps(steps: Array, times: Times, rows: Array, interval: Interval) -> None:
    empty = np.maximum(steps - 1, 0)
    if not empty.any():
        return
    at = int(empty.argmax())
    longest = (
        f"{empty[at]:,.0f} cycles of {interval} lie between {_row(rows, at)}, at "
        f"{times.text(at)}, and row {rows[at + 1] + 1}, at {times.text(at + 1)}"
    )
    if empty.sum() > MOST_EMPTY_CYCLES:
        raise InputError(
            f"the gaps would add {empty.sum():,.0f} cycles, and the limit is "
            f"{MOST_EMPTY_CYCLES:,}: {longest}. Check those times and the `interval`, or "
            "assimilate the parts one by one"
        )
    if empty[at] > max(1000, steps.sum() / 2):
        warnings.warn(f"one gap is most of the run: {longest}. Is a date wrong?", stacklevel=2)


def times_of_cycles(times: Times, numbers: Array, interval: Interval | None, every: Array) -> Times:
    """Return the times of the cycles `every`, given the `times` of the cycles `numbers`.

    A cycle has the time of its row. One without a row counts on from the row before.
    """
    before = np.searchsorted(numbers, every, side="right") - 1
    later = every - numbers[before]
    if interval is None or not later.any():
        return times.take(before)
    labels = times.labels[before]
    if interval.unit == "months":
        dates = times.dates()
        ends = all(map(_is_month_end, dates))
        pairs = zip(before, later * int(interval.length), strict=True)
        moved = [_months_later(dates[row], months, ends) for row, months in pairs]
        return plain_times(np.array(moved, labels.dtype))
    lengths = later * interval.length
    if times.kind == "numbers":
        is_whole = labels.dtype.kind in "iu" and not (lengths % 1).any()
        return plain_times(labels + (lengths.astype(labels.dtype) if is_whole else lengths))
    durations = np.rint(lengths * 1e6).astype("m8[us]")
    return plain_times(labels + (durations.astype(object) if labels.dtype == object else durations))


def _months_later(date: Any, months: int, is_month_end: bool) -> Any:
    """Return the same day of a later month, or its last."""
    year, month = divmod(12 * date.year + date.month + int(months), 12)
    last = date.replace(year=year, month=month + 1, day=1) - datetime.timedelta(days=1)
    return last if is_month_end else last.replace(day=min(date.day, last.day))
