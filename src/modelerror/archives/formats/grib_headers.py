"""Read what a part of a GRIB message says about itself."""

import re
from dataclasses import dataclass
from typing import Any

from modelerror.archives.describe import calendars, units
from modelerror.archives.describe.levels import level_is_implied
from modelerror.archives.formats.grib_messages import Handle

_STEP_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 1, 254: 1}
# With these, one parameter stands for several quantities.
_QUALIFIERS = (
    "constituentType",
    "aerosolType",
    "percentileValue",
    "probabilityType",
    "forecastProbabilityNumber",
    "tileIndex",
    "tileAttribute",
    "modeNumber",
    "channel",
    "scaledValueOfCentralWaveNumber",
    "scaledValueOfFirstWavelength",
    "scaledValueOfFirstSize",
)
_UNKNOWN_PARAMETER = (
    "discipline",
    "parameterCategory",
    "parameterNumber",
    "table2Version",
    "indicatorOfParameter",
)
_VECTORS = r"\d*(wdir|[uv](?!o$|is|eg)\w*)"  # short names
_MEANS = (0, 1, 6)  # of `derivedForecast`


@dataclass(frozen=True)
class Parameter:
    number: int
    name: str  # as cfgrib calls it
    short_name: str
    units: str
    long_name: str
    standard_name: str


@dataclass(frozen=True)
class Header:
    parameter: Parameter
    kind_of_level: str
    qualifiers: tuple[str, ...]  # always part of the field's name
    details: dict[str, Any]  # part of its name where two messages differ in nothing else
    summary: str  # "mean" or "spread" of an ensemble, or empty
    level: float
    direction: int | None  # of a wave spectrum
    frequency: int | None
    member: int | None
    start: float
    lead: float
    grid: str  # a checksum of its definition
    half_levels: int  # of a hybrid coordinate
    hours: float  # over which it is accumulated or averaged
    wind_axes: str  # what a vector's components are relative to, where that matters

    @property
    def has_own_level(self) -> bool:
        return level_is_implied(self.parameter.short_name, self.kind_of_level)

    @property
    def period(self) -> str:
        statistic = self.details["statistic"]
        return statistic if statistic == "instant" else f"{statistic} over {self.hours:g} h"


class Headers:
    """Looking up a parameter's names is slow, so it is done once for each."""

    def __init__(self) -> None:
        self._parameters: dict[tuple[int, int], Parameter] = {}

    def of(self, handle: Handle) -> Header:
        parameter = self._parameter(handle)
        start = _time(handle.get("dataDate"), handle.get("dataTime"))
        kind_of_level, hours = handle.get("typeOfLevel") or "unknown", _hours(handle)
        return Header(
            parameter,
            kind_of_level,
            _qualifiers(handle, parameter),
            _details(handle, parameter, hours),
            _summary(handle),
            _level(handle, kind_of_level),
            handle.get("waveDirectionNumber"),
            handle.get("waveFrequencyNumber"),
            handle.get("number"),
            start,
            _lead(handle, start),
            handle.get("md5GridSection"),
            (handle.get("NV") or 0) // 2 if kind_of_level.startswith("hybrid") else 0,
            hours,
            _wind_axes(handle, parameter),
        )

    def _parameter(self, handle: Handle) -> Parameter:
        key = handle.get("edition"), handle.get("paramId")
        if key not in self._parameters:
            self._parameters[key] = _look_up(handle)
        return self._parameters[key]


def _look_up(handle: Handle) -> Parameter:
    def word(key: str) -> str:
        value = handle.get(key, str)
        return "" if value in (None, "unknown", "undef") else value

    short_name, long_name = word("shortName") or "unknown", ""
    # The table of long names is slow to load, and only tells a tendency from other rates.
    rate = units.as_rate(word("units"))
    if rate and rate.units not in ("m", "m2 s-1") and not word("cfName"):
        long_name = word("name")
    name = word("cfVarName") or short_name
    return Parameter(
        handle.get("paramId"), name, short_name, word("units"), long_name, word("cfName")
    )


def _time(date: int, clock: int) -> float:
    parts = date // 10000, date // 100 % 100, date % 100, clock // 100, clock % 100
    return calendars.from_parts(parts, "proleptic_gregorian")


def _lead(handle: Handle, start: float) -> float:
    """Compute the lead from ecCodes's valid time, which has no seconds."""
    seconds = handle.get("endStep", int) % 60 if handle.get("stepUnits", int) in (13, 254) else 0
    return _time(handle.get("validityDate"), handle.get("validityTime")) + seconds - start


def _level(handle: Handle, kind: str) -> float:
    """ecCodes cuts a pressure of edition 2 down to whole hectopascals."""
    if kind != "isobaricInhPa" or handle.get("edition") != 2:
        return handle.get("level", float) or 0.0
    value = handle.get("scaledValueOfFirstFixedSurface", int) or 0
    return value / 10 ** (2 + (handle.get("scaleFactorOfFirstFixedSurface", int) or 0))


def _wind_axes(handle: Handle, parameter: Parameter) -> str:
    if not re.fullmatch(_VECTORS, parameter.short_name) or re.match(
        "re[gd]", handle.get("gridType")
    ):
        return ""  # the axes of a regular or reduced grid point east and north
    return "the grid" if handle.get("uvRelativeToGrid", int) else "east and north"


def _qualifiers(handle: Handle, parameter: Parameter) -> tuple[str, ...]:
    qualifiers = []
    if not parameter.number:
        codes = [handle.get(key, int) for key in _UNKNOWN_PARAMETER]
        qualifiers.append("parameter_" + "_".join(str(code) for code in codes if code is not None))
    for key in _QUALIFIERS:
        if (value := handle.get(key, int)) is not None:
            qualifiers.append(f"{key}{value}")
    return tuple(qualifiers)


def _hours(handle: Handle) -> float:
    if handle.get("stepType") == "instant":
        return 0.0
    seconds = _STEP_SECONDS.get(handle.get("stepUnits", int), 0)
    return (handle.get("endStep", int) - handle.get("startStep", int)) * seconds / 3600


def _details(handle: Handle, parameter: Parameter, hours: float) -> dict[str, Any]:
    step_type, data_type = handle.get("stepType"), handle.get("dataType", str)
    return {
        "statistic": step_type,
        "parameter": f"parameter{parameter.number}",
        "bottom": f"to{handle.get('bottomLevel', float) or 0:g}",
        "period": f"over{hours:g}h",
        "type": "ensemble" if data_type in ("cf", "pf", "cp") else data_type,
    }


def _summary(handle: Handle) -> str:
    derived = handle.get("derivedForecast", int)
    if derived is not None:
        return "mean" if derived in _MEANS else "spread"
    return {"em": "mean", "es": "spread", "ses": "spread"}.get(handle.get("dataType", str), "")
