"""This is what the module of each format offers."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from modelerror.archives.describe.arrays import Variable
from modelerror.archives.describe.fields import Description, Field, Hints, Source
from modelerror.base.boxes import Box
from modelerror.base.kernels.arrays import Array

# Two threads must not enter HDF5 or ecCodes at once. An xarray object may call either.
LOCK = threading.RLock()

Stamp = Mapping[str, Any]  # the global attributes that record a step


@contextmanager
def open_with_lock(
    opener: Callable[..., AbstractContextManager[Any]], *arguments: Any
) -> Iterator[Any]:
    """Yield an open file.

    The lock is held to open and to close it, while workers may read others.
    """
    stack = ExitStack()
    with LOCK:
        file = stack.enter_context(opener(*arguments))
    try:
        yield file
    finally:
        with LOCK:
            stack.close()


class Request(NamedTuple):
    """A Request asks for some values of a field.

    They come as (record, member, *box), with NaN for the missing.
    """

    field: Field
    records: Sequence[int]
    places: Sequence[int]  # of members
    box: Box
    use_valid_range: bool = True


Read = Callable[[Request], Array]


class Edit(NamedTuple):
    """An Edit holds new values for all members of a field, at some of its times."""

    field: Field
    records: list[int]
    values: Callable[[int, Box, slice], Array]  # of a record, a box and some members
    extremes: tuple[float, float]  # of all those values
    random: Callable[[int], np.random.Generator]  # for rounding, by record


class Precision(NamedTuple):
    """A value that is read back is within `absolute`, plus `relative` times itself."""

    absolute: float = 0.0
    relative: float = 0.0


@dataclass
class Written:
    """This says where each edited field lies in the output, and how finely it is stored."""

    fields: dict[Field, tuple[Field, Precision]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Outline(NamedTuple):
    """An Outline describes a NetCDF file that could hold some fields alone."""

    frame: dict[str, Variable]  # their coordinates and times, by path
    fields: dict[Field, Field]  # each as it would lie there
    sizes: dict[str, dict[str, int]]  # of each field's array, by path
    types: dict[str, str]  # alike: f4 or f8
    attrs: Mapping[str, Any]


class Readable(Protocol):
    def describe(self, source: Source, hints: Hints) -> Description: ...

    def opened(self, source: Source) -> AbstractContextManager[Read]: ...


class Writable(Readable, Protocol):
    def write_back(
        self, source: Source, edits: Sequence[Edit], target: Path, stamp: Stamp
    ) -> Written:
        """Make `target` a copy of `source`, with each edit in the place that it was read from."""

    def difference(self, source: Source, edits: Sequence[Edit], target: Path) -> str | None:
        """Name what differs in `target` beside the edits, or return None if nothing does."""

    def outline(self, source: Source, fields: Sequence[Field]) -> Outline: ...
