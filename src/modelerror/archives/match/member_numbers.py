"""Find the number of each member that `perturb` is given. No two at one time get the same."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from modelerror.archives.describe.fields import Field, Members, Source
from modelerror.archives.match import file_names
from modelerror.base.errors import InputError


@dataclass
class Numbering:
    """This numbers the members. A lone file that does not say which member it is has no entry."""

    numbers: dict[Source, range]
    origin: str = ""
    warnings: list[str] = dataclasses.field(default_factory=list)

    @property
    def distinct(self) -> list[int]:
        return sorted({number for in_file in self.numbers.values() for number in in_file})


@dataclass(frozen=True)
class _File:
    source: Source
    members: Members
    names: tuple[str, ...]
    times: bytes  # the same in the files of one ensemble

    @property
    def count(self) -> int:
        return len(self.members.places)


def number_members(fields: Mapping[Source, list[Field]], member: int | None) -> Numbering:
    files = [_file(source, own_fields) for source, own_fields in fields.items()]
    if member is not None:
        if any(file.count > 1 for file in files) or not _distinct(files, [member] * len(files)):
            raise InputError("--member is for the file, or files, of one member")
        return _numbering(files, [member] * len(files), "as given")
    if len(files) == 1:
        return _lone(files[0])
    firsts, origin = next(way for way in _ways(files) if _distinct(files, way[0]))
    numbering = _numbering(files, firsts, origin)
    if len(set(numbering.numbers.values())) == 1 and files[0].count == 1 and origin != "as stored":
        numbering.warnings.append(
            f"the files hold one member, which was taken to be number {firsts[0]}. Another that is "
            "perturbed apart may get the same draws; give each its --member N"
        )
    return numbering


def _file(source: Source, fields: list[Field]) -> _File:
    first = fields[0]
    for other in fields:
        if not other.members.places:
            raise InputError(f"{source.label}: {other.name!r} has no members, only their mean")
        if len(other.members.places) != len(first.members.places) or (
            other.members.dim and other.members.number != first.members.number
        ):
            raise InputError(
                f"{source.label}: {other.name!r} does not have the members of {first.name!r}; "
                "perturb one of them, with --variables"
            )
    times = b"".join(field.timing.times.tobytes() for field in fields if field.name == first.name)
    names = tuple(dict.fromkeys(field.name for field in fields))
    return _File(source, first.members, names, times if first.timing.clock else b"")


def _numbering(files: Sequence[_File], firsts: Sequence[int], origin: str) -> Numbering:
    numbers = {}
    for file, first in zip(files, firsts, strict=True):
        numbers[file.source] = range(first, first + file.count)
    return Numbering(numbers, origin)


def _distinct(files: Sequence[_File], firsts: Sequence[int]) -> bool:
    seen = Counter[object]()
    for file, first in zip(files, firsts, strict=True):
        for number in range(first, first + file.count):
            seen.update((name, file.times, number) for name in file.names)
    return max(seen.values()) == 1


def _ways(files: Sequence[_File]) -> Iterator[tuple[list[int], str]]:
    """Yield the ways to number each file's first member, with the best evidence first.

    The last never fails.
    """
    labels = [file.source.label for file in files]
    if all(file.count == 1 for file in files):
        stored = [file.members.number for file in files]
        named = [file_names.member_in(label) for label in labels]
        for numbers, origin in ((stored, "as stored"), (named, "by the file names")):
            if None not in numbers:
                yield [number or 0 for number in numbers], origin
        for counter in file_names.counters_in(labels):
            yield counter, "by the file names"
    yield _in_order(files), "in the order given"


def _in_order(files: Sequence[_File]) -> list[int]:
    """Files of one member count from 1, and the members along a dimension from 0."""
    seen, firsts = Counter[object](), []
    lowest = 1 if all(file.count == 1 for file in files) else 0
    for file in files:
        first = max(seen[name, file.times] for name in file.names)
        firsts.append(lowest + first)
        for name in file.names:
            seen[name, file.times] = first + file.count
    return firsts


def _lone(file: _File) -> Numbering:
    label, stored = file.source.label, file.members.number
    # An axis that was added to each file may well read 0 or 1 in all of them.
    if stored is not None and stored > 1:
        return _numbering([file], [stored], "as stored")
    if file.count > 1:
        return _numbering([file], [0], "in their order")
    named = file_names.member_in(label) if file.source.path else None
    if named is not None and not file_names.has_another_counter(label, named):
        numbering = _numbering([file], [named], "by the file's name")
        if named != stored:
            numbering.warnings.append(
                f"only its path says that {label} is member {named}, and a file that is taken for "
                "the same member gets the same draw. Give --member N"
            )
        return numbering
    if stored is None and file.members.dim is None:
        raise InputError(
            f"{label} has no ensemble dimension. Name it with --ensemble-dim; or, for a file of "
            "one member, give --member N, or all the members' files with -o FOLDER/"
        )
    numbering = Numbering({})
    if stored is None:
        numbering.warnings.append(
            f"{label} does not say which member it is, so its name and values choose the draw, "
            "and a copy of it gets the same one. Give --member N"
        )
    return numbering
