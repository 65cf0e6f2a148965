"""NumPy's own normal draws from SFC64, with the generator and the ziggurat in one compiled loop.

The numbers are the same, at a third of the cost. The ziggurat's tables are Numba's copy of
NumPy's; without them, or if NumPy's draws ever change, NumPy does the work.
"""

from functools import cache

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel

_EDGE = 3.6541528853610087963519472518  # where the tail starts
_U = np.uint64


@cache
def _tables() -> tuple[Array, Array, Array] | None:
    try:
        from numba.np.random._constants import fi_double, ki_double, wi_double
    except ImportError:
        return None
    tables = np.array(ki_double, _U), np.hstack([wi_double, -wi_double]), np.array(fi_double)
    source, ours = np.random.Generator(np.random.SFC64(0)), np.empty((1, 20_000))
    _fill(state_of_generator(source)[None], ours, *tables)
    return tables if np.allclose(ours, source.standard_normal(ours.size), rtol=1e-14) else None


def state_of_generator(source: np.random.Generator) -> Array:
    """Return the four words that are the whole state of an SFC64 generator."""
    return np.array(source.bit_generator.state["state"]["state"], _U)


def fill_normal(states: Array, rows: Array) -> None:
    """Fill each row with normal draws from its own generator, whose state is advanced in place."""
    if tables := _tables():
        _fill(states, rows, *tables)
        return
    source = np.random.Generator(np.random.SFC64(0))
    for state, row in zip(states, rows, strict=True):
        source.bit_generator.state = {**source.bit_generator.state, "state": {"state": state}}
        source.standard_normal(out=row)
        state[:] = state_of_generator(source)


@kernel
def fill_uniform(states: Array, rows: Array) -> None:
    """Do the same with draws that are uniform in [0, 1)."""
    for run in range(len(rows)):
        for at in range(rows.shape[1]):
            rows[run, at] = _uniform(states[run])


@kernel
def _next(a: _U, b: _U, c: _U, count: _U) -> tuple[_U, _U, _U, _U, _U]:
    """Take one step of SFC64, and return a random word and the generator's next state."""
    word = a + b + count
    return (
        word,
        b ^ (b >> _U(11)),
        c + (c << _U(3)),
        (c << _U(24) | c >> _U(40)) + word,
        count + _U(1),
    )


@kernel
def _uniform(state: Array) -> float:
    """Return a number in [0, 1), from the top 53 bits of the next word."""
    word, state[0], state[1], state[2], state[3] = _next(state[0], state[1], state[2], state[3])
    return float(np.int64(word >> _U(11))) * 2.0**-53


@kernel
def _fill(states: Array, rows: Array, limits: Array, widths: Array, heights: Array) -> None:
    """Fill each row with normal draws, by the ziggurat method.

    `widths` holds both signs, so that the usual case has no branch to mispredict.
    """
    for run in range(len(rows)):
        state, row, at = states[run], rows[run], _U(0)
        size = _U(len(row))
        while at < size:
            a, b, c, count = state[0], state[1], state[2], state[3]
            layer, bits, x = _U(0), _U(0), 0.0
            while at < size:
                word, a, b, c, count = _next(a, b, c, count)
                layer, bits = word & _U(255), word >> _U(9) & _U(2**52 - 1)
                row[at] = x = np.int64(bits) * widths[word & _U(511)]
                if bits >= limits[layer]:
                    break
                at += _U(1)
            state[0], state[1], state[2], state[3] = a, b, c, count
            if at == size:
                break
            if layer:
                low, high = heights[layer], heights[layer - _U(1)]
                at += _U((high - low) * _uniform(state) + low < np.exp(-x * x / 2))
                continue
            beyond, height = 1.0, 0.0
            while not 2 * height > beyond * beyond:
                beyond = -np.log1p(-_uniform(state)) / _EDGE
                height = -np.log1p(-_uniform(state))
            row[at] = -(_EDGE + beyond) if bits >> _U(8) & _U(1) else _EDGE + beyond
            at += _U(1)
