"""Read a gauge's daily table from an R file of airGRdatasets, or from a user's CSV file."""

import codecs
import csv
import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rdata

from modelerror.base.errors import InputError
from modelerror.tables.dates import read_times

# What each column may be called, in lower case and without any unit in brackets.
COLUMNS = {
    "date": ("date", "time", "day"),
    "precipitation": ("precipitation", "precip", "rain", "rainfall", "p", "ptot"),
    "evaporation": ("evaporation", "evapotranspiration", "evap", "pet", "etp", "e"),
    "flow": ("flow", "discharge", "streamflow", "runoff", "q", "qmmd"),
}
_GAPS = {"", "na", "nan", "n/a", "#n/a", "null", "none", "-"}


def read_table(path: Path) -> pd.DataFrame:
    """Return precipitation, evaporation and flow, by date."""
    return _read_r(path) if path.suffix.lower() in (".rda", ".rdata") else _read_csv(path)


def _read_r(path: Path) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="ignore"):  # that R's dates stay seconds
            (catchment,) = rdata.read_rda(path).values()
        table = catchment["TS"]
        dates = pd.to_datetime(table["Date"].to_numpy(float), unit="s")
        values = table[["Ptot", "Evap", "Qmmd"]].to_numpy(float)
    except Exception as error:  # rdata has many ways to fail on another kind of file
        raise InputError(f"it is no catchment of airGRdatasets ({error!r})") from None
    values = np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that NumPy warns of
    return pd.DataFrame(values, dates, list(COLUMNS)[1:])


def _read_csv(path: Path) -> pd.DataFrame:
    lines = io.StringIO(_text_of(path.read_bytes()), newline=None).readlines()
    header, separator, places = _header_of(lines)
    width = len(next(csv.reader([lines[header]], delimiter=separator)))
    cells = {}
    for number, row in enumerate(csv.reader(lines[header + 1 :], delimiter=separator), header + 2):
        row = [cell.strip() for cell in row]
        if any(row[width:]):
            raise InputError(f"line {number} has more values than the header has names")
        if any(row) and not row[0].startswith("#"):
            cells[number] = [(row + [""] * width)[place] for place in places]
    if not cells:
        raise InputError("it has no rows below its header")
    table = pd.DataFrame.from_dict(cells, "index", columns=list(COLUMNS))
    times = read_times(pd.Index(table.pop("date")))
    if times is None or times.labels.dtype.kind != "M" or pd.isna(times.labels).any():
        raise InputError("each row needs a date, like 2020-01-31")
    return table.apply(_numbers).set_axis(pd.DatetimeIndex(times.labels))


def _text_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    return content.decode("utf-8-sig", errors="replace")  # only names can be other than ASCII


def _header_of(lines: list[str]) -> tuple[int, str, list[int]]:
    """Return the first line that names all columns, its separator, and the place of each column."""
    for number, line in enumerate(lines[:100]):
        for separator in ",;\t|":
            cells = next(csv.reader([line[:10_000].replace("\0", "")], delimiter=separator), [])
            names = [re.sub(r"[(\[].*", "", cell).strip(' #"\xa0').lower() for cell in cells]
            found = [
                [at for at, name in enumerate(names) if name in each] for each in COLUMNS.values()
            ]
            if not all(found):
                continue
            for column, places in zip(COLUMNS, found, strict=True):
                if len(places) > 1:
                    both = " and ".join(repr(cells[place]) for place in places)
                    raise InputError(f"the columns {both} could each be the {column}; keep one")
            return number, separator, [places[0] for places in found]
    raise InputError(f"no line names the four columns {', '.join(COLUMNS)}")


def _numbers(texts: pd.Series) -> pd.Series:
    """Parse numbers with a decimal point or comma. Refuse both, as one would mark thousands."""
    if texts.str.contains(",").any() and texts.str.contains(".", regex=False).any():
        line = texts.str.contains(",").idxmax()
        raise InputError(
            f"{texts.name} has both points and commas, as in {texts[line]!r} on line {line}"
        )
    numbers = pd.to_numeric(texts.str.replace(",", ".").str.replace("−", "-"), errors="coerce")
    faulty = (numbers.isna() & ~texts.str.lower().isin(_GAPS)) | (numbers.abs() == float("inf"))
    if faulty.any():
        line = faulty.idxmax()
        raise InputError(f"the {texts.name} on line {line}, {texts[line]!r}, is no number")
    return numbers.astype(float)
