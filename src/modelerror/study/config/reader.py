"""Merge the defaults, config files and `--config` values, and check the result."""

import json
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from modelerror.base.config_types import validate
from modelerror.base.errors import InputError, normalize_name, prefix_errors
from modelerror.base.files import FilePath
from modelerror.base.sections import ObservationsSection
from modelerror.study.config.checks import check
from modelerror.study.config.model import LENGTHS, PAPER_SWEEPS, PAPER_SYSTEM, Config, SystemSection
from modelerror.study.config.text import parse, read_file
from modelerror.treatments.catalogue import method_named

OWN_CONFIG = Path("config/config.yaml")
_NETWORK_KEYS = "count", "sites", "every"
_BY_METHOD = {
    ("treatments",),
    ("ranking", "methods"),
    ("ranking", "reanalyses"),
    ("rivers", "methods"),
}
_NAMED_ENTRIES = {("sweeps",), ("rivers", "gauges"), *_BY_METHOD}


def load(
    files: Sequence[FilePath] = (), arguments: Sequence[str] = (), usual: Sequence[FilePath] = ()
) -> Config:
    """The defaults and `usual`, under `files` in turn, under `key=value` arguments."""
    pairs = (argument.partition("=") for argument in arguments)
    given = [{key: parse(text, "--config", (key,))} for key, _, text in pairs]
    return _validated([*map(read_file, files), *given], [*map(read_file, usual)])


def load_run(checkout: FilePath, files: Sequence[FilePath], arguments: Sequence[str]) -> Config:
    """As `load`, on top of config/config.yaml beside the Snakefile and in the working folder."""
    own = dict.fromkeys(Path(folder, OWN_CONFIG).resolve() for folder in (checkout, "."))
    return load(files, arguments, [*filter(Path.is_file, own)])


def load_module(checkout: FilePath, given: Mapping[str, Any]) -> Config:
    """For use inside another workflow, which has read the config and owns the working folder."""
    own = [read_file(path) for path in [Path(checkout, OWN_CONFIG)] if path.is_file()]
    return _validated([_as_read(given, "the module's config")], own)


def load_values(values: Mapping[str, Any]) -> Config:
    """The defaults, under a config that is already in memory."""
    return _validated([_as_read(values, "the config")])


def _as_read(values: Mapping[str, Any], source: str) -> dict[str, Any]:
    return parse(json.dumps(values, default=str, ensure_ascii=False), source)


def _validated(layers: Sequence[dict[str, Any]], usual: Sequence[dict[str, Any]] = ()) -> Config:
    merged: dict[str, Any] = {"sweeps": PAPER_SWEEPS}
    for layer in [*usual, *layers]:
        merged = _merge(_superseded(merged, layer), layer, ())
    config = validate(Config, _with_declared_ranges(merged))
    config.ask_for(name for layer in layers for name in _sweeps_named(layer))
    check(config)
    return config


def _with_declared_ranges(merged: dict[str, Any]) -> dict[str, Any]:
    """`auto` in place of a ranked method's ranges stands for those that its settings declare."""
    methods = _given(merged, "ranking", "methods")
    if not isinstance(methods, dict) or "auto" not in methods.values():
        return merged
    own = validate(Config, {"treatments": merged.get("treatments", {})}).treatments
    methods = dict(methods)
    for name in [name for name in methods if methods[name] == "auto"]:
        with prefix_errors("ranking.methods"):
            settings = method_named(name, own).settings
        methods[name] = {each.key: list(each.search) for each in settings if each.search}
    return merged | {"ranking": merged["ranking"] | {"methods": methods}}


def _sweeps_named(layer: Mapping[str, Any]) -> set[str]:
    """None, if it lists all of the paper's, as a copy of config.yaml does."""
    names = set(layer.get("sweeps") or ())
    return set() if names >= PAPER_SWEEPS.keys() else names


def _given(layer: Mapping[str, Any], section: str, key: str) -> Any:
    return layer[section].get(key) if isinstance(layer.get(section), dict) else None


def _without(merged: dict[str, Any], section: str, key: str) -> dict[str, Any]:
    if not isinstance(merged.get(section), dict):
        return merged
    return merged | {section: {k: v for k, v in merged[section].items() if k != key}}


def _superseded(merged: dict[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    """`merged` without what `layer` makes void, though it does not name it."""
    networks = [("observations", *pair) for pair in combinations(_NETWORK_KEYS, 2)]
    for section, *pair in [*networks, *LENGTHS]:
        for key, other in (pair, pair[::-1]):
            if _given(layer, section, key):
                merged = _without(merged, section, other)
    if _given(layer, "observations", "operator"):
        for key in _NETWORK_KEYS:
            merged = _without(merged, "observations", key)
    earlier = merged.get("reanalysis") or {}
    if _asks_for_one_segment(layer) and isinstance(earlier, dict):
        merged = merged | {"reanalysis": earlier | {"segment_days": None, "segment_cycles": None}}
    names = [_given(each, "system", "name") or PAPER_SYSTEM for each in (merged, layer)]
    before, after = (_system_name(name) for name in names)
    if not _given(layer, "system", "name") or before == after:
        return merged
    merged = _without(merged, "system", "parameters")
    if before == PAPER_SYSTEM:
        # Another system does not inherit the defaults that are the paper's alone.
        if merged.get("outputs") == ["paper", "sweeps"]:
            merged = {key: value for key, value in merged.items() if key != "outputs"}
        if _given(merged, "observations", "count") == str(ObservationsSection().count):
            merged = _without(merged, "observations", "count")
    return merged


def _asks_for_one_segment(layer: Mapping[str, Any]) -> bool:
    """By a null in either unit, with no length in the other."""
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
