"""Take an array, a Series, a DataFrame, a DataArray or a Dataset apart into values and labels."""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.tables.dates import Times, are_dates, read_times
from modelerror.tables.labels import Axis

_TIME_DIMENSIONS = ("cycle", "time", "valid_time", "date", "t")
_TIME_COLUMNS = (
    r"((valid|model|obs)[_ ]?)?(times?|dates?|date[_ ]?time|time[_ ]?stamp)( ?[(\[].*)?|cycle"
)
# These could name a quantity too, like t for temperature. They are the time only if they rise or
# fall.
_PERHAPS_TIME = r"t|(time[_ ]?)?step|day|hour|month|year|time_\w+"
_FORMER_INDEX = ("unnamed: 0", "index", "")  # what read_csv and reset_index make of one
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SHORT_WORDS = {
    **dict.fromkeys(["yr", "yyyy"], "year"),
    **dict.fromkeys(["mnth", "mon", "mo", "mth"], "month"),
    **dict.fromkeys(["dy", "dd"], "day"),
    **dict.fromkeys(["hr", "hh"], "hour"),
}


@dataclass(frozen=True)
class Table:
    values: Array  # (row, …), with NaN for a gap
    rows: Axis | None = None  # the name and the coordinates of the rows
    times: Times | None = None
    columns: Axis | None = None
    variables: Array | None = None  # from a Dataset: the variable of each column

    def with_columns(self, order: Array) -> "Table":
        columns = None if self.columns is None else self.columns.take(order)
        variables = None if self.variables is None else self.variables[order]
        values = self.values.take(order, axis=1)
        return replace(self, values=values, columns=columns, variables=variables)

    @property
    def is_timed(self) -> bool:
        """Tell whether it has times of its own, and not just the 0, 1, 2, … of pandas."""
        if self.times is None:
            return False
        counts = np.array_equal(self.times.numbers, np.arange(len(self.values)))
        return not (counts and self.rows is not None and self.rows.name == "dim_0")


def real_array(values: Any, name: str) -> Array:
    """Return a private copy in floats, with NaN for what is masked."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            return np.ascontiguousarray(np.ma.filled(values.astype(float), np.nan))
        array = np.asarray(values)
        if array.dtype == object:  # which may hold pd.NA or None
            array = np.where(pd.isna(array), np.nan, array)
        return np.array(array, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def table_of(data: Any, name: str, variables: Collection[str] = ()) -> Table:
    """Read any kind of table. A column that is named like one of `variables` is never the time."""
    if isinstance(data, np.ndarray) and data.dtype.names:  # from np.genfromtxt(names=True)
        data = pd.DataFrame(data)
    if not isinstance(data, pd.Series | pd.DataFrame | xr.DataArray | Mapping):
        return Table(real_array(data, name))
    with prefix_errors(name):
        if isinstance(data, xr.Dataset):
            return _of_dataset(data)
        if isinstance(data, xr.DataArray):
            return _of_data_array(data)
        try:
            frame = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"it makes no table: {error}") from None
        table = _of_frame(frame, variables)
    if isinstance(data, pd.Series) and table.values.shape[1] == 1:  # and not one row of a table
        return replace(table, values=table.values[:, 0])
    return table


def _of_frame(frame: pd.DataFrame, variables: Collection[str]) -> Table:
    if _is_dated(frame.columns) and not _is_dated(frame.index):
        frame = frame.T
    if frame.index.nlevels > 1:
        frame = _with_one_index(frame)
    # A separator at the end of each line of a CSV file gives an empty column.
    is_unnamed = np.array([str(label).startswith("Unnamed: ") for label in frame.columns], bool)
    if is_unnamed.any():
        frame = frame.loc[:, ~(is_unnamed & frame.isna().all().to_numpy())]
    frame = _with_time_as_index(frame, variables)
    values, times = _values_of(frame), _times_of(frame.index)
    index = frame.index if times is None else pd.Index(times.labels, name=frame.index.name)
    labelled = xr.DataArray(pd.DataFrame(values, index, frame.columns, copy=False))
    rows, columns = (Axis.of(labelled, dim) for dim in labelled.dims)
    return Table(values, rows, times, columns)


def _with_one_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Flatten an index like (station, date) with one station, or like (year, month)."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    if all(_word(level.name) in _DATE_PARTS for level in levels):
        return frame.reset_index()
    varying = [level for level in levels if level.nunique() > 1]
    if len(varying) > 1 and any(map(_is_dated, varying)):
        raise InputError("give a row for each time and a column for each place, as .unstack() does")
    times = [level for level in levels if _is_dated(level)] or varying
    return frame.set_axis(times[0]) if len(times) == 1 else frame


def _word(label: Any) -> str:
    word = str(label).strip(" \ufeff").lower()
    return _SHORT_WORDS.get(word, word)


def _is_dated(labels: pd.Index) -> bool:
    return labels.nlevels == 1 and (labels.dtype.kind == "m" or are_dates(labels))


def _times_of(index: pd.Index) -> Times | None:
    times = read_times(index) if len(index) else None
    if times is None and len(index):
        warnings.warn(
            f"the rows' labels, like {str(index[0])!r}, were not read as times, so each row counts "
            "as one cycle, in the order given",
            stacklevel=2,
        )
    return times


def _with_time_as_index(frame: pd.DataFrame, variables: Collection[str]) -> pd.DataFrame:
    word_of = {at: _word(label) for at, label in enumerate(frame.columns)}
    word_of = {at: word for at, word in word_of.items() if frame.columns[at] not in variables}
    at_word = {word: at for at, word in word_of.items()}
    if "mm" in at_word and {"year", "day"} <= at_word.keys():  # alone, it may be millimetres
        at_word.setdefault("month", at_word["mm"])
    former = [at for at, word in word_of.items() if word in _FORMER_INDEX]
    parts = list(takewhile(at_word.__contains__, _DATE_PARTS))
    is_dated = _is_dated(frame.index)
    found = [
        at
        for at, dtype in enumerate(frame.dtypes)
        if dtype.kind not in "iufb" and _is_dated(pd.Index(frame.iloc[:, at]))
    ]
    found += [at for at, word in word_of.items() if re.fullmatch(_TIME_COLUMNS, word)]
    found = list(dict.fromkeys(found))
    if not found and not is_dated and len(parts) < 2:
        found = [
            at
            for at, word in word_of.items()
            if re.fullmatch(_PERHAPS_TIME, word) and _rises_or_falls(frame.iloc[:, at])
        ][:1]
        found = found or [at for at in former if not frame.iloc[:, at].duplicated().all()][:1]
    if not found and (is_dated or len(parts) < 2):
        return frame

    if found:
        index = _index_of(frame, found)
    else:
        found = [at_word[part] for part in parts]
        index = _index_of_parts(frame.iloc[:, found].set_axis(parts, axis=1))
    if is_dated and not index.equals(frame.index):
        raise InputError(
            f"it has times both in its index and in the column {frame.columns[found[0]]!r}. Drop "
            "one; the model's own time goes into `times`"
        )
    kept = [at for at in range(frame.shape[1]) if at not in (*found, *former)]
    return frame.iloc[:, kept].set_axis(index)


def _rises_or_falls(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf" or len(column) < 3:
        return False
    steps = np.diff(column.to_numpy(float, na_value=np.nan))
    least = np.abs(steps).min()
    is_on_a_clock = least > 0 and np.allclose(steps / least, np.rint(steps / least), atol=0.01)
    return bool(is_on_a_clock and ((steps > 0).all() or (steps < 0).all()))


def _index_of(frame: pd.DataFrame, places: list[int]) -> pd.Index:
    """Make the index from one column of times, or from a day and a time of day."""
    first, *others = (frame.iloc[:, at] for at in places)
    name = "time" if str(first.name).lower() in _FORMER_INDEX else str(first.name)
    if not others:
        return pd.Index(first, name=name)
    if len(others) == 1 and others[0].dropna().astype(str).str.match(r" ?\d?\d:\d\d").all():
        days = first.astype(str).str.removesuffix(" 00:00:00")
        return pd.Index(days + " " + others[0].astype(str).str.strip(), name="time")
    names = " and ".join(repr(frame.columns[at]) for at in places)
    raise InputError(
        f"the columns {names} all hold times; keep only the one at which a row is valid"
    )


def _index_of_parts(parts: pd.DataFrame) -> pd.Index:
    dates = pd.to_datetime(parts if "day" in parts else parts.assign(day=1), errors="coerce")
    if dates.isna().any():
        row = int(dates.isna().to_numpy().argmax())
        raise InputError(f"the time of row {row + 1}, {parts.iloc[row].to_dict()}, is no date")
    return pd.Index(dates, name="time")


def _values_of(frame: pd.DataFrame) -> Array:
    if all(dtype.kind in "iufb" for dtype in frame.dtypes):
        return np.array(frame.to_numpy(float, na_value=np.nan), order="C")
    values = np.empty(frame.shape)
    for at, (label, column) in enumerate(frame.items()):
        if column.dtype.kind in "cmM":
            raise InputError(f"the column {label!r} does not hold real numbers")
        texts = column.astype(object).map(
            lambda cell: cell.strip() if isinstance(cell, str) else cell
        )
        values[:, at] = pd.to_numeric(texts, errors="coerce").to_numpy(float, na_value=np.nan)
        is_gap = texts.isna() | texts.isin(["", "NA", "NaN", "nan"])
        if (faulty := np.isnan(values[:, at]) & ~is_gap.to_numpy()).any():
            raise InputError(
                f"the column {label!r} holds {column.iloc[faulty.argmax()]!r} in row "
                f"{faulty.argmax() + 1}, which is no number. read_csv takes na_values= for gaps "
                "and decimal= for commas, and .pivot() gives each station a column"
            )
    return values


def _of_data_array(array: xr.DataArray) -> Table:
    if not array.ndim:
        return Table(real_array(array.values, "it"))
    time = max(array.dims, key=lambda dim: _looks_like_time(array, dim))
    array = array.transpose(time, ...)
    index = _time_index(array, time)
    times = None if index is None else _times_of(index)
    if times is not None:
        array = array.assign_coords({time: (time, times.labels, array[time].attrs)})
    rows = Axis.of(array, time)
    columns = Axis.of(array, array.dims[1]) if array.ndim == 2 else None
    if array.ndim == 1 and array.name is not None:
        columns = Axis("observation", {"observation": xr.Variable("observation", [array.name])})
    return Table(real_array(array.values, "it"), rows, times, columns)


def _time_index(data: xr.DataArray | xr.Dataset, dim: Any) -> pd.Index | None:
    """Return the dimension's own coordinate, or else dates that lie along it."""
    if dim in data.indexes:
        return data.indexes[dim]
    along = (pd.Index(each.values) for each in data.coords.values() if each.dims == (dim,))
    return next(filter(_is_dated, along), None)


def _looks_like_time(data: xr.DataArray | xr.Dataset, dim: Any) -> bool:
    index = _time_index(data, dim)
    if dim in _TIME_DIMENSIONS or data[dim].attrs.get("axis") == "T":
        return True
    return index is not None and _is_dated(index)


def _of_dataset(dataset: xr.Dataset) -> Table:
    """Put its variables side by side, but for the time's bounds and those without the time."""
    dims = [dim for dim in dataset.dims if _looks_like_time(dataset, dim)] or list(dataset.dims)
    if len(dims) != 1:
        raise InputError(f"it must have one time dimension, and has {list(dataset.dims)}")
    dated = [name for name, array in dataset.items() if array.dtype.kind == "M"]
    dataset = dataset.set_coords(dated)
    bounds = dataset[dims[0]].attrs.get("bounds")
    tables = {
        str(name): _of_data_array(array.transpose(dims[0], ...))
        for name, array in dataset.items()
        if dims[0] in array.dims and name != bounds
    }
    if not tables or any(table.values.ndim > 2 for table in tables.values()):
        raise InputError(
            "it must have variables of one or two dimensions, (time, place); use .stack to join "
            "those of a grid"
        )
    blocks = [table.values.reshape(len(table.values), -1) for table in tables.values()]
    variables = np.repeat(list(tables), [block.shape[1] for block in blocks])
    first = next(iter(tables.values()))
    if len(tables) > 1:
        labels = [label for name, table in tables.items() for label in _labels_of(name, table)]
        coords = {"observation": xr.Variable("observation", labels)}
        first = replace(first, columns=Axis("observation", coords))
    return replace(first, values=np.hstack(blocks), variables=variables)


def _labels_of(name: str, table: Table) -> list[str]:
    if table.values.ndim == 1:
        return [name]
    places = None if table.columns is None else table.columns.values
    return [
        f"{name} {place}" for place in (range(table.values.shape[1]) if places is None else places)
    ]
