"""Tell the variables of a GRIB file apart, and name them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from modelerror.archives.formats.grib_grids import GribGrid
from modelerror.archives.formats.grib_headers import Header
from modelerror.archives.formats.grib_messages import Extent


class Message(NamedTuple):
    """This describes one part of a message."""

    number: int  # of the message in its file, from 0
    extent: Extent
    part: int
    header: Header


GridOf = Callable[[Message], GribGrid]


def grouped(
    messages: Iterable[Message], key: Callable[[Header], Hashable]
) -> dict[Any, list[Message]]:
    groups = defaultdict(list)
    for message in messages:
        groups[key(message.header)].append(message)
    return groups


def _slot(header: Header) -> Hashable:
    return (
        header.start,
        header.lead,
        header.member,
        header.level,
        header.direction,
        header.frequency,
    )


def variables_of(messages: Sequence[Message], grid_of: GridOf) -> dict[str, list[Message]]:
    """Group the messages by full name, in the order in which cfgrib lists them."""
    ordered = sorted(
        messages, key=lambda part: (part.header.kind_of_level, part.header.parameter.number)
    )
    variables = {}
    for (name, *front), group in grouped(ordered, _identity).items():
        for words, part in _told_apart(group, grid_of).items():
            variables["/".join([*front, *words, name])] = part
    return variables


def _identity(header: Header) -> tuple[str, ...]:
    if header.has_own_level:
        return header.parameter.name, *header.qualifiers
    return header.parameter.name, header.kind_of_level, *header.qualifiers


def _told_apart(messages: list[Message], grid_of: GridOf) -> dict[tuple[str, ...], list[Message]]:
    """Group the messages of one name by the words that tell their quantities apart."""
    grid_numbers = _grid_numbers(messages, grid_of)
    has_members = any(not message.header.summary for message in messages)

    def words_of(header: Header) -> tuple[str, ...]:
        words = []
        if header.summary == "spread" or (header.summary and has_members):
            words.append(header.summary)
        if len(set(grid_numbers.values())) > 1:
            words.append(f"grid{grid_numbers[header.grid]}")
        return tuple(words)

    groups = grouped(messages, words_of)
    for detail in messages[0].header.details:
        finer: dict[tuple[str, ...], list[Message]] = {}
        for words, group in groups.items():
            parts = grouped(group, partial(_detail, detail))
            if sum(map(_repeats, parts.values())) < _repeats(group):
                finer |= {(*words, word): part for word, part in parts.items()}
            else:
                finer[words] = group
        groups = finer
    return groups


def _grid_numbers(messages: list[Message], grid_of: GridOf) -> dict[str, int]:
    """Return the number of each grid, by its checksum.

    One grid has several if it comes in both editions, or in two orders.
    """
    by_checksum = grouped(messages, lambda header: header.grid)
    if len(by_checksum) == 1:
        return dict.fromkeys(by_checksum, 1)
    grids = {checksum: grid_of(group[0]) for checksum, group in by_checksum.items()}
    return {
        checksum: 1 + [grid.has_points_of(other) for other in grids.values()].index(True)
        for checksum, grid in grids.items()
    }


def _detail(key: str, header: Header) -> str:
    return header.details[key]


def _repeats(messages: list[Message]) -> int:
    return len(messages) - len({_slot(message.header) for message in messages})
