"""Read and write Zarr stores of version 2 and 3, in the form that xarray gives them."""

import base64
import filecmp
import json
import math
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from modelerror.archives.describe.arrays import Grain, Group, Index, Variable, unnamed_dims
from modelerror.archives.describe.cf_fields import describe_groups
from modelerror.archives.describe.fields import Description, Field, Hints, Source
from modelerror.archives.formats import array_comparing, array_reading, array_writing
from modelerror.archives.formats.interface import Edit, Outline, Read, Stamp, Written
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.extras import extra
from modelerror.base.kernels.arrays import Array

_METADATA = (".zgroup", ".zarray", "zarr.json")


def is_store(path: str) -> bool:
    return any(os.path.exists(os.path.join(path, name)) for name in (".zgroup", "zarr.json"))


@contextmanager
def _damage_told(what: str) -> Iterator[None]:
    """Zarr and its codecs raise errors of every kind on a damaged store."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{what} is damaged: {type(error).__name__}: {error}") from None


def _root(path: str | Path, label: str, mode: str = "r") -> Any:
    zarr = extra("zarr", "zarr")
    with _damage_told(f"the metadata of {label}"):
        return zarr.open_group(str(path), mode=mode, use_consolidated=False)


def _variable(root: Any, label: str, path: str) -> Variable:
    with _damage_told(f"the metadata of {path!r} in {label}"):
        array = root[path]
        attrs = dict(array.attrs)
        dims = attrs.pop("_ARRAY_DIMENSIONS", getattr(array.metadata, "dimension_names", None))
        if not dims or None in dims:
            dims = unnamed_dims(array.shape)
        if len(dims) != array.ndim:
            raise ValueError(f"it names the dimensions {dims} of a shape {array.shape}")
        attrs |= _fill_attribute(array, attrs)
        grain = _grain(array)

    def read(index: Index) -> Array:
        with _damage_told(f"{path!r} in {label}"):
            return np.asarray(array.oindex[index])

    name, dims = path.rpartition("/")[2], tuple(map(str, dims))
    return Variable(
        name, dims, array.shape, array.dtype, attrs, read, grain=grain, has_default_fill=False
    )


def _fill_attribute(array: Any, attrs: Mapping[str, Any]) -> dict[str, Any]:
    """xarray keeps `_FillValue` as the array's own in version 2, and in base 64 in version 3."""
    if array.dtype.kind not in "iuf":
        return {}
    if array.metadata.zarr_format == 2 and array.metadata.fill_value is not None:
        return {"_FillValue": array.metadata.fill_value}
    if isinstance(attrs.get("_FillValue"), str):
        return {"_FillValue": np.frombuffer(base64.b64decode(attrs["_FillValue"]), "<f8")[0]}
    return {}


def _grain(array: Any) -> Grain | None:
    """Return the rounding of a lossy filter of numcodecs, if the array has one.

    Reading back catches any other.
    """
    for codec in array.filters or ():
        settings = codec.get_config() if hasattr(codec, "get_config") else codec.to_dict()
        name = settings.get("id", settings.get("name", "")).removeprefix("numcodecs.")
        settings = settings.get("configuration", settings)
        if name == "bitround":
            return Grain(bits=settings["keepbits"])
        if name == "quantize":
            return Grain(step=2.0 ** -math.ceil(math.log2(10.0 ** settings["digits"])))
        if name == "astype" and np.dtype(settings["encode_dtype"]).kind == "f":
            return Grain(
                bits=min(np.finfo(each).nmant for each in (settings["encode_dtype"], array.dtype))
            )
        if name == "astype":
            return Grain(step=1.0)
        if name == "fixedscaleoffset":
            return Grain(step=1 / settings["scale"], offset=settings["offset"])
    return None


def _groups(folder: str | Path, label: str) -> list[Group]:
    """List the groups by their folders, since Zarr's own listing passes over a damaged member."""
    root, zarr = _root(folder, label), extra("zarr", "zarr")
    groups = [Group("", {}, dict(root.attrs))]
    for group in groups:
        for name in sorted(os.listdir(Path(folder, group.path))):
            path = group.full_name(name)
            if not any(Path(folder, path, marker).is_file() for marker in _METADATA):
                continue
            with _damage_told(f"the metadata of {path!r} in {label}"):
                member = root[path]
                if isinstance(member, zarr.Group) and Path(folder, path, ".zarray").exists():
                    raise ValueError(".zarray describes no array")
            if isinstance(member, zarr.Group):
                groups.append(Group(path, {}, dict(member.attrs)))
            else:
                group.variables[name] = _variable(root, label, path)
    return groups


def _files(folder: str) -> Iterator[Path]:
    for parent, _, names in os.walk(folder, followlinks=True):
        for name in names:
            yield Path(parent, name)


def describe(source: Source, hints: Hints) -> Description:
    def stored_bytes() -> float:
        return sum(path.stat().st_size for path in _files(source.path))

    groups = _groups(source.path, source.label)
    with prefix_errors(source.label):
        return describe_groups(source, groups, hints, stored_bytes)


@contextmanager
def opened(source: Source) -> Iterator[Read]:
    root = _root(source.path, source.label)
    yield array_reading.reader_of(partial(_variable, root, source.label))


def outline(source: Source, fields: Sequence[Field]) -> Outline:
    return array_reading.outline_of(_groups(source.path, source.label), fields)


class _ZarrCopy:
    def __init__(self, root: Any) -> None:
        self._member = cache(lambda path: root[path] if path else root)

    def read(self, path: str, index: Index) -> Array:
        with _damage_told(f"{path!r}"):
            return np.asarray(self._member(path).oindex[index])

    def write(self, path: str, index: Index, stored: Array) -> None:
        self._member(path).oindex[index] = stored

    def set_attributes(self, path: str, changes: Mapping[str, Any]) -> None:
        attrs = self._member(path).attrs
        for key, value in changes.items():
            if value is None:
                del attrs[key]
            else:
                attrs[key] = np.asarray(value).item()


def write_back(source: Source, edits: Sequence[Edit], target: Path, stamp: Stamp) -> Written:
    # Not `copytree`, which would make the copy of a read-only store read-only too.
    for path in _files(source.path):
        copy = target / path.relative_to(source.path)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    original = _root(source.path, source.label)
    written = array_writing.apply_edits(
        _ZarrCopy(_root(target, "the output", "r+")),
        Source(source.label, "zarr", str(target)),
        partial(_variable, original, source.label),
        original.attrs,
        edits,
        stamp,
    )
    if _is_consolidated(source.path):
        with warnings.catch_warnings(action="ignore"):  # that version 3 has no such standard yet
            extra("zarr", "zarr").consolidate_metadata(str(target))
    return written


def _is_consolidated(folder: str) -> bool:
    if Path(folder, ".zmetadata").exists():
        return True
    if not Path(folder, "zarr.json").exists():
        return False
    return bool(json.loads(Path(folder, "zarr.json").read_bytes()).get("consolidated_metadata"))


def difference(source: Source, edits: Sequence[Edit], target: Path) -> str | None:
    """An array whose files are the same need not be decompressed."""
    originals = _groups(source.path, source.label)
    paths = [group.full_name(name) for group in originals for name in group.variables]
    known_same = [path for path in paths if _same_files(Path(source.path, path), target / path)]
    return array_comparing.difference(originals, _groups(target, "the output"), edits, known_same)


def _same_files(original: Path, copy: Path) -> bool:
    names = sorted(path.relative_to(original) for path in _files(str(original)))
    if names != sorted(path.relative_to(copy) for path in _files(str(copy))):
        return False
    return all(filecmp.cmp(original / name, copy / name, shallow=False) for name in names)
