"""Note beside each result what it was made with.

Snakemake decides what to rerun from the files' times and its notes in .snakemake/. That misses two
cases, which these notes cover. A folder from a cluster or a colleague lacks Snakemake's notes. And
a user's input file may be replaced by one with an older time, so it is judged by its content.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4

from modelerror.base.digests import content_digest
from modelerror.base.files import write_text


def note(output: Path, recipe: str, inputs: Iterable[Path], job: Mapping[str, Any]) -> None:
    """Write the note. `recipe` is the `digest` of all but the inputs, and `job` can remake it."""
    identities = {str(path): _identity(path, output) for path in inputs}
    origin = {"record": recipe, "inputs": identities, "job": job}
    write_text(_path_for(output), json.dumps(origin, default=str))


def job_of(output: Path) -> dict[str, Any] | None:
    return _origin(output).get("job")


def forget(output: Path) -> None:
    _path_for(output).unlink(missing_ok=True)


def is_stale(output: Path, provenance: Mapping[str, Any], strictly: bool) -> bool:
    """Tell whether it was made with other settings or inputs, or `strictly` with other code.

    Of an earlier release's files only the NetCDF ones say, and only by their parameters.
    """
    origin = _origin(output)
    if strictly and origin and origin["record"] != digest(provenance):
        return True
    for name, identity in origin.get("inputs", {}).items():
        if _identity(Path(name), output) not in (identity, None):
            return True
    if output.suffix != ".nc":
        return False
    with suppress(OSError, AttributeError, ValueError):  # whoever reads it will name the fault
        with netCDF4.Dataset(output) as file:
            stored = json.loads(file.getncattr("parameters"))
        return _disagree(stored, json.loads(json.dumps(provenance["settings"], default=str)))
    return False


def _disagree(stored: Any, wanted: Any) -> bool:
    """Compare only the keys that both hold, since releases have added some."""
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
    if len(output.parts) < 3:  # it is in no results folder
        return {}
    with suppress(OSError, ValueError):
        return json.loads(_path_for(output).read_text(encoding="utf-8"))
    return {}


def _identity(path: Path, output: Path) -> str | None:
    """Identify an input of `output`: a result of its own run by recipe, any other by content."""
    if path.parts[:2] != output.parts[:2]:
        return content_digest(path)
    origin = _origin(path)
    return digest([origin["record"], *origin["inputs"].values()]) if origin else None


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]
