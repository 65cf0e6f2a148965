"""GRIB messages, written and read with ecCodes alone."""

from pathlib import Path

import numpy as np
import pytest

from tests.centres import DATES, TIMES, states, steps

eccodes = pytest.importorskip("eccodes")

ROWS, COLUMNS = 4, 6
POINTS = ROWS * COLUMNS
_GRID = {
    "Ni": COLUMNS,
    "Nj": ROWS,
    "iDirectionIncrementInDegrees": 1.0,
    "jDirectionIncrementInDegrees": 1.0,
    "latitudeOfFirstGridPointInDegrees": 53.0,
    "latitudeOfLastGridPointInDegrees": 50.0,
    "longitudeOfFirstGridPointInDegrees": 10.0,
    "longitudeOfLastGridPointInDegrees": 15.0,
}
_FIELD = {"typeOfLevel": "isobaricInhPa", "level": 500, "shortName": "t", "bitsPerValue": 24}


def message(values, cycle=0, edition=2, packing=None, **keys):
    """NaN is missing."""
    handle = eccodes.codes_grib_new_from_samples(f"GRIB{edition}")
    if "number" in keys and edition == 2:
        eccodes.codes_set(handle, "productDefinitionTemplateNumber", 1)
    when = {"dataDate": int(f"{DATES[cycle]:%Y%m%d}"), "dataTime": 100 * DATES[cycle].hour}
    for key, value in (_GRID | when | _FIELD | keys).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set(handle, "missingValue", 1e30)
    eccodes.codes_set(handle, "bitmapPresent", int(np.isnan(values).any()))
    eccodes.codes_set_values(handle, np.nan_to_num(np.ravel(values), nan=1e30))
    if packing:
        eccodes.codes_set(handle, "packingType", packing)
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded


def write(path, messages, between=b""):
    Path(path).write_bytes(b"".join(between + one for one in messages))


def in_one_message(*messages):
    """As NCEP writes u and v: the later fields follow the first from their section 4 on."""
    body = messages[0][16:-4]
    for later in messages[1:]:
        start = 16
        while later[start + 4] != 4:
            start += int.from_bytes(later[start : start + 4])
        body += later[start:-4]
    return messages[0][:8] + (len(body) + 20).to_bytes(8) + body + b"7777"


def stored(path, key="values"):
    """Of each field, in stored order."""
    results = []
    eccodes.codes_grib_multi_support_on()
    with open(path, "rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            eccodes.codes_set(handle, "missingValue", 1e30)
            results.append(eccodes.codes_get_array(handle, key))
            eccodes.codes_release(handle)
        eccodes.codes_grib_multi_support_reset_file(file)
    eccodes.codes_grib_multi_support_off()
    if key != "values":
        return np.ravel(results).tolist()
    return np.where(np.array(results) == 1e30, np.nan, results)


def archive(*fields):
    """an.grib, fc.grib and one.grib, its first cycle. Each value has a bias of its own, which is
    MEAN plus what is returned."""
    extra = np.arange(len(fields) * POINTS).reshape(len(fields), POINTS) / 10
    guess = states(TIMES, len(fields), POINTS)
    analyses = guess + steps(len(fields), POINTS) + extra
    for name, cycles in {"fc": guess, "an": analyses, "one": guess[:1]}.items():
        parts = [
            message(values, cycle, **keys)
            for cycle, state in enumerate(cycles)
            for values, keys in zip(state, fields, strict=True)
        ]
        write(f"{name}.grib", parts)
    return extra
