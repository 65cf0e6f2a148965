"""What each result was made with, noted in the results folder so that a copy keeps it.

Snakemake decides what to rerun from its notes in .snakemake/. A folder that comes from a cluster
or a colleague lacks those, and its files' times say nothing. Only then do these notes matter.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4

from modelerror.base.files import write_text


def note(output: Path, recipe: str, inputs: Iterable[Path]) -> None:
    """`recipe` is the `digest` of all that the output depends on, but for its inputs."""
    origin = {"record": recipe, "inputs": {str(path): _identity(path) for path in inputs}}
    write_text(_path_for(output), json.dumps(origin))


def forget(output: Path) -> None:
    _path_for(output).unlink(missing_ok=True)


def is_stale(output: Path, provenance: Mapping[str, Any], strictly: bool) -> bool:
    """Whether it was made with other settings or from other inputs; or `strictly`, other code.

    Of an earlier release's files only the NetCDF ones say, and only by their parameters.
    """
    origin = _origin(output)
    if strictly and origin and origin["record"] != digest(provenance):
        return True
    for name, identity in origin.get("inputs", {}).items():
        if _identity(Path(name)) not in (identity, None):
            return True
    if output.suffix != ".nc":
        return False
    with suppress(OSError, AttributeError, ValueError):  # whoever reads it will name the fault
        with netCDF4.Dataset(output) as file:
            stored = json.loads(file.getncattr("parameters"))
        return _disagree(stored, json.loads(json.dumps(provenance["settings"], default=str)))
    return False


def _disagree(stored: Any, wanted: Any) -> bool:
    """In what both hold, since releases have added keys."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        shared = stored.keys() & wanted.keys()
        if wanted.get("variance") is None:  # a method's, which once repeated the network's
            shared -= {"variance"}
        return any(_disagree(stored[key], wanted[key]) for key in shared)
    if isinstance(stored, list) and isinstance(wanted, list):
        return len(stored) != len(wanted) or any(map(_disagree, stored, wanted))
    return not isinstance(stored, dict) and not isinstance(wanted, dict) and stored != wanted


def _path_for(output: Path) -> Path:
    results, name, *rest = output.parts
    return Path(results, name, "origins", *rest[:-1], f"{rest[-1]}.json")


def _origin(output: Path) -> dict[str, Any]:
    if len(output.parts) < 3:  # a user's own input file, which is in no results folder
        return {}
    with suppress(OSError, ValueError):
        return json.loads(_path_for(output).read_text(encoding="utf-8"))
    return {}


def _identity(output: Path) -> str | None:
    """The same for the same recipe, whatever the run is called."""
    origin = _origin(output)
    return digest([origin["record"], *origin["inputs"].values()]) if origin else None


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]
