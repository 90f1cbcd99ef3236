"""The norm in which gains are compared. It supplies the starting gain and the preconditioner.

A change dK of the gain costs about trace(dK'R dK L) while the loop stays as it is. L is nearly singular, so
that norm alone allows huge changes, which do move the loop. How far they move it is measured by the
covariance that noise on the *inputs* would cause; a multiple of that, the ridge, is added to L.
"""

from collections.abc import Callable

import numpy as np

from ncsopt.arrays import FloatArray
from ncsopt.control.lyapunov import StableLoop, inverse
from ncsopt.control.objective import Objective, Point

DIAGONAL_SHARE = 1e-3
START_RIDGES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 1e2, 1e4)
FIRST_RIDGE = 4


class Metric:
    """trace(dK'W dK M) on structured gains, where M = L + ridge * (the spread caused by input noise)."""

    def __init__(
        self, objective: Objective, loop: StableLoop, covariance: FloatArray, weight: FloatArray
    ) -> None:
        self._structure, self._weight = objective.structure, weight
        ideal = objective.root @ objective.ideal
        spread = loop.covariance(objective.B @ inverse(objective.root))
        effort, leverage = np.vdot(ideal, ideal @ covariance), np.vdot(ideal, ideal @ spread)
        if effort > 0 and leverage > 0:
            spread *= effort / leverage
        variances = covariance.diagonal() + 1e-6 * spread.diagonal()
        variances += 1e-12 * variances.max() or 1.0
        self._covariance = covariance + np.diag(1e-12 * variances)
        self._spread = spread + np.diag(DIAGONAL_SHARE * variances)
        self._left = [inverse(weight[block.rows, block.rows]) for block in self._structure.blocks]
        self._right: list[FloatArray] = []

    def set_ridge(self, ridge: float) -> None:
        self._M = self._covariance + ridge * self._spread
        self._right = [inverse(block.C @ self._M @ block.C.T) for block in self._structure.blocks]

    def solve(self, slope: FloatArray) -> FloatArray:
        """The step whose gradient in this norm is `slope`, block by block."""
        parts = zip(self._left, self._structure.split(slope), self._right, strict=True)
        return np.concatenate([(left @ G @ right).ravel() for left, G, right in parts])

    def nearest(self, K: FloatArray) -> FloatArray:
        """The free entries of the structured gain nearest to K."""
        return self.solve(self._structure.pull_back(self._weight @ K @ self._M))


def projections(objective: Objective, ideal_loop: StableLoop) -> Callable[[int], FloatArray]:
    """The ideal gain projected onto the structure, as a function of the place in `START_RIDGES`."""
    metric = Metric(objective, ideal_loop, ideal_loop.covariance(objective.D), objective.R)

    def project(place: int) -> FloatArray:
        metric.set_ridge(START_RIDGES[place])
        return metric.nearest(objective.ideal)

    return project


def best_projection(objective: Objective, project: Callable[[int], FloatArray]) -> Point | None:
    """Raise the ridge until the loop is stable and the cost stops falling; failing a gain, lower it."""
    best, chosen = None, FIRST_RIDGE
    for places in (range(FIRST_RIDGE, len(START_RIDGES)), range(FIRST_RIDGE - 1, -1, -1)):
        for place in places:
            point = objective.at(project(place))
            if point and (best is None or point.excess < best.excess):
                best, chosen = point, place
            elif best:
                break
        if chosen != FIRST_RIDGE:
            break
    return best
