"""Fit every form to one pass's normal equations, shrunk as far as held-out stretches ask."""

from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array

# The prior RMS of a block's gain, over the largest that is plausible. 0 leaves the block out.
WIDTHS = [0.0, 0.02, 0.06, 0.2, 1.0]
_COST_OF_WIDTH = 1.0  # of each step up, in loss: where the data do not mind, the gain stays small


class CrossValidatedFit(NamedTuple):
    values: Array  # (unknown,), from all stretches
    by_stretch: Array  # (stretch, unknown), each from all the others
    loss: float  # that the stretches would have with those, plus the cost of the widths
    widths: dict[str, float]  # of the blocks that it uses

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.values))


class NormalEquations:
    """The loss of stretch j is θᵀ G_j θ − 2 b_jᵀ θ, near the values `at` which the pass ran.

    `blocks` are the columns of each, and θᵀ `metric` θ is a block's mean square gain, over
    the largest that is plausible.
    """

    def __init__(
        self, curvature: Array, pull: Array, at: Array, blocks: dict[str, Array], metric: Array
    ) -> None:
        self.curvature, self.pull = curvature, pull + curvature @ at
        self.blocks, self.metric = blocks, metric
        # Without each stretch in turn, and last with all.
        self._matrices = curvature.sum(axis=0) - np.concatenate([curvature, 0 * curvature[:1]])
        self._sides = self.pull.sum(axis=0) - np.concatenate([self.pull, 0 * self.pull[:1]])

    def shrunk(
        self, names: list[str], start: dict[str, float], always: list[str]
    ) -> CrossValidatedFit:
        """Fit the blocks `names`, choosing each one's prior width by cross-validation.

        The search starts from the widths of a form that this one contains, so it cannot end worse
        than that.

        The blocks that are `always` there are never left out.
        """
        best = self._solve({name: start.get(name, WIDTHS[-1]) for name in [*always, *start]})
        fresh = [name for name in names if name not in start]
        if len(fresh) > 1:  # some terms help only together
            together = (self._solve(best.widths | dict.fromkeys(fresh, w)) for w in WIDTHS[2:])
            best = min(best, *together, key=lambda fit: fit.loss)
        for name in [*fresh, *(name for name in names if name not in fresh)]:
            widths = WIDTHS[1:] if name in always else WIDTHS
            if name not in fresh and name in best.widths:  # a step either way is enough
                at = widths.index(best.widths[name])
                widths = widths[max(0, at - 1) : at + 2]
            others = [width for width in widths if width != best.widths.get(name, 0.0)]
            trials = (self._solve(best.widths | {name: width}) for width in others)
            best = min(best, *trials, key=lambda fit: fit.loss)
        return best

    def sparse(self, names: list[str], always: list[str]) -> CrossValidatedFit:
        """Take terms one by one, while the best gains more than any would by chance."""
        kept, free = self._columns(always), self._columns([n for n in names if n not in always])
        ridge = np.diag(self.metric.diagonal())
        solutions = np.zeros(self._sides.shape)
        for solution, matrix, side in zip(
            solutions, self._matrices + ridge, self._sides, strict=True
        ):
            taken = _select_forward(matrix, side, kept, free, 2 * np.log(1 + len(free)) + 4)
            solution[taken] = np.linalg.solve(matrix[np.ix_(taken, taken)], side[taken])
        fit = self._fit(solutions, {})
        return fit._replace(loss=fit.loss + _COST_OF_WIDTH * len(WIDTHS))

    def loss_at(self, values: Array) -> float:
        """Return the loss of `values`, which are (unknown,) or (stretch, unknown)."""
        return float(
            (values * ((self.curvature @ values[..., None])[..., 0] - 2 * self.pull)).sum()
        )

    def _columns(self, names: list[str]) -> Array:
        return np.concatenate([np.empty(0, np.intp), *(self.blocks[name] for name in names)])

    def _solve(self, widths: dict[str, float]) -> CrossValidatedFit:
        widths = {name: width for name, width in widths.items() if width}
        columns, solutions = self._columns(list(widths)), np.zeros(self._sides.shape)
        if widths:
            sizes = [len(self.blocks[name]) for name in widths]
            inverse = np.repeat(np.sqrt(sizes) / list(widths.values()), sizes)
            penalty = self.metric[np.ix_(columns, columns)] * np.outer(inverse, inverse)
            matrices = self._matrices.take(columns, axis=1).take(columns, axis=2) + penalty
            solutions[:, columns] = np.linalg.solve(matrices, self._sides[:, columns, None])[..., 0]
        return self._fit(solutions, widths)

    def _fit(self, solutions: Array, widths: dict[str, float]) -> CrossValidatedFit:
        others = solutions[:-1]
        cost = _COST_OF_WIDTH * sum(map(WIDTHS.index, widths.values()))
        return CrossValidatedFit(solutions[-1], others, self.loss_at(others) + cost, widths)


def _select_forward(matrix: Array, side: Array, kept: Array, free: Array, least: float) -> Array:
    """Select columns one by one with a growing Cholesky factor, starting with those `kept`."""
    taken, factor = list[int](), np.zeros((0, len(side)))
    side, left = side.copy(), matrix.diagonal().copy()
    while True:
        if len(taken) < len(kept):
            column = kept[len(taken)]
        else:
            usable = left[free] > 1e-9 * matrix.diagonal()[free]
            gains = np.where(usable, side[free] ** 2 / np.where(usable, left[free], 1), 0)
            if not gains.max(initial=0) > least:
                return np.array(taken, np.intp)
            column = free[np.argmax(gains > (1 - 1e-6) * gains.max())]  # of equals, the simplest
        row = (matrix[column] - factor[:, column] @ factor) / np.sqrt(left[column])
        side -= row * side[column] / row[column]
        left -= row**2
        taken.append(column)
        factor = np.vstack([factor, row])
