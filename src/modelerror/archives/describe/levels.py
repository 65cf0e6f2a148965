"""A single level, however its height or pressure is written."""

import math
import re
from typing import NamedTuple

# The spellings of a unit → the unit that it is compared in, and the factor to that.
_UNITS = {
    r"hpa|hectopascals?|mb|mbar|millibars?": ("hPa", 1.0),
    r"pa|pascals?": ("hPa", 0.01),
    r"kpa": ("hPa", 10.0),
    r"m|met(er|re)s?": ("m", 1.0),
    r"km|kilomet(er|re)s?": ("m", 1000.0),
    r"cm|centimet(er|re)s?": ("m", 0.01),
}
# Edition 1 of GRIB puts these parameters at the surface, and edition 2 on this kind of level.
_IMPLIED = {
    r"\d+[a-z]+\d*|m[nx]2t\d*": "heightAboveGround",
    "msl": "meanSea",
    "tcwv?|tco3|tcc": "entireAtmosphere|atmosphere(SingleLayer)?",
    "[lmh]cc": "(low|middle|medium|high)CloudLayer",
    "sd|ci": "surface",
}


class Level(NamedTuple):
    value: float
    units: str = ""  # hPa, m, or none that we know

    def __str__(self) -> str:
        return f"{self.value:g} {self.units}".strip()


def level_of(value: float, units: str) -> Level:
    for spellings, (common, factor) in _UNITS.items():
        if re.fullmatch(spellings, units.strip().lower()):
            return Level(float(value) * factor, common)
    return Level(float(value))


def same_level(one: Level, other: Level) -> bool:
    if one.units and other.units and one.units != other.units:
        return False
    factors = [1.0]
    if {one.units, other.units} == {"", "hPa"}:
        factors += [100.0, 0.01]  # a pressure without units may be in Pa
    return any(math.isclose(one.value * factor, other.value, rel_tol=1e-6) for factor in factors)


def level_is_implied(grib_short_name: str, kind_of_level: str) -> bool:
    """Tell whether a parameter lies on the level that its name says, as the temperature at 2 m
    does.
    """
    return any(
        re.fullmatch(names, grib_short_name) and re.fullmatch(f"{kinds}|surface|", kind_of_level)
        for names, kinds in _IMPLIED.items()
    )
