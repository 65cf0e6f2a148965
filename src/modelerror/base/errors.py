"""InputError is the one error that users are meant to read."""

import difflib
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A config, file or argument cannot be used. The message names the cause.

    Examples
    --------
    >>> import modelerror
    >>> try:
    ...     modelerror.assimilate(lambda states: states, [[1.0], [2.0]], variance=-1)
    ... except modelerror.InputError as error:
    ...     print("variance" in str(error))
    True
    """


def suggest_nearest(name: object, known: Iterable[object]) -> str:
    """Return the end of a message about an unknown name, which lists the known ones."""
    names = [str(each) for each in known]
    close = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    allowed = f"allowed: {', '.join(names[:16])}{', …' if len(names) > 16 else ''}"
    if not names:
        return "there are none"
    return f"did you mean {close[0]!r}? ({allowed})" if close else allowed


@contextmanager
def prefix_errors(where: str) -> Iterator[None]:
    """Put `where` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Say each warning once, without the line of code that raised it."""
    printed_messages = set()

    def show(message: object, *_: object) -> None:
        if str(message) not in printed_messages:
            printed_messages.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def refuse_unknown(names: Iterable[str], known: Collection[str], problem: str) -> None:
    """Raise an InputError for the first of `names` that is not known.

    `problem` is the start of the message, like "--rates: there is no variable".
    """
    unknown = [name for name in names if name not in known]
    if unknown:
        raise InputError(f"{problem} {unknown[0]!r}; {suggest_nearest(unknown[0], known)}")


def normalize_name(name: object) -> str:
    """Return a name in the form that the code uses, so that `ETKF-TV` becomes `etkf_tv`."""
    return "_".join(str(name).lower().replace("-", " ").split())
