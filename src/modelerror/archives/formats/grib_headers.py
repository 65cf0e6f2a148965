"""What a part of a GRIB message says about itself."""

from dataclasses import dataclass
from typing import Any

from modelerror.archives.describe import calendars, units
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


class Headers:
    """Looking up a parameter's names is slow, so it is done once for each."""

    def __init__(self) -> None:
        self._parameters: dict[tuple[int, int], Parameter] = {}

    def of(self, handle: Handle) -> Header:
        parameter = self._parameter(handle)
        start = _time(handle.get("dataDate"), handle.get("dataTime"))
        kind_of_level = handle.get("typeOfLevel") or "unknown"
        return Header(
            parameter,
            kind_of_level,
            _qualifiers(handle, parameter),
            _details(handle, parameter),
            _summary(handle),
            handle.get("level", float) or 0.0,
            handle.get("waveDirectionNumber"),
            handle.get("waveFrequencyNumber"),
            handle.get("number"),
            start,
            _lead(handle, start),
            handle.get("md5GridSection"),
            (handle.get("NV") or 0) // 2 if kind_of_level.startswith("hybrid") else 0,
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
    seconds = _STEP_SECONDS.get(handle.get("stepUnits", int))
    if seconds:
        return float(seconds * handle.get("endStep", int))
    return _time(handle.get("validityDate"), handle.get("validityTime")) - start


def _qualifiers(handle: Handle, parameter: Parameter) -> tuple[str, ...]:
    qualifiers = []
    if not parameter.number:
        codes = [handle.get(key, int) for key in _UNKNOWN_PARAMETER]
        qualifiers.append("parameter_" + "_".join(str(code) for code in codes if code is not None))
    for key in _QUALIFIERS:
        if (value := handle.get(key, int)) is not None:
            qualifiers.append(f"{key}{value}")
    return tuple(qualifiers)


def _details(handle: Handle, parameter: Parameter) -> dict[str, Any]:
    step_type, data_type = handle.get("stepType"), handle.get("dataType", str)
    hours = 0.0
    if step_type != "instant" and (seconds := _STEP_SECONDS.get(handle.get("stepUnits", int))):
        hours = (handle.get("endStep", int) - handle.get("startStep", int)) * seconds / 3600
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
