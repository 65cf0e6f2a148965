"""Lay one config over another. Both are plain data, as a file gives them."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from modelerror.base.config_types import validate
from modelerror.base.errors import InputError, normalize_name
from modelerror.base.sections import ObservationsSection
from modelerror.study.config.model import LENGTHS, PAPER_SYSTEM, SystemSection

_NETWORK_KEYS = "count", "sites", "every"
_BY_METHOD = {
    ("treatments",),
    ("ranking", "methods"),
    ("ranking", "reanalyses"),
    ("rivers", "methods"),
}
_NAMED_ENTRIES = {("sweeps",), ("rivers", "gauges"), *_BY_METHOD}


def lay_over(merged: dict[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    return _merge(_without_superseded(merged, layer), layer, ())


def given_in(layer: Mapping[str, Any], section: str, key: str) -> Any:
    return layer[section].get(key) if isinstance(layer.get(section), dict) else None


def _without(merged: dict[str, Any], section: str, key: str) -> dict[str, Any]:
    if not isinstance(merged.get(section), dict):
        return merged
    return merged | {section: {k: v for k, v in merged[section].items() if k != key}}


def _without_superseded(merged: dict[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    """Return `merged` without what `layer` makes void, though it does not name it."""
    networks = [("observations", *pair) for pair in combinations(_NETWORK_KEYS, 2)]
    for section, *pair in [*networks, *LENGTHS]:
        for key, other in (pair, pair[::-1]):
            if given_in(layer, section, key):
                merged = _without(merged, section, other)
    if given_in(layer, "observations", "operator"):
        for key in _NETWORK_KEYS:
            merged = _without(merged, "observations", key)
    earlier = merged.get("reanalysis") or {}
    if _asks_for_one_segment(layer) and isinstance(earlier, dict):
        merged = merged | {"reanalysis": earlier | {"segment_days": None, "segment_cycles": None}}
    names = [given_in(each, "system", "name") or PAPER_SYSTEM for each in (merged, layer)]
    before, after = (_system_name(name) for name in names)
    if not given_in(layer, "system", "name") or before == after:
        return merged
    merged = _without(merged, "system", "parameters")
    if before == PAPER_SYSTEM:
        # Another system does not inherit the defaults that are the paper's alone.
        if merged.get("outputs") == ["paper", "sweeps"]:
            merged = {key: value for key, value in merged.items() if key != "outputs"}
        if given_in(merged, "observations", "count") == str(ObservationsSection().count):
            merged = _without(merged, "observations", "count")
    return merged


def _asks_for_one_segment(layer: Mapping[str, Any]) -> bool:
    """Tell whether it has a null in either unit, and no length in the other."""
    section = layer.get("reanalysis")
    if not isinstance(section, dict):
        return False
    lengths = [section[key] for key in ("segment_days", "segment_cycles") if key in section]
    return bool(lengths) and not any(lengths)


def _system_name(name: Any) -> str:
    return validate(SystemSection, {"name": name}, "system.").name if isinstance(name, str) else ""


def _merge(base: Any, layer: Any, path: tuple[str, ...]) -> Any:
    if layer is None and (isinstance(base, dict) or path in _NAMED_ENTRIES):
        return base or {}  # an empty section changes nothing
    if not isinstance(layer, dict):
        return layer
    # A grid is replaced whole: merged, it would silently gain the dimensions of the old one.
    is_grid = len(path) == 3 and path[0] == "sweeps"
    merged = dict(base) if isinstance(base, dict) and not is_grid else {}
    keys = [normalize_name(key) if path in _BY_METHOD else key for key in layer]
    for key, value in zip(keys, layer.values(), strict=True):
        if keys.count(key) > 1:
            raise InputError(f"{'.'.join((*path, key))}: the key is repeated; give it once")
        if path in _NAMED_ENTRIES and str(value).lower() == "false":
            merged.pop(key, None)
        else:
            merged[key] = _merge(merged.get(key), value, (*path, key))
    return merged
