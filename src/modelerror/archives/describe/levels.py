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
# One edition of GRIB puts these at the surface, and the other on a level of their own.
_IMPLIED = r"\d+[a-z]+|m[nx]2t\d*|msl|tcwv?|tco3|[tlmh]cc|sd|ci"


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


def level_is_implied(grib_short_name: str) -> bool:
    """Whether a parameter says its own level, as the temperature at 2 m does."""
    return bool(re.fullmatch(_IMPLIED, grib_short_name))
