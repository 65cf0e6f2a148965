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
_is_shown = ContextVar("is_shown", default=False)

# What this process is making, if it is a job whose console has no display of its own.
subject = ""


class Progress:
    """This prints the progress when it is called with the fraction done.

    Short work prints nothing, nor does work without a label.
    """

    def __init__(self, label: str = "") -> None:
        self.label, self.last = label or subject, time.monotonic()

    def __call__(self, fraction: float) -> None:
        if self.label and time.monotonic() - self.last > _SECONDS_BETWEEN_LINES:
            self.last = time.monotonic()
            print(f"{self.label}: {fraction:.0%}", file=sys.stderr, flush=True)


@contextmanager
def shown() -> Iterator[None]:
    """Let `with_progress_bar` show progress within this block."""
    token = _is_shown.set(True)
    try:
        yield
    finally:
        _is_shown.reset(token)


def with_progress_bar(
    items: Iterable[Item], label: str, total: int, unit: str = "cycles"
) -> Iterable[Item]:
    """Return the items, with a bar once they have taken a while. A log file gets lines instead."""
    if not _is_shown.get():
        return items
    if "ipykernel" not in sys.modules and not (sys.stderr and sys.stderr.isatty()):
        return _with_lines(items, Progress(label), total)
    from tqdm import tqdm

    return tqdm(items, label, total, leave=False, unit=f" {unit}", delay=SECONDS_BEFORE_A_BAR)


def _with_lines(items: Iterable[Item], progress: Progress, total: int) -> Iterator[Item]:
    for done, item in enumerate(items):
        yield item
        progress((done + 1) / total)
