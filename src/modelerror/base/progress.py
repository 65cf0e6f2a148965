"""Show that long work is moving."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 20
SECONDS_BEFORE_A_BAR = 1.0
_shows_bars = ContextVar("shows_bars", default=False)

# What this process is making, if it is a job whose console has no display of its own.
subject = ""


class Progress:
    """A printer of progress, which is called with the fraction done.

    Short work prints nothing, nor does work without a label.
    """

    def __init__(self, label: str = "") -> None:
        self.label, self.last = label or subject, time.monotonic()

    def __call__(self, fraction: float) -> None:
        if self.label and time.monotonic() - self.last > _SECONDS_BETWEEN_LINES:
            self.last = time.monotonic()
            print(f"{self.label}: {fraction:.0%}", file=sys.stderr, flush=True)


@contextmanager
def bars() -> Iterator[None]:
    """Let `with_progress_bar` show its bars within this block, if a person is watching."""
    is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    token = _shows_bars.set(is_watched)
    try:
        yield
    finally:
        _shows_bars.reset(token)


def with_progress_bar(
    items: Iterable[Item], label: str, total: int, unit: str = "cycles"
) -> Iterable[Item]:
    """Return the items, with a bar once they have taken a while."""
    if not _shows_bars.get():
        return items
    from tqdm import tqdm

    return tqdm(items, label, total, leave=False, unit=f" {unit}", delay=SECONDS_BEFORE_A_BAR)
