"""Split and join the bytes of GRIB messages.

A message of edition 2 may hold several fields, here called parts.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from modelerror.archives.formats.interface import LOCK
from modelerror.base.errors import InputError
from modelerror.base.extras import extra
from modelerror.base.kernels.arrays import Array

MISSING = float(np.finfo("f4").max)  # ecCodes has no NaN, and its own 9999 is a possible value
_HEADER, _END = 16, b"7777"
_BITMAP, _DATA = 6, 7  # numbers of sections
_HERE, _AS_BEFORE = 0, 254  # what a section says of its bitmap


class Extent(NamedTuple):
    """An Extent says where a message lies in its file."""

    offset: int
    length: int

    def read(self, file: BinaryIO) -> bytes:
        file.seek(self.offset)
        return file.read(self.length)


@cache
def eccodes() -> Any:
    return extra("eccodes", "grib")


def extents(path: str | os.PathLike[str]) -> list[Extent]:
    """Return the extents of a file's messages, in stored order.

    What lies between messages is padding, or a bulletin's heading.
    """
    codes = eccodes()
    try:
        with LOCK:
            pairs = list(codes.codes_extract_offsets_sizes(str(path), codes.CODES_PRODUCT_GRIB))
    except codes.CodesInternalError as error:
        raise InputError(f"it is a truncated or damaged GRIB file: {error}") from None
    return [Extent(*pair) for pair in pairs]


def _sections(message: bytes) -> Iterator[tuple[int, bytes]]:
    position = _HEADER
    while position < len(message) - len(_END):
        length = int.from_bytes(message[position : position + 4])
        if length < 5 or position + length > len(message) - len(_END):
            raise InputError("it is a damaged GRIB file: a section does not fit its message")
        yield message[position + 4], message[position : position + length]
        position += length


def _join(message: bytes, sections: list[bytes]) -> bytes:
    length = _HEADER + sum(map(len, sections)) + len(_END)
    return b"".join([message[:8], length.to_bytes(8), *sections, _END])


def _edition(message: bytes) -> int:
    return message[7]


def parts_of(message: bytes) -> list[bytes]:
    """Return each field as a message of its own."""
    if _edition(message) != 2:
        return [message]
    parts, latest, bitmap = [], {}, b""
    for number, section in _sections(message):
        if number == _BITMAP and section[5:6] == bytes([_HERE]):
            bitmap = section
        elif number == _BITMAP and section[5:6] == bytes([_AS_BEFORE]):
            section = bitmap
        latest[number] = section
        if number == _DATA:
            parts.append(_join(message, [latest[key] for key in sorted(latest)]))
    return parts


def with_parts(message: bytes, new_parts: Mapping[int, bytes]) -> bytes:
    """Return the message with the values of these parts.

    In edition 2 no other section is touched.
    """
    if _edition(message) != 2:
        return new_parts[0]
    sections, part = [], 0
    for number, section in _sections(message):
        has_bitmap = number == _BITMAP and section[5] in (_HERE, _AS_BEFORE)
        if part in new_parts and number >= 5 and not has_bitmap:
            section = dict(_sections(new_parts[part]))[number]
        sections.append(section)
        if number == _DATA:
            part += 1
    return _join(message, sections)


class Handle:
    """A Handle reads the keys of one part."""

    def __init__(self, handle: int) -> None:
        self._handle, self._codes = handle, eccodes()

    def get(self, key: str, kind: type | None = None) -> Any:
        """Return a key's value, or None if the part has no such key."""
        if not self._codes.codes_is_defined(self._handle, key):
            return None
        try:
            return self._codes.codes_get(self._handle, key, kind)
        except self._codes.KeyValueNotFoundError:
            return None

    def array(self, key: str) -> Array | None:
        try:
            return np.atleast_1d(self._codes.codes_get_array(self._handle, key))
        except self._codes.CodesInternalError:
            return None

    def values(self) -> Array:
        """Return the values in stored order, with NaN for the missing ones."""
        self._codes.codes_set(self._handle, "missingValue", MISSING)
        values = self._codes.codes_get_values(self._handle)
        values[values >= 0.999 * MISSING] = np.nan
        return values

    def encoded(self, values: Array, settings: Mapping[str, Any]) -> bytes:
        self._codes.codes_set(self._handle, "missingValue", MISSING)
        for key, value in settings.items():
            self._codes.codes_set(self._handle, key, value)
        self._codes.codes_set_values(self._handle, np.where(np.isnan(values), MISSING, values))
        return self._codes.codes_get_message(self._handle)


@contextmanager
def handle_of(part: bytes) -> Iterator[Handle]:
    codes = eccodes()
    with LOCK:
        try:
            handle = codes.codes_new_from_message(part)
            try:
                yield Handle(handle)
            finally:
                codes.codes_release(handle)
        except codes.CodesInternalError as error:
            raise InputError(f"ecCodes cannot handle a message: {error}") from None


def values_of(part: bytes) -> Array:
    with handle_of(part) as handle:
        return handle.values()
