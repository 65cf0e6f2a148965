"""Write numbers and lists as text, for tables and sentences."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from modelerror.evaluation.intervals import ConfidenceInterval


class ReportTable(NamedTuple):
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float | str | xr.DataArray, digits: int = 3) -> str:
    return f"{float(value):#.{digits}g}".rstrip(".") if math.isfinite(float(value)) else "–"


def interval(found: ConfidenceInterval, count_lost: bool = True) -> str:
    """Return text such as `0.197 ± 0.002`, with the count of any blow-ups."""
    mean, half, lost = float(found.mean), float(found.high - found.mean), int(found.lost)
    if math.isnan(mean):
        return f"all {lost} blew up" if count_lost else "–"
    digits = 4 if mean < 0.1 else 3
    text = f"{mean:.{digits}f}"
    if math.isfinite(half):
        text += f" ± {half:.{digits}f}"
    if lost and count_lost:
        text += f" ({lost} blew up)"
    return text


def span(values: xr.DataArray) -> str:
    if not values.count():
        return "–"
    return f"{number(values.min())} to {number(values.max())} ({number(values.median())})"


def two_digits(ratio: ConfidenceInterval) -> str:
    text = f"{ratio.mean.item():.2f}"
    if ratio.high.isnull():
        return text
    return f"{text} ± {max((ratio.high - ratio.mean).item(), 0.005):.2f}"


def join_words(items: list[str]) -> str:
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} and {items[-1]}"
