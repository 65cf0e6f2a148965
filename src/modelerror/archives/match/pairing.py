"""Find which analysis goes with which forecast, and how long that forecast was."""

from dataclasses import dataclass, field

import numpy as np

from modelerror.archives.describe import calendars
from modelerror.archives.describe.calendars import Clock, Duration
from modelerror.archives.match.choices import Choices
from modelerror.archives.match.cycles import ArchiveCycles
from modelerror.archives.match.series import advice_on_clocks, calendar_of
from modelerror.base import durations
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

# Two stored times nearer than this share of the forecasts' length are hardly two forecasts.
TOO_CLOSE = 0.25
_MISMATCH = "the times of the analyses and forecasts do not match"


@dataclass
class Pairs:
    """This holds the times that are used, and the place of each among the cycles of either side."""

    times: Array
    analyses: Array
    forecasts: Array
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def pair_times(
    analyses: ArchiveCycles, forecasts: ArchiveCycles | None, choices: Choices, one_file: bool
) -> Pairs:
    """`analyses` may be increments. With `one_file` the forecasts lie beside them."""
    shift = calendars.read_length(choices.shift or 0, "the shift", analyses.clock, signed=True)
    if forecasts is None:
        places = np.arange(len(analyses.times))
        pairs = Pairs(np.array(analyses.times, float), places, places)
    else:
        pairs = _in_common(analyses, forecasts, 0 if one_file else shift)
    if one_file:
        pairs.times += shift
    if choices.period:
        pairs = _within_period(pairs, choices, analyses.clock)
    if len(pairs.times) < 2:
        advice = ". If a dimension is the time, give --time-dim" if len(analyses.times) < 2 else ""
        raise InputError(
            f"{analyses.series.label}: a covariance needs at least two times; found "
            f"{len(pairs.times)}{advice}"
        )
    return pairs


def _slack(times: Array, clock: Clock) -> float:
    """How far apart two times may be, through rounding alone."""
    least = float(np.diff(times).min()) if len(times) > 1 else 1.0
    return min(2 * clock.resolution + 1e-4 * least, least / 4)


def _in_common(analyses: ArchiveCycles, forecasts: ArchiveCycles, shift: float) -> Pairs:
    clock, other_clock = analyses.clock, forecasts.clock
    if calendar_of(clock) != calendar_of(other_clock):
        raise InputError(
            f"{_MISMATCH}: their calendars are {calendar_of(clock)!r} and "
            f"{calendar_of(other_clock)!r}. {advice_on_clocks(clock, other_clock)}"
        )
    times, others = np.array(analyses.times, float), np.array(forecasts.times, float) + shift
    if clock is None or other_clock is None:
        return _by_position(analyses, forecasts)
    if not len(times) or not len(others):
        return Pairs(np.empty(0), np.empty(0, int), np.empty(0, int))
    nearest = np.searchsorted((others[1:] + others[:-1]) / 2, times)
    gaps = times - others[nearest]
    common = np.flatnonzero(np.abs(gaps) <= max(_slack(times, clock), _slack(others, other_clock)))
    if not len(common):
        offset = Duration(gaps[np.abs(gaps).argmin()] + shift, clock.in_seconds)
        raise InputError(
            f"{_MISMATCH}: none is in common. The analyses start at {clock.label(times[0])} and "
            f"the forecasts at {clock.label(others[0])}{_advice_on_shift(offset, times, others)}"
        )
    pairs = Pairs(times[common], common, nearest[common])
    if len(common) < max(len(times), len(others)):
        pairs.notes.append(
            f"{len(common)} valid times are in common; left out {len(times) - len(common)} of the "
            f"analyses and {len(others) - len(common)} of the forecasts"
        )
    return pairs


def _advice_on_shift(offset: Duration, times: Array, others: Array) -> str:
    """Advise a shift only if the series overlap, since some shift joins one time of any two."""
    if times[-1] < others[0] or others[-1] < times[0]:
        return ". If their dates are wrong, give --shift or --dates"
    return f". If their stamps are offset, say by how much, like --shift={offset.as_flag()}"


def _by_position(analyses: ArchiveCycles, forecasts: ArchiveCycles) -> Pairs:
    times, forecast_count = np.array(analyses.times, float), len(forecasts.times)
    if len(times) != forecast_count:
        raise InputError(
            f"{_MISMATCH}: {len(times)} times against {forecast_count}, and no dates. Date the "
            "files with --date-pattern, or with --dates and --forecast-dates"
        )
    places = np.arange(len(times))
    note = "analyses and forecasts are paired by position, as they have no dates"
    for own in (*analyses.series.every_field, *forecasts.series.every_field):
        if own.timing.unread:
            warning = (
                f"{own.timing.unread!r} in {own.source.label} may hold dates, but they were not "
                "read, so analyses and forecasts are paired by position. If that is wrong, name "
                "it with --time-dim, or give --date-pattern or --dates"
            )
            return Pairs(times, places, places, [note], [warning])
    return Pairs(times, places, places, [note])


def _within_period(pairs: Pairs, choices: Choices, clock: Clock | None) -> Pairs:
    first, last = map(str, choices.period or ())
    if clock is None:
        raise InputError("--period needs times; give them with --date-pattern or --dates")
    if clock.dated:
        start = calendars.read_date(first, "--period", clock.calendar)
        end = calendars.read_date(last, "--period", clock.calendar)
        if len(last) <= len("2021-01-28"):  # a day counts whole
            end += durations.DAY - 1
    else:
        start = calendars.read_length(first, "--period, in files without dates,", clock, True)
        end = calendars.read_length(last, "--period, in files without dates,", clock, True)
    inside = (start <= pairs.times) & (pairs.times <= end)
    notes = [*pairs.notes, f"left out {(~inside).sum()} times outside the period"]
    return Pairs(pairs.times[inside], pairs.analyses[inside], pairs.forecasts[inside], notes)


def forecast_length(
    analyses: ArchiveCycles, forecasts: ArchiveCycles | None, pairs: Pairs, choices: Choices
) -> tuple[Duration, str]:
    """Return τ_r, and where it came from."""
    clock = analyses.clock
    if choices.reanalysis_interval is not None:
        length = calendars.read_duration(choices.reanalysis_interval, "the reanalysis interval")
        return length, "as given"
    if lead := (forecasts or analyses).lead:
        return Duration(lead, clock is None or clock.in_seconds), "the forecasts' lead"
    if clock is None:
        raise InputError(
            f"{analyses.series.label} has no time coordinate; give --reanalysis-interval"
        )
    steps, slack = np.diff(pairs.times), _slack(pairs.times, clock)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    odd = np.flatnonzero(np.abs(steps - usual) > slack)
    if not len(odd):
        return Duration(float(steps.mean()), clock.in_seconds), "the spacing of the times"
    months = durations.Interval(round(usual / durations.MONTH_SECONDS), "months")
    if clock.dated and months.length and (np.abs(steps - months.seconds) < 3 * durations.DAY).all():
        return Duration(months.seconds, True), "the spacing of the times, in calendar months"
    # A gap that the pairing made says nothing about the forecasts' length.
    for side in (analyses, forecasts) if forecasts else ():
        if (np.abs(np.diff(side.times) - usual) <= slack).all():
            return Duration(usual, clock.in_seconds), "the spacing of the times"
    after_gap = next(iter(analyses.by_name.values()))[pairs.analyses[odd[0] + 1]][0]
    raise InputError(
        f"uneven time steps: {clock.span(steps[odd[0]])} before {analyses.describe(after_gap)}, "
        f"but {clock.span(usual)} elsewhere. If the forecasts are all of one length, give it as "
        "--reanalysis-interval, like 6h or 1mo"
    )


def close_times(side: ArchiveCycles, pairs: Pairs, length: Duration) -> list[str]:
    """Warn of times that are as close as the two time levels of a restart."""
    if side.clock is None or side.lead or side.clock.in_seconds != length.in_seconds:
        return []
    steps = np.diff(pairs.times)
    if steps.min() >= TOO_CLOSE * length.length:
        return []
    return [
        f"{side.clock.label(pairs.times[steps.argmin()])} and the next time are only "
        f"{side.clock.span(steps.min())} apart, too close for two forecasts of {length}. Each "
        "counts as a cycle all the same"
    ]
