"""Merge the defaults, config files and `--config` values, and check the result."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from modelerror.base.config_types import validate
from modelerror.base.errors import prefix_errors
from modelerror.base.files import FilePath
from modelerror.study.config.checks import check
from modelerror.study.config.layers import given_in, lay_over
from modelerror.study.config.model import PAPER_SWEEPS, Config
from modelerror.study.config.points import check_points
from modelerror.study.config.text import parse, read_file
from modelerror.treatments.catalogue import method_named

OWN_CONFIG = Path("config/config.yaml")


def load(
    files: Sequence[FilePath] = (), arguments: Sequence[str] = (), usual: Sequence[FilePath] = ()
) -> Config:
    """Lay `usual`, then `files` and then `key=value` arguments over the defaults."""
    pairs = (argument.partition("=") for argument in arguments)
    given = [{key: parse(text, "--config", (key,))} for key, _, text in pairs]
    return _merge_and_check([*map(read_file, files), *given], [*map(read_file, usual)])


def load_run(checkout: FilePath, files: Sequence[FilePath], arguments: Sequence[str]) -> Config:
    """Load on top of config/config.yaml, beside the Snakefile and in the working folder."""
    own = dict.fromkeys(Path(folder, OWN_CONFIG).resolve() for folder in (checkout, "."))
    return load(files, arguments, [*filter(Path.is_file, own)])


def load_module(checkout: FilePath, given: Mapping[str, Any]) -> Config:
    """Load inside another workflow, which has read the config and owns the working folder."""
    own = [read_file(path) for path in [Path(checkout, OWN_CONFIG)] if path.is_file()]
    return _merge_and_check([_as_read(given, "the module's config")], own)


def load_values(values: Mapping[str, Any]) -> Config:
    """Lay a config that is already in memory over the defaults."""
    return _merge_and_check([_as_read(values, "the config")])


def _as_read(values: Mapping[str, Any], source: str) -> dict[str, Any]:
    return parse(json.dumps(values, default=str, ensure_ascii=False), source)


def _merge_and_check(
    layers: Sequence[dict[str, Any]], usual: Sequence[dict[str, Any]] = ()
) -> Config:
    merged: dict[str, Any] = {"sweeps": PAPER_SWEEPS}
    for layer in [*usual, *layers]:
        merged = lay_over(merged, layer)
    config = validate(Config, _with_declared_ranges(merged))
    config.note_source(merged, _asked_for(merged, layers))
    check(config)
    check_points(config)
    return config


def _with_declared_ranges(merged: dict[str, Any]) -> dict[str, Any]:
    """`auto` in place of a ranked method's ranges stands for those that its settings declare."""
    methods = given_in(merged, "ranking", "methods")
    if not isinstance(methods, dict) or "auto" not in methods.values():
        return merged
    own = validate(Config, {"treatments": merged.get("treatments", {})}).treatments
    methods = dict(methods)
    for name in [name for name in methods if methods[name] == "auto"]:
        with prefix_errors("ranking.methods"):
            settings = method_named(name, own).settings
        methods[name] = {each.key: list(each.search) for each in settings if each.search}
    return merged | {"ranking": merged["ranking"] | {"methods": methods}}


def _asked_for(merged: Mapping[str, Any], layers: Sequence[Mapping[str, Any]]) -> set[str]:
    """Return those of the paper's sweeps that the user has changed or named.

    A layer that lists them all, as a copy of config.yaml does, names none. A preview only coarsens
    them, unless it asks for `outputs` and has no other sweep.
    """
    usual, sweeps = Config().sweeps, validate(Config, {"sweeps": merged["sweeps"]}).sweeps
    asked = {name for name in usual.keys() & sweeps.keys() if sweeps[name] != usual[name]}
    coarsened: set[str] = set()
    for layer in layers:
        names = set(layer.get("sweeps") or ())
        if str(layer.get("preview")).lower() == "true" and (
            "outputs" not in layer or names - usual.keys()
        ):
            coarsened |= names
        elif not names >= usual.keys():
            asked, coarsened = asked | names, coarsened - names
    return (asked - coarsened) & usual.keys()
