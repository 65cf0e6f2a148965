"""Find what the name of a file suggests. A number in it is a hint, and never proof."""

import os
import re
from collections.abc import Iterator, Sequence

_MEMBER = r"(?<![a-z])(?:mem(?:ber)?|mbr|ge[cp])[_.-]?(\d{1,4})(?!\d)|_r(\d+)i\d"
_ENSEMBLE = r"(?<![a-z])ens(?:emble)?[_.-]?(\d{1,4})(?!\d)"  # a member, or the ensemble's size
_COUNTER = r"(?<![a-df-z\d])\d{1,4}(?!\d)"
_SUMMARY = r"(?<![a-z])(?:ens_?)?(mean|sd|std|spread|sprd|(?:prior|post)inf)(?![a-z])"
_LEVEL_OR_PART = (
    r"\d+ ?(?:hpa|mb)|(?<![a-z])(?:p?lev(?:el)?|layer|depth|part)[_.-]?\d+|"
    r"(?<![\d])(?:1000|925|850|700|500|300|250|200)(?!\d)"
)
_PLACES = {  # a tile may name a folder too
    "tile": r"(?<!quan)(?<!percen)tile[_.-]?(\d+)|(?<![a-z])face[_.-]?(\d+)[^/]*$",
    "domain": r"wrf[a-z]*_d(0\d)[^/]*$",
    "processor": r"(?<![a-z])(?:rank|proc|pe)[_.-]?(\d+)[^/]*$",
}


def member_in(label: str) -> int | None:
    """Read the member from a name like `mem001/` or `member_0001.nc`, or else like `ens001`."""
    tail = "/".join(label.lower().split(os.sep)[-5:])
    for pattern in (_MEMBER, _ENSEMBLE):
        if numbers := re.findall(pattern, tail):
            return int("".join(numbers[-1]))
    return None


def has_another_counter(label: str, member: int) -> bool:
    """Tell whether a name like `restart.0002.nc` ends in a number that could be the member."""
    match = re.search(r"[._](0\d{1,3})(\.[a-z]\w*)*$", os.path.basename(label).lower())
    return match is not None and int(match[1]) != member and member_in(match.string) is None


def counters_in(labels: Sequence[str]) -> Iterator[list[int]]:
    """Yield each way to read a counter like `.0001` out of all these paths, from the last."""
    digits = [re.findall(_COUNTER, label.lower())[::-1] for label in labels]
    for column in zip(*digits, strict=False):
        counter = [int(number) for number in column]
        is_padded = all(len(number) > 1 for number in column)
        if is_padded and counts_up(counter):
            yield counter


def counts_up(numbers: Sequence[int]) -> bool:
    """Tell whether the numbers run from 0 or 1 without a gap."""
    distinct = set(numbers)
    return (
        len(distinct) > 1 and min(distinct) <= 1 and len(distinct) > max(distinct) - min(distinct)
    )


def placement_in(label: str) -> dict[str, str | float]:
    placement: dict[str, str | float] = {}
    for key, pattern in _PLACES.items():
        if numbers := re.findall(pattern, label.lower()):
            placement[key] = float("".join(numbers[-1]))
    return placement


def level_or_part_in(label: str) -> tuple[str, ...]:
    """Return the words of a name that are like `850hPa`, `lev12` or `rank3`."""
    return tuple(re.findall(_LEVEL_OR_PART, label.lower()))


def summary_in(label: str) -> str | None:
    """Return "mean" or "other" if a file is named like a summary of the ensemble."""
    words = set(re.findall(_SUMMARY, os.path.basename(label).lower()))
    if not words:
        return None
    return "mean" if words == {"mean"} else "other"
