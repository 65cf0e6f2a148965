"""Name the random numbers that treatments draw, so that no order of work changes them."""

from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.normals import fill_normal, fill_uniform, state_of_generator
from modelerror.base.kernels.seeds import generator


class Stream(NamedTuple):
    """A Stream gives one draw of one shape in each cycle. It is replaced, and never changed."""

    states: Array  # of each realization's generator
    drawn: int = 0  # the number of draws so far
    latest: Array = np.empty(0)


class Noise:
    """This makes the draws of the treatments in a batch of realizations.

    Filters that run in step share each draw, which pairs them and saves drawing it again. A draw
    depends on the realization, the cycle, its shape and how many of that shape the same filter
    has taken in this cycle, never on the other filters or realizations.
    """

    def __init__(self, seed: int, stream: str, runs: Sequence[int]) -> None:
        self._name, self._runs, self._cycle = (seed, stream, "noise"), runs, 0
        self._taken: Counter[tuple] = Counter()
        self.streams: dict[tuple, Stream] = {}
        self._coloured: dict[tuple, tuple[Array, Array]] = {}

    def copy(self) -> "Noise":
        """Return a Noise that goes on with the same draws, and leaves this one as it is."""
        other = copy(self)
        other.streams, other._taken, other._coloured = dict(self.streams), Counter(), {}
        return other

    def begin_cycle(self, cycle: int) -> None:
        """Each filter calls this before it draws."""
        self._cycle = cycle
        self._taken.clear()

    def normal(self, shape: tuple[int, ...]) -> Array:
        return self._draw("standard_normal", tuple(map(int, shape)))

    def uniform(self, shape: tuple[int, ...]) -> Array:
        return self._draw("random", tuple(map(int, shape)))

    def coloured(self, shape: tuple[int, ...], colour: Callable[[Array], Array]) -> Array:
        """Return `colour` applied to a normal draw. Filters that share both share the result."""
        white, key = self.normal(shape), (shape, colour)
        if key not in self._coloured or self._coloured[key][0] is not white:
            self._coloured[key] = white, colour(white)
            self._coloured[key][1].flags.writeable = False
        return self._coloured[key][1]

    def _draw(self, kind: str, shape: tuple[int, ...]) -> Array:
        if shape[:1] != (len(self._runs),):
            raise ValueError(f"noise of shape {shape} must start with the realization axis")
        self._taken[kind, shape] += 1
        key = (kind, *shape[1:], self._taken[kind, shape], self._cycle == 0)
        if key not in self.streams:
            sources = (generator(*self._name, run, *key) for run in self._runs)
            self.streams[key] = Stream(np.array([state_of_generator(each) for each in sources]))
        fill = fill_uniform if kind == "random" else fill_normal
        while self.streams[key].drawn < max(self._cycle, 1):
            states, values = self.streams[key].states.copy(), np.empty(shape)
            fill(states, values.reshape(len(values), -1))
            values.flags.writeable = False
            self.streams[key] = Stream(states, self.streams[key].drawn + 1, values)
        return self.streams[key].latest
