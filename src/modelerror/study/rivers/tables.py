"""Read a gauge's daily table from an R file of airGRdatasets, or from a user's CSV file."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import rdata

from modelerror.base.errors import InputError
from modelerror.study.rivers.units import read_unit
from modelerror.tables.dates import read_times

# What each column may be called, in lower case and without any unit. The long names are Caravan's.
COLUMNS = {
    "date": ("date", "time", "day"),
    "precipitation": (
        "precipitation",
        "precip",
        "prcp",
        "rain",
        "rainfall",
        "p",
        "ptot",
        "total_precipitation_sum",
    ),
    "evaporation": (
        "evaporation",
        "evapotranspiration",
        "evap",
        "pet",
        "etp",
        "e",
        "potential_evaporation_sum",
    ),
    "flow": ("flow", "discharge", "streamflow", "runoff", "q", "qmmd"),
}
_QUANTITIES = list(COLUMNS)[1:]
_GAPS = {"", "na", "nan", "n/a", "#n/a", "null", "none", "-"}


class GaugeTable(NamedTuple):
    values: pd.DataFrame  # precipitation, evaporation and flow, by date, as the file has them
    units: dict[str, str]  # of each, as its header spells it. It is empty if the header has none


def read_gauge_table(path: Path) -> GaugeTable:
    return _read_r(path) if path.suffix.lower() in (".rda", ".rdata") else _read_csv(path)


def _read_r(path: Path) -> GaugeTable:
    try:
        with warnings.catch_warnings(action="ignore"):  # that R's dates stay seconds
            (catchment,) = rdata.read_rda(path).values()
        table = catchment["TS"]
        dates = pd.to_datetime(table["Date"].to_numpy(float), unit="s")
        values = table[["Ptot", "Evap", "Qmmd"]].to_numpy(float)
    except Exception as error:  # rdata has many ways to fail on another kind of file
        raise InputError(f"it is no catchment of airGRdatasets ({error!r})") from None
    values = np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that NumPy warns of
    return GaugeTable(pd.DataFrame(values, dates, _QUANTITIES), dict.fromkeys(_QUANTITIES, "mm/d"))


def _read_csv(path: Path) -> GaugeTable:
    lines = io.StringIO(_text_of(path.read_bytes()), newline=None).readlines()
    header, separator, names = _find_header(lines)
    places = [_places_of(column, names)[0] for column in COLUMNS]
    cells = {}
    for number, row in _rows_below(lines, header, separator):
        if any(row[len(names) :]):
            raise InputError(f"line {number} has more values than the header has names")
        if any(row) and not row[0].startswith("#"):
            cells[number] = [(row + [""] * len(names))[place] for place in places]
    if not cells:
        raise InputError("it has no rows below its header")
    texts = pd.DataFrame.from_dict(cells, "index", columns=list(COLUMNS))
    dates = _read_dates(texts.pop("date"))
    _refuse_thousands(texts)
    units = {
        column: _name_and_unit(names[place])[1]
        for column, place in zip(_QUANTITIES, places[1:], strict=True)
    }
    return GaugeTable(texts.apply(_read_numbers).set_axis(dates), units)


def _text_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:  # as a spreadsheet saves it. Only names can be other than ASCII
        return content.decode("cp1252", errors="replace")


def _name_and_unit(cell: str) -> tuple[str, str]:
    """Split a header like `Flow (m3/s)`, `flow_cfs` or `Qmmd`."""
    text = cell.strip(' #"\xa0')
    if in_brackets := re.fullmatch(r"(.*?)[(\[](.*?)[)\]]?", text):
        return in_brackets[1].strip(" _\xa0").lower(), in_brackets[2].strip()
    name, *rest = re.split(r"[ _]", text, maxsplit=1)
    if rest and read_unit(rest[0]):
        return name.lower(), rest[0]
    return text.lower(), "mm/d" if text.lower() == "qmmd" else ""


def _places_of(column: str, names: list[str]) -> list[int]:
    return [at for at, name in enumerate(names) if _name_and_unit(name)[0] in COLUMNS[column]]


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the index of the first line that names all columns, its separator, and its cells."""
    splits = [
        (
            number,
            separator,
            next(csv.reader([line[:10_000].replace("\0", "")], delimiter=separator), []),
        )
        for number, line in enumerate(lines[:100] or [""])
        for separator in ",;\t|"
    ]
    number, separator, names = max(
        splits, key=lambda split: sum(bool(_places_of(column, split[2])) for column in COLUMNS)
    )
    lacking = [column for column in COLUMNS if not _places_of(column, names)]
    if len(lacking) == len(COLUMNS):
        raise InputError(f"no line names the four columns {', '.join(COLUMNS)}")
    if lacking:
        raise InputError(
            f"there is no column for the {' or the '.join(lacking)}. Line {number + 1} names "
            f"{', '.join(map(repr, names[:12]))}; call the right one {lacking[0]!r}"
        )
    for column in COLUMNS:
        if len(places := _places_of(column, names)) > 1:
            both = " and ".join(repr(names[place]) for place in places)
            raise InputError(f"the columns {both} could each be the {column}; keep one")
    return number, separator, names


def _rows_below(lines: list[str], header: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its line. A quoted note may run over several lines."""
    reader, number = csv.reader(lines[header + 1 :], delimiter=separator), header + 2
    while number <= len(lines):
        try:
            row = next(reader)
        except csv.Error:  # such a note has outgrown the reader's limit
            row = None
        following = header + 2 + reader.line_num
        swallowed = lines[number : following - 1]
        if row is None or any(line.count(separator) >= len(COLUMNS) - 1 for line in swallowed):
            raise InputError(
                f"line {number} opens a quote that takes in the rows below it; remove that"
            )
        yield number, [cell.strip() for cell in row]
        number = following


def _read_dates(texts: pd.Series) -> pd.DatetimeIndex:
    """Return the dates by the wall clock, whatever their zone. `texts` are by line number."""
    try:
        times = read_times(pd.Index(texts))
    except InputError as error:
        by_line = re.sub(
            r"row (\d+)", lambda row: f"line {texts.index[int(row[1]) - 1]}", str(error)
        )
        raise InputError(by_line) from None
    is_date = np.zeros(len(texts), bool)
    if times is not None and times.labels.dtype.kind == "M":
        is_date = ~pd.isna(times.labels)
    if times is None or not is_date.all():
        line = texts.index[is_date.argmin()]
        raise InputError(
            f"line {line} has {texts[line]!r} for its date, which must be like 2020-01-31. Any "
            "units belong in the header, like 'flow (m3/s)'"
        )
    return pd.DatetimeIndex(times.in_zone("local").labels)


def _refuse_thousands(texts: pd.DataFrame) -> None:
    """Refuse a column whose commas or points could mark thousands as well as decimals."""

    def marked(column: pd.Series, mark: str) -> tuple[pd.Series, bool]:
        cells = column[column.str.contains(mark, regex=False)]
        like_thousands = cells.str.fullmatch(rf"-?[1-9]\d{{0,2}}([{mark}]\d{{3}})+")
        return cells, bool(like_thousands.all())

    has_decimal_commas = not all(marked(column, ",")[1] for _, column in texts.items())
    mark, word = (".", "point") if has_decimal_commas else (",", "comma")
    for name, column in texts.items():
        commas, points = marked(column, ",")[0], marked(column, ".")[0]
        if len(commas) and len(points):
            raise InputError(
                f"{name} has both points and commas, as in {commas.iloc[0]!r} on line "
                f"{commas.index[0]}. Save the file without marks for thousands"
            )
        cells, could_be_thousands = marked(column, mark)
        if len(cells) and could_be_thousands:
            raise InputError(
                f"the {word} in the {name} on line {cells.index[0]}, {cells.iloc[0]!r}, could mark "
                "thousands or decimals. Save the file with decimal points, and no other marks"
            )


def _read_numbers(texts: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(texts.str.replace(",", ".").str.replace("−", "-"), errors="coerce")
    faulty = (numbers.isna() & ~texts.str.lower().isin(_GAPS)) | (numbers.abs() == float("inf"))
    if faulty.any():
        line = faulty.idxmax()
        raise InputError(f"the {texts.name} on line {line}, {texts[line]!r}, is no number")
    return numbers.astype(float)
