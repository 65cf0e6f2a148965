"""A RunClock tells where a run has stopped, so that the next table's rows can follow on."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from modelerror.base.durations import Interval
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.tables.cycles import Cycles, cycles_of, times_of_cycles
from modelerror.tables.dates import Times, plain_times
from modelerror.tables.table import Table

RECENT = 24  # cycles whose times and observations are kept


@dataclass(frozen=True)
class RunClock:
    """All its fields are plain data, which a result stores. By default no cycle has run."""

    cycles: int = 0
    interval: Interval | None = None
    is_guessed: bool = True
    zone: str = ""
    labels: Array | None = None  # the times of the recent cycles
    rows: Array = field(default_factory=lambda: np.empty((0, 0)))  # and their observations
    last_call: int = 0  # the number of cycles in it
    # If the model has times of its own: the last, and their step or NaN if that is uneven.
    model_time: float | None = None
    model_step: float = np.nan
    dim: str | None = None  # the result's time dimension
    coordinate: str | None = None  # and the coordinate that holds the times

    @property
    def times(self) -> Times | None:
        return None if self.labels is None else plain_times(self.labels)

    def with_following_times(self, table: Table) -> Table:
        """Give a table that has no times of its own those of the next cycles."""
        if not self.cycles:
            return table
        if self._has_own_times(table):
            self._warn_of_other_zone(table.times)
            return table
        self._refuse_repeats(table.values)
        if self.times is None:
            return replace(table, times=None)
        if self.interval is None and self.times.kind != "numbers":
            raise InputError("the run has only one time, which shows no step; give `interval`")
        count, interval = len(self.times.labels), self.interval or Interval(1, "")
        following = count + np.arange(len(table.values))
        return replace(
            table, times=times_of_cycles(self.times, np.arange(count), interval, following)
        )

    def cycles_of(self, table: Table) -> Cycles:
        """Put the table's rows on the cycles that follow this clock's."""
        last = None if self.times is None else self.times.take(np.array([-1]))
        if self.cycles and table.times is not None and not _are_alike(table.times, last):
            had = "had no times" if last is None else f"ends at {last.text(0)}"
            raise InputError(
                f"their times, like {table.times.text(0)}, cannot follow those of the earlier "
                f"run, which {had}. Give times of the same kind, or none"
            )
        cycles = cycles_of(table, self.interval, self.is_guessed, self.zone, last)
        return replace(cycles, before=self.cycles)

    def _has_own_times(self, table: Table) -> bool:
        """Numbers in an unnamed index count only if the earlier rows had numbers too."""
        if table.times is None or not table.is_timed:
            return False
        is_index = table.rows is not None and table.rows.name == "dim_0"
        if is_index and table.times.kind == "numbers":
            return self.times is not None and self.times.kind == "numbers"
        return True

    def _warn_of_other_zone(self, times: Times | None) -> None:
        if times is None or not times.are_dates:
            return
        if self.zone == "UTC" and not times.zones:
            fault = "the new rows have no time zone, and the earlier ones had one"
        elif not self.zone and times.zones and not times.are_local_days:
            fault = "the new rows have a time zone, and the earlier ones had none"
        else:
            return
        warnings.warn(f"{fault}. Those without one were taken to be in UTC", stacklevel=2)

    def _refuse_repeats(self, values: Array) -> None:
        """Refuse a table that begins with all earlier rows, or with those of the last call."""
        for count in (self.cycles, self.last_call):
            recent = self.rows[-count:]
            present = recent[~np.isnan(recent)]
            if count > len(values) or len(np.unique(present)) < 3:  # a match could be by chance
                continue
            if np.array_equal(values[count - len(recent) : count], recent, equal_nan=True):
                raise InputError(
                    f"the run has already seen their first {count} rows. Rows without times are "
                    "taken to follow on, so give only the new ones"
                )


def _are_alike(times: Times, other: Times | None) -> bool:
    if other is None:
        return False
    return times.kind == other.kind and (times.labels.dtype == object) == (
        other.labels.dtype == object
    )
