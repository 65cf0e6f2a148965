"""Find the stored increments that `perturb --resample` draws from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modelerror.archives.describe import calendars
from modelerror.archives.describe.calendars import Clock, ClockTimes
from modelerror.archives.match.choices import Choices, PerturbOptions, as_list
from modelerror.archives.match.increment_plan import Increments, plan_increments
from modelerror.archives.match.sameness import PlacementCheck
from modelerror.archives.match.sides import Archive
from modelerror.archives.match.stored_statistics import Estimated, StoredStatistics
from modelerror.archives.match.time_groups import label_of
from modelerror.base import durations
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

_DAYS_A_YEAR = {"360_day": 360, "all_leap": 366}


@dataclass
class Resampling:
    variables: dict[str, Increments]  # by their names in the statistics, and on those layouts
    times: ClockTimes | None
    count: int
    ratio: float  # τ/τ_r
    window: float | None

    def candidates(self, clock: Clock | None, time: float) -> list[int]:
        """List the increments at the same hour, within the window of the same day in any year."""
        if not (self.times and self.times.clock.dated and clock and clock.dated):
            if self.window is not None:
                raise InputError(
                    "--window needs dates in the stored increments and in the forecast, or "
                    "--valid-time"
                )
            return list(range(self.count))
        wanted = self._hours == label_of("hour", clock, time)
        if self.window is not None:
            year = _DAYS_A_YEAR.get(self.times.clock.calendar, 365)
            apart = np.abs(self._days - clock.date(time).dayofyr)
            wanted &= np.minimum(apart, np.abs(year - apart)) * durations.DAY <= self.window
        if not wanted.any():
            raise InputError(
                "the stored increments have none at the hour and in the window of "
                f"{clock.label(time)}"
            )
        return np.flatnonzero(wanted).tolist()

    @cached_property
    def _hours(self) -> Array:
        assert self.times is not None
        return np.array([label_of("hour", self.times.clock, time) for time in self.times.values])

    @cached_property
    def _days(self) -> Array:
        assert self.times is not None
        return np.array([self.times.clock.date(time).dayofyr for time in self.times.values])


def plan_resampling(
    statistics: StoredStatistics, estimated: Sequence[Estimated], options: PerturbOptions
) -> Resampling:
    archive, choices = _archive(statistics, options)
    if choices.reanalysis_interval is None:
        choices.reanalysis_interval = statistics.reanalysis_interval.as_flag()
    plan = plan_increments(archive, choices, statistics.cfgrib_grids)
    comparison, variables = PlacementCheck(as_list(options.ignore)), {}
    for name, _, layout, _, has_slope in estimated:
        if name not in plan.variables:
            raise InputError(f"there are no stored increments of {name!r}")
        stored = plan.variables[name]
        comparison.merge_layouts(stored.layout, layout, f"the archive's {name!r}", "the statistics")
        if has_slope and stored.forecast is None:
            raise InputError(
                "statistics with slopes resample residuals, which need the forecasts, and the "
                f"archive has only increments of {name!r}. Give --resample without files"
            )
        variables[name] = stored._replace(
            layout=replace(stored.layout, sizes=layout.sizes), level_dims=() if has_slope else None
        )
    window = None
    if options.window is not None:
        window = calendars.read_length(options.window, "--window", None)
    ratio = statistics.interval.length / plan.length.length
    return Resampling(variables, plan.times, plan.count, ratio, window)


def _archive(statistics: StoredStatistics, options: PerturbOptions) -> tuple[Archive, Choices]:
    """Return the files that the statistics were made from, or those that the user names."""
    made_from = Archive(*statistics.recipe["files"])
    choices = Choices(**statistics.recipe["choices"])
    if not isinstance(options.resample, bool):
        if made_from.analysis:  # those choices were about other files
            choices = Choices(
                reanalysis_interval=choices.reanalysis_interval, missing=choices.missing
            )
        return Archive(options.resample), choices
    if not any(made_from):
        raise InputError("the statistics name no files of increments; give them after --resample")
    return made_from, choices
