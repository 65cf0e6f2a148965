"""Which dimension of a group is the ensemble, and what it calls its members."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from modelerror.archives.describe import limits
from modelerror.archives.describe.arrays import Group, Variable, texts
from modelerror.archives.describe.cf_dates import like
from modelerror.archives.describe.fields import NONE, Members
from modelerror.archives.describe.packing import packing_of
from modelerror.base.errors import InputError

_ENSEMBLE_NAMES = (
    r"number|reali[sz]ations?|(n|i|num)?_?(ens(emble)?_?)?mem(bers?)?(_?(id|index|num(ber)?))?\d?"
    r"|(n|i|num|dim)?_?ens(emble)?s?(_?(id|index|size|num(ber)?))?\d?|pert(urbation)?s?(_?number)?"
    r"|mbr|particles?"
)
_ENSEMBLE_WORDS = r"^\s*ensembles?\s*$|\bmembers?\b|reali[sz]ation|ensemble (num|ind)"
_PERHAPS_ENSEMBLE = r"(run|sample|draw|replica|replicate|trial|scenario)s?"
_MEMBER_ATTRIBUTE = (
    r"(?:(ens(emble)?_?)?(member(_?(id|number))?|realization(_index)?|perturbation_?number)"
    r"|dart_file_information .*member) +(?P<number>\d+)\s*"
)
_NO_MEMBER = r"mean|spread|\bsd\b|inflation|true|truth"


def is_ensemble(group: Group, name: str) -> bool:
    """Tell whether a dimension or variable counts members."""
    if like(_ENSEMBLE_NAMES, name):
        return True
    variable = group.variables.get(name)
    if variable is None:
        return False
    about = f"{variable.text('long_name')} {variable.text('description')}".lower()
    return (
        variable.text("standard_name") == "realization"
        or variable.text("axis") == "E"
        or variable.text("_CoordinateAxisType") == "Ensemble"
        or bool(re.search(_ENSEMBLE_WORDS, about))
    )


def members_of(
    group: Group, state: Sequence[Variable], time_dims: Collection[str], ensemble_dim: str | None
) -> Members:
    dims = [dim for variable in state for dim in variable.dims if dim not in time_dims]
    dims = list(dict.fromkeys(dims))
    if ensemble_dim is None:
        dim = _guess_dim(group, dims)
    else:
        dim = ensemble_dim if ensemble_dim in dims else None
    if dim is None:
        return Members(number=_first_number(group, None, time_dims))
    limits.refuse_above(group.sizes[dim], limits.MOST_MEMBERS, f"members along {dim}")
    captions = _captions(group, dim)
    if captions:
        members = _captioned_members(dim, captions)
    elif dim == "copy" and ensemble_dim is None:
        members = _dart_copies(state, time_dims)
    else:
        members = Members(dim, tuple(range(group.sizes[dim])))
    if not members.places and members.mean is None:
        raise InputError(f"{dim!r} holds neither members nor their mean")
    return replace(members, number=_first_number(group, dim, time_dims))


def _guess_dim(group: Group, dims: list[str]) -> str | None:
    labelled: set[str] = set()
    for variable in group.variables.values():
        if len(variable.dims) == 1 and variable.text("standard_name") == "realization":
            labelled.update(variable.dims)
    ensembles = [dim for dim in dims if dim in (*labelled, "copy") or is_ensemble(group, dim)]
    if len(ensembles) > 1:
        raise InputError(f"there are the ensemble axes {ensembles}; name one with --ensemble-dim")
    if ensembles:
        return ensembles[0]
    doubtful = [dim for dim in dims if like(_PERHAPS_ENSEMBLE, dim) and group.sizes[dim] > 1]
    if doubtful:
        raise InputError(
            f"is {doubtful[0]!r} an ensemble or part of the grid? Give --ensemble-dim "
            f"{doubtful[0]}, or --ensemble-dim {NONE}"
        )
    return None


def _captions(group: Group, dim: str) -> list[str]:
    """DART says what each copy is."""
    for name, variable in group.variables.items():
        is_listing = name == dim or name.lower().endswith("metadata")
        if is_listing and variable.dims[:1] == (dim,) and variable.dtype.kind in "SUOT":
            return [str(word).lower() for word in texts(variable).flat]
    return []


def _captioned_members(dim: str, captions: list[str]) -> Members:
    places = [at for at, caption in enumerate(captions) if not re.search(_NO_MEMBER, caption)]
    means = [
        at for at, caption in enumerate(captions) if "mean" in caption and "inf" not in caption
    ]
    return Members(dim, tuple(places), next(iter(means), None))


def _dart_copies(state: Sequence[Variable], time_dims: Collection[str]) -> Members:
    """DART's order is mean, spread, members, inflation. The values must bear that out."""
    variable = next(variable for variable in state if "copy" in variable.dims)
    corner = {dim: slice(1 if dim in time_dims else 20) for dim in variable.dims if dim != "copy"}
    copies = packing_of(variable).decode(variable.part(corner))
    copies = np.moveaxis(copies, variable.dims.index("copy"), 0).reshape(variable.sizes["copy"], -1)
    copies = copies[:, np.isfinite(copies).all(axis=0)]
    for end in range(len(copies), 3, -1):
        members = copies[2:end]
        tolerance = 1e-5 * np.abs(members).max(initial=0)
        if np.allclose(members.mean(axis=0), copies[0], rtol=0, atol=tolerance):
            return Members("copy", tuple(range(2, end)), mean=0)
    if len(copies) == 1:
        return Members("copy")
    raise InputError(
        "nothing says what the dimension 'copy' holds, and its first copy is not the mean of "
        "members. Give --ensemble-dim copy if all are members, or cut out the mean"
    )


def _first_number(group: Group, dim: str | None, time_dims: Collection[str]) -> int | None:
    """Return the number that a group gives its only member, or its first."""
    for name, variable in group.variables.items():
        if not variable.is_numeric or not (variable.size == 1 or variable.dims == (dim,)):
            continue
        is_count = not variable.dims and re.search("size|^n(um)?_?(ens|mem)", name)
        if variable.size and not is_count and name not in time_dims and is_ensemble(group, name):
            number = variable.values.flat[0]
            return int(number) if number >= 0 else None
    for key, value in group.attrs.items():
        if match := re.fullmatch(_MEMBER_ATTRIBUTE, f"{key} {value}".lower()):
            return int(match["number"])
    return None
