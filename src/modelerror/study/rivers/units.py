"""Read the unit in a column's header, and convert its values to millimetres a day."""

import re
from typing import NamedTuple

from modelerror.base.durations import DAY
from modelerror.base.errors import InputError

_MILLIMETRES = {
    "mm": 1,
    "cm": 10,
    "m": 1000,
    "kg/m2": 1,
    "kgm-2": 1,
    "in": 25.4,
    "inch": 25.4,
    "inches": 25.4,
}
_CUBIC_METRES = {"m3": 1, "l": 1e-3, "ft3": 0.3048**3}
_IN_A_DAY = {
    **dict.fromkeys(["s", "sec", "second"], DAY),
    **dict.fromkeys(["h", "hr", "hour"], 24),
    **dict.fromkeys(["d", "day", "j", "jour", "tag"], 1),
}
_SHORT_FORMS = {
    **dict.fromkeys(["cms", "cumec", "cumecs", "m3s"], "m3/s"),
    **dict.fromkeys(["cfs", "cusecs"], "ft3/s"),
    "lps": "l/s",
    "mmd": "mm/d",
}
_AMOUNTS = "|".join(sorted([*_MILLIMETRES, *_CUBIC_METRES], key=len, reverse=True))
_TIMES = "|".join(_IN_A_DAY)


class Unit(NamedTuple):
    factor: float  # to mm a day or, for a volume, to m³ a day
    is_volume: bool


def read_unit(text: str) -> Unit | None:
    """Read a unit like mm/d, m³ s⁻¹ or cfs. A depth alone is that of one day. None is unknown."""
    plain = text.lower().translate(str.maketrans("²³⁻¹−", "23-1-")).replace(" per ", "/")
    plain = re.sub(r"[\s^*.·_{}]", "", plain)
    plain = _SHORT_FORMS.get(plain, plain)
    match = re.fullmatch(rf"({_AMOUNTS})(?:/({_TIMES})|({_TIMES})-1)?", plain)
    if match is None:
        return None
    amount, time = match[1], match[2] or match[3]
    if amount in _MILLIMETRES:
        return Unit(_MILLIMETRES[amount] * _IN_A_DAY[time or "d"], is_volume=False)
    return Unit(_CUBIC_METRES[amount] * _IN_A_DAY[time], is_volume=True) if time else None


def factor_to_millimetres(column: str, text: str, area_km2: float | None) -> float:
    """Return what turns a column into mm a day. `text` is the unit in its header, if any.

    Without one the column is in mm a day, but a flow is in m³/s if the catchment's area is given.
    """
    has_area = column == "flow" and area_km2 is not None
    unit = read_unit(text or ("m3/s" if has_area else "mm/d"))
    if unit is None or (unit.is_volume and column != "flow"):
        known = "mm/d, in/d, m3/s, l/s or cfs" if column == "flow" else "mm, mm/d, m or in"
        raise InputError(f"the unit of the {column}, {text!r}, is unknown; use one like {known}")
    if not unit.is_volume:
        if has_area:
            raise InputError(
                f"the flow is in {text}, a depth, but the gauge's area_km2 is for a flow in m³/s "
                "or the like. Remove area_km2 from the config, or mend the header"
            )
        return unit.factor
    if area_km2 is None:
        raise InputError(f"the flow is in {text}, so give the gauge's area_km2 in the config")
    return unit.factor / area_km2 / 1000
