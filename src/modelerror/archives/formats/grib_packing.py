"""Pack new values into a GRIB message, finely enough to keep their perturbation."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.formats.grib_messages import handle_of, values_of
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array

_SHARE = 0.02  # the largest packing error, over the RMS of the perturbation
_FINEST = 2.0**-19  # over the largest value: a message's reference value has single precision


class Packed(NamedTuple):
    part: bytes
    error: float  # the largest
    repacked: bool  # with more bits than it had
    coarse: bool  # all the same


def pack_values(part: bytes, old: Array, new: Array) -> Packed:
    """Pack the new values, in the message's own packing if that will do.

    Values are in stored order.
    """
    change = (new - old)[np.isfinite(new) & (new != old)]
    allowed = _SHARE * float(np.sqrt(np.mean(change**2)))
    attempts = []
    for settings in _packings(part):
        encoded, error = _attempt(part, new, settings)
        if error <= allowed:
            return Packed(encoded, error, bool(settings), coarse=False)
        attempts.append(Packed(encoded, error, bool(settings), coarse=True))
    best = min(attempts, key=lambda attempt: attempt.error)
    if best.error > _FINEST * np.nanmax(np.abs(new)):
        raise InputError("no packing of GRIB holds its new values; give --write increment")
    return best


def _packings(part: bytes) -> Iterator[dict[str, Any]]:
    """Yield a part's own packing, then more bits, and then the simplest, which holds any field on a
    grid.
    """
    with handle_of(part) as handle:
        own_bits, is_spectral = handle.get("bitsPerValue") or 0, handle.get("gridType") == "sh"
    yield {}
    for bits in (16, 24, 30):
        if bits > own_bits:
            yield {"bitsPerValue": bits}
    if not is_spectral:
        yield {"packingType": "grid_simple", "bitsPerValue": 30}


def _attempt(part: bytes, new: Array, settings: dict[str, Any]) -> tuple[bytes, float]:
    missing = np.isnan(new)
    if missing.any() and settings.get("packingType"):
        settings = {"bitmapPresent": 1} | settings
    try:
        with handle_of(part) as handle:
            encoded = handle.encoded(new, settings)
        decoded = values_of(encoded)
    except InputError:
        return part, np.inf
    if not np.array_equal(np.isnan(decoded), missing):
        return part, np.inf
    return encoded, float(np.nanmax(np.abs(decoded - new)))
