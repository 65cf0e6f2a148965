"""Find how a variable stores its numbers, and which of them are missing (CF 2.5.1 and 8.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import netCDF4
import numpy as np

from modelerror.archives.describe.arrays import Variable
from modelerror.base.kernels.arrays import Array

PACKING_ATTRIBUTES = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
_UNWRITTEN = 9.9e36  # what the library puts where no float was written


@dataclass(frozen=True)
class Packing:
    """A value is its code times `scale`, plus `offset`."""

    stored_type: np.dtype
    code_type: np.dtype  # the same, unless `_Unsigned` says otherwise
    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()  # codes that mean missing
    valid_codes: tuple[float, float] = (-np.inf, np.inf)
    decoded: bool = False  # xarray has applied all of this but the valid range

    @property
    def packed(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def whole_codes(self) -> bool:
        return self.code_type.kind != "f"

    @property
    def valid_range(self) -> tuple[float, float]:
        return self.range_of(self.valid_codes)

    def range_of(self, codes: tuple[float, float]) -> tuple[float, float]:
        """Return the range of the values between two codes. The scale may be negative."""
        low, high = sorted(code * self.scale + self.offset for code in codes)
        return low, high

    def without_valid_range(self) -> "Packing":
        return replace(self, valid_codes=(-np.inf, np.inf))

    def codes_of(self, values: Array) -> Array:
        """Convert values to codes, without rounding them."""
        if self.packed:
            return (values - self.offset) / self.scale
        return values

    def decode(self, stored: Array) -> Array:
        """Return a private double-precision copy, with NaN for all that is missing."""
        if self.code_type != self.stored_type and not self.decoded:
            stored = stored.astype(self.stored_type).view(self.code_type)
        values = np.array(stored, dtype=float, order="C")
        codes = stored
        if self.decoded and self.packed:
            codes = self.codes_of(values)
            if self.whole_codes:
                codes = np.rint(codes)
        if self._may_be_missing(codes):
            values[self._missing(np.asarray(codes, float))] = np.nan
        if self.packed and not self.decoded:
            values *= self.scale
            values += self.offset
        return values

    def _usable_codes(self) -> tuple[float, float]:
        return max(self.valid_codes[0], -_UNWRITTEN), min(self.valid_codes[1], _UNWRITTEN)

    def _may_be_missing(self, codes: Array) -> bool:
        """Check quickly for missing values, since most blocks have nothing to mask."""
        if not codes.size:
            return False
        least, most = (float(end.reduce(codes, axis=None)) for end in (np.fmin, np.fmax))
        low, high = self._usable_codes()
        return least < low or most > high or any(least <= fill <= most for fill in self.fills)

    def _missing(self, codes: Array) -> Array:
        low, high = self._usable_codes()
        return np.isin(codes, self.fills) | (codes < low) | (codes > high)


def packing_of(variable: Variable) -> Packing:
    """Return the packing of a variable as it is stored, or as xarray has decoded it."""
    attrs, stored_type = variable.attrs, variable.dtype
    in_attrs = any(key in attrs for key in PACKING_ATTRIBUTES)
    decoded = not in_attrs and any(key in variable.encoding for key in PACKING_ATTRIBUTES)
    if decoded:
        attrs = {**variable.encoding, **attrs}
        stored_type = np.dtype(variable.encoding.get("dtype", stored_type))
    stored_type = stored_type.newbyteorder("=")
    packing = Packing(
        stored_type,
        _code_type(stored_type, attrs),
        scale=float(np.ravel(attrs.get("scale_factor", 1))[0]),
        offset=float(np.ravel(attrs.get("add_offset", 0))[0]),
        decoded=decoded,
    )
    fills = _fills(packing, attrs, variable.has_default_fill)
    return replace(packing, fills=fills, valid_codes=_valid_codes(packing, attrs))


def _code_type(stored_type: np.dtype, attrs: Mapping[str, Any]) -> np.dtype:
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned", "")).lower())
    if kind and stored_type.kind in "iu":
        return np.dtype(f"{kind}{stored_type.itemsize}")
    return stored_type


def _as_codes(packing: Packing, attribute: Any) -> list[float]:
    """Return the numbers of an attribute, as they would be in the type of the data."""
    values = np.atleast_1d(attribute)
    if values.dtype.kind not in "iuf":
        try:
            values = np.array(str(attribute).split(), float)
        except ValueError:
            return []
    reinterpreted = packing.code_type != packing.stored_type and values.dtype.kind in "iu"
    if reinterpreted or not packing.whole_codes:
        with np.errstate(over="ignore", invalid="ignore"):
            values = values.astype(packing.stored_type).view(packing.code_type)
    return values.astype(float).ravel().tolist()


def _fills(packing: Packing, attrs: Mapping[str, Any], has_default: bool) -> tuple[float, ...]:
    fill = attrs.get("_FillValue")
    is_wide_integer = packing.stored_type.kind in "iu" and packing.stored_type.itemsize > 1
    if fill is None and has_default and is_wide_integer:
        fill = netCDF4.default_fillvals[packing.stored_type.str[1:]]
    codes = []
    for attribute in (fill, attrs.get("missing_value")):
        if attribute is not None:
            codes += _as_codes(packing, attribute)
    return tuple(code for code in codes if np.isfinite(code))


def _valid_codes(packing: Packing, attrs: Mapping[str, Any]) -> tuple[float, float]:
    if not any(key in attrs for key in RANGE_ATTRIBUTES):
        return -np.inf, np.inf
    ends = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
    if np.size(attrs.get("valid_range", ())) == 2:
        ends = list(np.ravel(attrs["valid_range"]))
    low = next(iter(_as_codes(packing, ends[0])), -np.inf)
    high = next(iter(_as_codes(packing, ends[1])), np.inf)
    as_floats = any(np.asarray(end).dtype.kind == "f" and np.isfinite(end).all() for end in ends)
    if packing.packed and packing.whole_codes and as_floats:  # so they are values, and no codes
        low, high = sorted(packing.codes_of(np.array([low, high])))
        return float(np.ceil(low - 0.01)), float(np.floor(high + 0.01))
    return low, high
