"""Read the labels of a table's rows as times, however they are written."""

import datetime
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import cftime
import numpy as np
import pandas as pd

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

_EPOCH = "seconds since 1970-01-01"
_DAY_AND_MONTH = r"(?<![\d:./-])(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?![\d:])"
_LIKE_A_DATE = (
    rf"(?<!\d)[12]\d{{3}}[-/. QM]|[ ,/-][12]\d{{3}}(?!\d)|{_DAY_AND_MONTH}|\d-[A-Za-z]{{3}}-\d"
)
_ZONE = r"(?<=:\d\d)(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$"
_NAMED_OFFSET = r"(?i) ?\(?(?:UTC|GMT) ?([-+])(\d\d?)(?::?(\d\d))?\)?$"
_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_COMPACT = {"%y%m%d": 6, "%d%m%y": 6, "%m%d%y": 6, "%Y%j": 7, "%d%m%Y": 8, "%m%d%Y": 8}


@dataclass(frozen=True)
class Times:
    """Dates with a time zone are in UTC, unless all are local midnights and so stand for days."""

    labels: Array  # numbers, timedelta64, datetime64 or cftime dates
    numbers: Array  # the same as floats: in seconds, unless they are plain. NaN is missing
    kind: str  # "numbers", "durations", or the name of a calendar
    # If they have a zone: the labels in UTC and by the wall clock, as "UTC" and "local".
    zones: Mapping[str, Array] = field(default_factory=dict)

    @property
    def are_dates(self) -> bool:
        return self.kind not in ("numbers", "durations")

    def take(self, rows: Array) -> "Times":
        return Times(self.labels[rows], self.numbers[rows], self.kind)

    @property
    def are_local_days(self) -> bool:
        """Tell whether they have a zone, and are all midnights there."""
        local = pd.DatetimeIndex(self.zones.get("local", [])).dropna()
        return len(local) > 0 and bool((local == local.normalize()).all())

    def in_zone(self, zone: str) -> "Times":
        """Return the times in "UTC" or as "local" ones, if they have a zone."""
        if zone not in self.zones:
            return self
        return replace(plain_times(self.zones[zone]), zones=self.zones)

    def dates(self) -> list[Any]:
        """Return them as objects with a `year`, a `month` and a `day`."""
        return list(self.labels if self.labels.dtype == object else pd.DatetimeIndex(self.labels))

    def text(self, row: int) -> str:
        label = self.labels[row]
        if self.labels.dtype.kind == "M":
            return str(pd.Timestamp(label)).removesuffix(" 00:00:00")
        return f"{label:.10g}" if self.kind == "numbers" else str(label)


def plain_times(labels: Array) -> Times:
    """Return the times of labels that need no reading."""
    if labels.dtype.kind == "M":
        return Times(labels, (labels - np.datetime64(0, "s")) / np.timedelta64(1, "s"), "standard")
    if labels.dtype.kind == "m":
        return Times(labels, labels / np.timedelta64(1, "s"), "durations")
    if labels.dtype == object:
        calendar = labels[0].calendar
        seconds = np.asarray(cftime.date2num(labels, _EPOCH, calendar), float)
        return Times(labels, seconds, "standard" if "gregorian" in calendar else calendar)
    return Times(labels, labels.astype(float), "numbers")


def read_times(index: pd.Index) -> Times | None:
    """Return the times, or None if the labels are none, like the names of experiments."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is None:
            return plain_times(index.values)
        return _without_zone(index.tz_convert(None), index.tz_localize(None))
    if isinstance(index, pd.TimedeltaIndex):
        return plain_times(index.values)
    if pd.api.types.is_numeric_dtype(index) and index.dtype != bool:
        return _of_numbers(index)
    return None if index.nlevels > 1 else _of_objects(index)


def are_dates(labels: pd.Index) -> bool:
    """Judge by the first label alone, so that a fault further down is reported."""
    first = next(iter(labels[:1000].dropna()), None)
    if isinstance(first, str):
        if not re.search(_LIKE_A_DATE, first) or _is_number(first):
            return False
        with warnings.catch_warnings(action="ignore"):  # that it takes the month first
            return not pd.isna(pd.to_datetime(_tidy(first), errors="coerce"))
    return isinstance(first, datetime.date | pd.Period | np.datetime64 | cftime.datetime)


def _is_number(text: str) -> bool:
    return not np.isnan(pd.to_numeric(text, errors="coerce"))


def _without_zone(universal: pd.DatetimeIndex, local: pd.DatetimeIndex) -> Times:
    zones = {"UTC": universal.values, "local": local.values}
    times = replace(plain_times(universal.values), zones=zones)
    return times.in_zone("local") if times.are_local_days else times


def _of_numbers(index: pd.Index) -> Times:
    """Whole numbers like 20200131 are dates: the next one is 20200201, and no gap."""
    numbers = index.to_numpy(float, na_value=np.nan) if index.hasnans else np.asarray(index)
    present = numbers[~np.isnan(numbers)]
    if not len(present) or np.isinf(present).any():
        raise InputError("the times must be finite")
    steps, first = np.diff(present), str(int(present[0]))
    is_even = (steps == steps[:1]).all() and (steps > 0).all()
    if len(first) in _DIGITS and "1700" < first[:4] < "2300" and not (present % 1).any():
        texts = [None if np.isnan(number) else str(int(number)) for number in numbers]
        dates = pd.to_datetime(texts, format=_DIGITS[len(first)], errors="coerce")
        if dates.notna().sum() == len(present) and not is_even:
            return plain_times(dates.values)
    if not is_even and not (present % 1).any():
        _refuse_compact_dates(np.unique(present).astype(np.int64))
    return plain_times(numbers)


def _refuse_compact_dates(numbers: Array) -> None:
    """Refuse numbers like 210331, 210401 that have fewer gaps as dates than as a model's time."""
    if len(numbers) < 3:
        return
    for form, width in _COMPACT.items():
        if numbers[0] < 10 ** (width - 2) or numbers[-1] >= 10**width:  # one zero may be lost
            continue
        texts = pd.Index(numbers).astype(str).str.zfill(width)
        dates = pd.to_datetime(texts, format=form, errors="coerce")
        if dates.hasnans:
            continue
        days, steps = np.diff(np.sort(dates.values)), np.diff(numbers)
        if (
            days.min() > np.timedelta64(0, "D")
            and days.sum() / days.min() < steps.sum() / steps.min()
        ):
            raise InputError(
                f"the times, like {texts[0]}, seem to be dates, but their form is not certain. "
                f"Write them like 2020-01-31, or read them with pd.to_datetime(…, format={form!r})"
            )


def _of_objects(index: pd.Index) -> Times | None:
    first = next(iter(index.dropna()), None)
    if isinstance(first, cftime.datetime):
        _refuse_rows(index, index.isna(), "is no date")
        return plain_times(np.asarray(index, object))
    if isinstance(first, datetime.timedelta):
        return plain_times(pd.to_timedelta(index).values)
    # Python's dates and periods are read from their text too, since their zones may differ.
    texts = pd.Series([None if pd.isna(label) else str(label).strip() or None for label in index])
    if are_dates(index):
        return _of_text(texts, index)
    if first is None or not _is_number(str(first)):
        return None
    numbers = pd.to_numeric(texts, errors="coerce")
    _refuse_rows(index, numbers.isna() & texts.notna(), "is no number, as the other times are")
    return _of_numbers(pd.Index(numbers))


def _of_text(texts: pd.Series, index: pd.Index) -> Times:
    texts = texts.map(_tidy, na_action="ignore")
    without_hours = texts.str.replace(r"\d?\d:\d\d\S*( ?[-+]\d+)?", "", regex=True)
    has_century = without_hours.str.contains(r"\d{4}", na=True).to_numpy(bool)
    texts = _respell_column(texts, index)
    universal = _parse(texts)
    _refuse_rows(
        index, universal.isna() & texts.notna().values, "is no date, as the other times are"
    )
    _refuse_rows(
        index,
        # Such a year is read as one of about 1969 to 2068, and nothing is observed in the future.
        ~has_century & (universal.year > datetime.date.today().year + 1),
        "has a two-digit year that could lie in either century. Write the years with four digits",
    )
    local = texts.str.replace(_ZONE, lambda match: match[1] or "", regex=True)
    has_zone = (local != texts).values & texts.notna().values
    if not has_zone.any():
        return plain_times(universal.values)
    _refuse_rows(index, ~has_zone & texts.notna().values, "has no time zone, as other times have")
    return _without_zone(universal, _parse(local))


def with_year_first(text: str) -> str:
    """Respell a date like 31/01/2020 as 2020-01-31, and leave any other text as it is."""
    if not re.search(_DAY_AND_MONTH, text):
        return text
    try:
        return _of_text(pd.Series([text]), pd.Index([text])).text(0)
    except InputError:
        raise InputError(
            f"{text!r} could be read as several dates, or as none; write it like 2020-01-31"
        ) from None


def _tidy(text: str) -> str:
    """Respell UTC+1 as +01:00. pandas would read it as one hour west, and people mean east."""
    text = text.replace("_", " ")
    if offset := re.search(_NAMED_OFFSET, text):
        sign, hours, minutes = offset.groups()
        return f"{text[: offset.start()]}{sign}{int(hours):02d}:{minutes or '00'}"
    return text


def _parse(texts: pd.Series) -> pd.DatetimeIndex:
    """Return UTC, with NaT for what is no date. Other spellings are tried only if ISO's fails."""
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if dates.isna().sum() > texts.isna().sum():
        dates = pd.to_datetime(texts, format="mixed", utc=True, errors="coerce")
    return pd.DatetimeIndex(dates).tz_convert(None)


def _respell_column(texts: pd.Series, index: pd.Index) -> pd.Series:
    """Respell dates like 31/01/2020. The whole column must show which number is the day."""
    matches = {row: re.search(_DAY_AND_MONTH, text) for row, text in texts.dropna().items()}
    parts = {row: match for row, match in matches.items() if match}
    if not parts:
        return texts
    orders = ["day month year", "month day year"]
    if all(match[2] == "-" and len(match[4]) == 2 for match in parts.values()):
        orders.append("year month day")
    readings = [{row: _day(match, order) for row, match in parts.items()} for order in orders]
    possible = [reading for reading in readings if None not in reading.values()]
    if not possible:
        best = min(readings, key=lambda reading: list(reading.values()).count(None))
        faulty = [row in best and best[row] is None for row in texts.index]
        _refuse_rows(index, np.array(faulty), "is no date, or has another order than the others")
    differs = [len({reading.get(row) for reading in possible}) > 1 for row in texts.index]
    advice = "Write it like 2020-01-31, or give pd.to_datetime its `format`"
    if len(orders) == 2:
        advice += " or dayfirst=True"
    _refuse_rows(
        index, np.array(differs), f"is ambiguous: day and month could be swapped. {advice}"
    )
    respelled = texts.copy()
    respelled[list(parts)] = [
        f"{possible[0][row]} {match.string.replace(match[0], '').strip(' T,')}".strip()
        for row, match in parts.items()
    ]
    return respelled


def _day(match: re.Match[str], order: str) -> datetime.date | None:
    part = dict(zip(order.split(), map(int, match.group(1, 3, 4)), strict=True))
    if part["year"] < 100:
        part["year"] = 1969 + (part["year"] - 69) % 100  # as strptime reads it
    try:
        return datetime.date(**part)
    except ValueError:
        return None


def _refuse_rows(index: pd.Index, faulty: Any, fault: str) -> None:
    if np.any(faulty):
        row = int(np.argmax(faulty))
        raise InputError(f"the time of row {row + 1}, {str(index[row])!r}, {fault}")
