"""Round new values to what an array can store, without losing a small perturbation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelerror.archives.describe.arrays import Grain
from modelerror.archives.describe.packing import Packing
from modelerror.archives.formats.interface import Precision
from modelerror.base.kernels.arrays import Array

_SAMPLE = 4096
# Rounding to the nearest code may miss this share of a perturbation, and wipe out this share of
# its values. Past either, the rounding is random.
_MOST_MISSED, _MOST_WIPED_OUT = 0.01, 0.05
_COARSE = 0.1  # the RMS of the rounding error over the perturbation's, from which the user is told


@dataclass
class Rounder:
    """A Rounder rounds the new values of one variable.

    It works on codes, and keeps a tally of what rounding costs.
    """

    packing: Packing
    grain: Grain | None = None
    _error_squares: float = 0.0
    _change_squares: float = 0.0

    def rounded(self, new: Array, old: Array, random: Callable[[], np.random.Generator]) -> Array:
        """Return the codes nearest to `new`. Where that would lose its change from `old`, choose
        one of the two next to it, at random and right on average.
        """
        if self.packing.code_type == "f8" and self.grain is None:
            return new
        codes = self._nearest(new)
        sample = _sample_of_changes(new, old)
        change = new.flat[sample] - old.flat[sample]
        if _is_lost(change, codes.flat[sample] - new.flat[sample]):
            codes = self._at_random(new, random())
        weight = new.size / max(1, len(sample))
        self._error_squares += weight * np.sum((codes.flat[sample] - new.flat[sample]) ** 2)
        self._change_squares += weight * np.sum(change**2)
        return codes

    def precision(self) -> Precision:
        """Return the precision in the values' units: one step, and one more for each fill value in
        the way.
        """
        scale, offset = abs(self.packing.scale), abs(self.packing.offset)
        low, high = usable_codes(self.packing)
        steps = 1 + sum(low <= fill <= high for fill in self.packing.fills)
        absolute = scale * steps * (self._fixed_step() or 0.0)
        relative = 2.0 ** -self._mantissa_bits()
        smallest = float(np.finfo("f4").tiny)
        return Precision(1.001 * absolute + 2 * relative * offset + smallest, 2 * relative)

    def warnings(self, name: str) -> list[str]:
        if self._error_squares <= _COARSE**2 * self._change_squares:
            return []
        share = (self._error_squares / self._change_squares) ** 0.5
        return [
            f"{name} is stored too coarsely for its perturbation. It is right on average, but "
            f"rounding adds a noise of {share:.0%} of its size"
        ]

    def _fixed_step(self) -> float | None:
        step = self.grain.step if self.grain else None
        if self.packing.whole_codes:
            return max(1.0, step or 0.0)
        return step

    def _mantissa_bits(self) -> int:
        if self.grain and self.grain.bits is not None:
            return self.grain.bits
        return 50 if self.packing.whole_codes else min(50, np.finfo(self.packing.code_type).nmant)

    def _steps(self, codes: Array) -> Array | float:
        return self._fixed_step() or np.ldexp(1.0, np.frexp(codes)[1] - 1 - self._mantissa_bits())

    def _nearest(self, codes: Array) -> Array:
        if self.grain is None and self.packing.whole_codes:
            return np.rint(codes)
        if self.grain is None:
            with np.errstate(over="ignore"):
                return codes.astype(self.packing.code_type)
        steps, offset = self._steps(codes), self.grain.offset
        return offset + steps * np.rint((codes - offset) / steps)

    def _at_random(self, codes: Array, random: np.random.Generator) -> Array:
        steps, offset = self._steps(codes), self.grain.offset if self.grain else 0.0
        position = (codes - offset) / steps
        below = np.floor(position + 1e-6)  # a value that lies on a code, like a bound, stays there
        return offset + steps * (below + (random.random(codes.shape) < position - below - 1e-6))


def _sample_of_changes(new: Array, old: Array) -> Array:
    """Return flat indices, spread over the values that differ."""
    changed = np.flatnonzero((new != old) & np.isfinite(new))
    if len(changed) <= _SAMPLE:
        return changed
    return changed[np.linspace(0, len(changed) - 1, _SAMPLE).astype(int)]


def _is_lost(change: Array, error: Array) -> bool:
    if not len(change):
        return False
    wiped_out = np.abs(change + error) < 0.5 * np.abs(change)
    missed = abs(change @ error) > _MOST_MISSED * (change @ change)
    return bool(missed or wiped_out.mean() > _MOST_WIPED_OUT)


def usable_codes(packing: Packing) -> tuple[float, float]:
    """Return the range of the type, less the fill values at its ends."""
    if not packing.whole_codes:
        most = float(np.finfo(packing.code_type).max)
        return -most, most
    # Past 2⁵³ a double cannot tell whole numbers apart.
    limits = np.iinfo(packing.code_type)
    low, high = max(float(limits.min), -(2.0**53)), min(float(limits.max), 2.0**53)
    low = max([low, *(fill + 1 for fill in packing.fills if low <= fill <= low + 2)])
    high = min([high, *(fill - 1 for fill in packing.fills if high - 2 <= fill <= high)])
    return low, high


def fits(packing: Packing, low: float, high: float) -> bool:
    least, most = usable_codes(packing)
    codes = packing.codes_of(np.array([low, high]))
    if packing.whole_codes:
        codes = np.rint(codes)
    return bool(least <= codes.min() and codes.max() <= most)


def packing_for(
    packing: Packing, low: float, high: float, attribute_type: np.dtype
) -> dict[str, Any]:
    """Return the attributes that make room for these values.

    If it can, it only shifts the codes.
    """
    least, most = usable_codes(packing)
    scale, offset = packing.scale, packing.offset
    # The margin is for the rounding of the two attributes.
    margin = 1 + 2 * np.spacing(attribute_type.type(max(abs(low), abs(high)))) / abs(scale)
    needed = (high - low) / max(1, most - least - 2 * margin)
    if needed > abs(scale):
        scale = float(attribute_type.type(needed * (1 + 1e-6)))
    centred = (low + high) / 2 - scale * (least + most) / 2
    offset += scale * round((centred - offset) / scale)
    return {"scale_factor": attribute_type.type(scale), "add_offset": attribute_type.type(offset)}


def storable(codes: Array, packing: Packing) -> Array:
    """Rounded codes in the stored type. One that would mean missing moves to its neighbour."""
    if packing.whole_codes:
        codes = np.clip(np.nan_to_num(codes), *usable_codes(packing))
    codes = np.array(codes, packing.code_type)
    for fill in sorted(packing.fills):
        taken = codes == fill
        if taken.any() and packing.whole_codes:
            codes[taken] += 1
        elif taken.any():
            codes[taken] = np.nextafter(codes[taken], np.inf)
    return codes.view(packing.stored_type)
