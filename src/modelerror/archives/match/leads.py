"""Which lead of an archive of forecasts is used."""

from typing import NamedTuple

import numpy as np

from modelerror.archives.describe import calendars
from modelerror.archives.describe.calendars import Clock, Duration
from modelerror.archives.describe.fields import Timing
from modelerror.archives.match.choices import Choices
from modelerror.archives.match.series import Series
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array


class Leads(NamedTuple):
    lengths: list[float]
    overlap: bool  # whether some time is valid at more than one
    clock: Clock

    def __str__(self) -> str:
        words = [self.clock.span(length) for length in self.lengths[:8]]
        if len(self.lengths) > 8:
            words.append("…")
        return ", ".join(words) or "none"

    def matching(self, length: float | None) -> float | None:
        for lead in self.lengths:
            if length is not None and abs(lead - length) <= _tolerance(self.clock):
                return lead
        return None


def _tolerance(clock: Clock | None) -> float:
    return 1.0 if clock is None or clock.in_seconds else 1e-6


def at_lead(timing: Timing, lead: float) -> Array:
    """Tell for each record whether it has this lead."""
    return np.abs(timing.leads - lead) <= _tolerance(timing.clock)


def leads_of(timings: list[Timing], clock: Clock | None) -> Leads:
    clock = clock or Clock(calendars.ELAPSED)
    times = np.concatenate([timing.times for timing in timings])
    leads = np.concatenate([timing.leads for timing in timings]).round(0 if clock.in_seconds else 6)
    known = np.isfinite(times) & np.isfinite(leads)
    pairs = np.unique(np.stack([times[known], leads[known]], axis=1), axis=0)
    lengths = np.unique(pairs[:, 1]).tolist()
    if len(lengths) > 1 and not all(timing.sure_of_leads for timing in timings):
        return Leads([], False, clock)
    return Leads(lengths, len(np.unique(pairs[:, 0])) < len(pairs), clock)


def _in_series(series: Series) -> Leads:
    fields = next(iter(series.fields.values()))
    return leads_of([field.timing for field in fields], series.clock)


def of_analyses(series: Series) -> float | None:
    """An archive of forecasts holds the analyses at lead 0."""
    leads = _in_series(series)
    return 0.0 if leads.overlap and 0 in leads.lengths else None


def of_forecasts(
    series: Series, choices: Choices, analysis_times: list[float] | None, notes: list[str]
) -> float | None:
    """Return the forecasts' lead, or None if every stored time is used, whatever its lead."""
    leads = _in_series(series)
    if choices.lead is not None:
        length = calendars.read_length(choices.lead, "the lead", series.clock)
        if leads.matching(length) is None:
            advice = "" if leads.lengths else ", so leave out --lead"
            raise InputError(
                f"{series.label} has no lead of {leads.clock.span(length)}; it has {leads}{advice}"
            )
        return leads.matching(length)
    if len(leads.lengths) < 2:
        return next(iter(leads.lengths), None)
    if not leads.overlap and (analysis_times is None or choices.reanalysis_interval is not None):
        return None
    lead = leads.matching(_likely_length(leads, choices, analysis_times))
    if lead is None:
        example = Duration(max(leads.lengths[:2]), leads.clock.in_seconds).as_flag()
        raise InputError(
            f"{series.label} has the leads {leads}; choose one with --lead, like --lead {example}"
        )
    notes.append(f"of the leads {leads}, took {leads.clock.span(lead)}; --lead takes another")
    return lead


def _likely_length(
    leads: Leads, choices: Choices, analysis_times: list[float] | None
) -> float | None:
    """Return τ_r if it is given, or else the shortest lead, if that is the step of the analyses."""
    if choices.reanalysis_interval is not None:
        return calendars.read_duration(
            choices.reanalysis_interval, "the reanalysis interval"
        ).length
    if analysis_times is None or len(analysis_times) < 2:
        return None
    step = float(np.diff(analysis_times).min())
    return step if step == min(length for length in leads.lengths if length) else None
