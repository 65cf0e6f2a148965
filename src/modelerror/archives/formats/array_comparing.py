"""Check that the copy of a file of named arrays differs in its edits alone."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from modelerror.archives.describe.arrays import Group, Variable
from modelerror.archives.describe.packing import packing_of
from modelerror.archives.formats import array_writing
from modelerror.archives.formats.interface import Edit
from modelerror.base.boxes import boxes_of
from modelerror.base.kernels.arrays import Array


def difference(
    originals: Sequence[Group],
    copies: Sequence[Group],
    edits: Sequence[Edit],
    known_same: Collection[str] = (),
) -> str | None:
    """The values of the variables in `known_same` have been compared already."""
    copy_at = {group.path: group for group in copies}
    if set(copy_at) != {group.path for group in originals}:
        return "the groups"
    edit_at = {edit.field.place.path: edit for edit in edits}
    for original in originals:
        copy = copy_at[original.path]
        stale = array_writing.stale_attributes(original.attrs, original.path, edits)
        stamp = [key for key in copy.attrs if key.startswith("modelerror_")]
        if not _same_attributes(original.attrs, copy.attrs, [*stale, *stamp]):
            return f"the attributes of {original.path or 'the file'}"
        if original.variables.keys() != copy.variables.keys():
            return f"the variables of {original.path or 'the file'}"
        for name, variable in original.variables.items():
            path = original.full_name(name)
            if not _same_form(variable, copy.variables[name], edit_at.get(path)):
                return f"the type, shape or attributes of {path!r}"
            if path in known_same:
                continue
            if not _same_values(variable, copy.variables[name], edit_at.get(path)):
                return f"values of {path!r} that were to stay"
    return None


def _same_attributes(
    original: Mapping[str, Any], copy: Mapping[str, Any], free: Collection[str]
) -> bool:
    for key in {*original, *copy}.difference(free):
        if key not in original or key not in copy or repr(original[key]) != repr(copy[key]):
            return False
    return True


def _same_form(original: Variable, copy: Variable, edit: Edit | None) -> bool:
    free = []
    if edit:
        stale = array_writing.stale_attributes(original.attrs, edit.field.place.path, [edit])
        free = [*stale, "scale_factor", "add_offset"]
    if (original.dims, original.shape, original.dtype) != (copy.dims, copy.shape, copy.dtype):
        return False
    return _same_attributes(original.attrs, copy.attrs, free)


def _same_values(original: Variable, copy: Variable, edit: Edit | None) -> bool:
    if not original.size or (edit and array_writing.covers_all(edit, original)):
        return True
    edited = _edited_mask(edit, original) if edit else None
    # By position, as a variable may have one dimension twice.
    sizes = {str(axis): size for axis, size in enumerate(original.shape)}
    for box in boxes_of(sizes, array_writing.VALUES_AT_ONCE):
        index = tuple(box.values())
        if edited is None:
            same = _same_bytes(original.read(index), copy.read(index))
        else:
            stay = ~edited[index]
            same = _same_numbers(original, copy, original.read(index)[stay], copy.read(index)[stay])
        if not same:
            return False
    return True


def _same_bytes(before: Array, after: Array) -> bool:
    if before.dtype.kind in "OTV":
        return repr(before.tolist()) == repr(after.tolist())
    return before.tobytes() == after.tobytes()


def _same_numbers(original: Variable, copy: Variable, before: Array, after: Array) -> bool:
    old, new = packing_of(original), packing_of(copy)
    if old == new:
        return _same_bytes(before, after)
    within = 0.51 * abs(new.scale)
    return np.allclose(old.decode(before), new.decode(after), 0, within, equal_nan=True)


def _edited_mask(edit: Edit, variable: Variable) -> Array:
    """Return a mask that is true where an edit reaches. It takes no memory along the grid."""
    timing, members = edit.field.timing, edit.field.members
    apart = (*timing.dims, members.dim)
    shape = [size if dim in apart else 1 for dim, size in variable.sizes.items()]
    edited = np.zeros(shape, bool)
    for position in timing.positions[edit.records]:
        index: dict[Any, Any] = dict(zip(timing.dims, position, strict=True))
        index[members.dim] = list(members.places)
        edited[tuple(index.get(dim, 0) for dim in variable.dims)] = True
    return np.broadcast_to(edited, variable.shape)
