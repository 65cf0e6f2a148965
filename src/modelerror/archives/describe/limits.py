"""These limits on sizes lie well above real use.

A file can declare any size, and one past these is refused at once.
"""

from collections.abc import Callable

from modelerror.base.errors import InputError

MOST_TIMES = 5_000_000  # in one file, counting each lead of each start
MOST_MEMBERS = 1_000_000  # in one file
MOST_CENTRED = 100_000  # members that are drawn only to centre a lone one
MOST_POINTS = 5_000_000_000  # of one variable, at one time and for one member
MOST_COORDINATE_VALUES = 500_000_000  # of one coordinate, which is held in memory

# No compression stores this many values in a byte, so such a variable was never written.
_HOLLOW_VALUES_A_BYTE = 10_000
_HOLLOW_FROM_VALUES = 200_000_000

StoredBytes = Callable[[], float]  # asked only of large variables, since a store has many files


def refuse_above(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")


def refuse_hollow(values: int, stored_bytes: StoredBytes, what: str) -> None:
    if values >= _HOLLOW_FROM_VALUES and values > _HOLLOW_VALUES_A_BYTE * stored_bytes():
        raise InputError(
            f"{what} declares {values:,} values, more than a file of this size can hold: they were "
            "never written"
        )
