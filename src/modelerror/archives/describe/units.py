"""Compare units however they are spelled, and tell a rate from an increment."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from modelerror.base.durations import SECONDS
from modelerror.base.errors import InputError

_SPELLINGS = {
    "K": r"k|kelvins?|deg(rees?)?_?k(elvin)?",
    "degC": r"c|celsius|°c|deg(rees?)?_?c(elsius)?",
    "m": r"met(er|re)s?",
    "Pa": r"pa|pascals?",
    "%": r"percent",
    "s": r"secs?|seconds?",
    "day": r"d|days",
    "h": r"hrs?|hours?",
    "": r"1|unitless|dimensionless|none|nondim(ensional)?|fraction|-",
}
_NO_TENDENCY = (
    r"lagrangian|omega|vertical|vort|diverg|precip|flux|rain|snow|evap|wind|velocity|speed"
    r"|^(w|wap|vo|vor|d|div|pr|pv)(_?inc\w*)? "
)
_SPEED = {"m": 1, "s": -1}


class Rate(NamedTuple):
    """The units `K day-1` are held as the seconds in a day, and `K`."""

    seconds: float
    units: str


def powers(units: str) -> dict[str, int]:
    """`m/s`, `m s-1` and `m s**-1` are all {m: 1, s: -1}."""
    text = re.sub(r"\*\*|[\^{}]", "", units).replace(" per ", "/")
    text = re.sub(r"/\s*\(([^)]*)\)", lambda group: "/" + "/".join(group[1].split()), text)
    total: Counter[str] = Counter()
    for slash, word, power in re.findall(r"(/?)[\s(]*([A-Za-z_%°µ]+|\d[\d.e-]*)(-?\d+)?", text):
        sign = -1 if slash else 1
        total[_usual_spelling(word)] += sign * int(power or 1)
    return {word: power for word, power in total.items() if word and power}


def _usual_spelling(word: str) -> str:
    for usual, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, word.lower()):
            return usual
    return word


def _spell(unit_powers: Mapping[str, int]) -> str:
    words = []
    for word, power in unit_powers.items():
        if power:
            words.append(word if power == 1 else f"{word}{power}")
    return " ".join(words)


def same(one: str, other: str) -> bool:
    return one == other or powers(one) == powers(other)


def per_second(units: str) -> str:
    unit_powers = Counter(powers(units))
    unit_powers["s"] -= 1
    return _spell(unit_powers)


def as_rate(units: str) -> Rate | None:
    unit_powers = powers(units)
    for word, power in unit_powers.items():
        if word in SECONDS and power < 0:
            rest = _spell(unit_powers | {word: power + 1})
            if not rest:
                rest = "kg kg-1" if "kg" in units else "1"
            return Rate(SECONDS[word], rest)
    return None


def is_tendency(name: str, attrs: Mapping[str, Any]) -> bool:
    """Whether an increment is stored as a rate. An increment of the wind is in m s-1 too."""
    units = str(attrs.get("units", ""))
    rate = as_rate(units)
    if rate is None:
        return False
    standard_name = str(attrs.get("standard_name", ""))
    about = f"{name} {standard_name} {attrs.get('long_name', '')} {attrs.get('description', '')}"
    about, quantity = about.lower(), powers(rate.units)
    if "tendenc" in about and "lagrangian" not in about:
        return True
    if quantity in ({"K": 1}, {"degC": 1}, _SPEED):
        return True
    if re.search(r"(?i)kg.*kg|psu", units):
        return "m" not in quantity
    if quantity and quantity.keys() <= {"m", "cm", "s"}:
        return False
    if re.search(_NO_TENDENCY, about) or re.fullmatch(r"\w+", standard_name):
        return False
    raise InputError(
        f"{name!r} is in {units}: is it a tendency, or the increment of a quantity in those "
        f"units? Give --rates {name} for the first, or --rates none"
    )
