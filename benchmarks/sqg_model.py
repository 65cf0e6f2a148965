"""Time the SQG model beside a plain FFT version and its arithmetic bound, on one thread."""

import work  # first, as it sets the threads

# isort: split
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from modelerror.systems.sqg.system import Sqg

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.textbook import PlainSqg

MEMBERS, POINTS, STEPS, REPEATS = 24, 32, 3, 10


def flop() -> float:
    """Of a member's cycle: five real transforms for each surface and stage, with no empty rows."""
    fine = 3 * POINTS // 2
    return 4 * STEPS * 2 * 5 * (POINTS + fine) * 2.5 * fine * np.log2(fine)


def main() -> None:
    double, single = Sqg(0.05), Sqg(0.05, single_precision=True)
    double.spin_up(state := double.start(np.random.default_rng(0)), 5)
    members = double.run(state, MEMBERS)
    fields, ensemble = members.reshape(MEMBERS, 2, POINTS, POINTS), members.T[None]
    plain = PlainSqg(POINTS, 7200, 4 * 3600)
    expected = plain.advance(fields, STEPS).reshape(MEMBERS, -1).T
    assert_allclose(double.forecast(ensemble.copy())[0], expected, rtol=0, atol=1e-11)
    assert_allclose(single.forecast(ensemble.copy())[0], expected, rtol=0, atol=1e-4)
    a, b, out = np.ones((3, 600, 600))
    timed = work.seconds(
        {
            "plain NumPy FFT": lambda: [plain.advance(fields, STEPS) for _ in range(REPEATS)],
            "ours, double": lambda: [double.forecast(ensemble.copy()) for _ in range(REPEATS)],
            "ours, single": lambda: [single.forecast(ensemble.copy()) for _ in range(REPEATS)],
            "matrix product": lambda: [np.matmul(a, b, out=out) for _ in range(REPEATS)],
        },
        rounds=5,
    )
    rate = REPEATS * 2 * 600**3 / timed.pop("matrix product")
    print(f"A member's cycle is {flop() / 1e6:.1f} Mflop; this core multiplies matrices", end=" ")
    print(f"at {rate / 1e9:.0f} Gflop/s, and twice that in single precision")
    for name, seconds in timed.items():
        each, bound = seconds / REPEATS / MEMBERS, flop() / rate / (2 if "single" in name else 1)
        print(
            f"{name:<18}{1e3 * each:6.2f} ms, {timed['plain NumPy FFT'] / seconds:4.1f} times as "
            f"fast as the plain one, {each / bound:4.1f} times its bound"
        )


if __name__ == "__main__":
    main()
