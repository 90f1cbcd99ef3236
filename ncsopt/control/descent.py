"""Local minimisation of the structured H2 cost: preconditioned L-BFGS."""

from collections import deque

import numpy as np

from ncsopt.arrays import FloatArray
from ncsopt.control.lyapunov import inverse
from ncsopt.control.objective import Objective, Point

MEMORY = 20


class Metric:
    """The norm trace(K'R K M) on structured gains, M being a state covariance plus a ridge."""

    def __init__(self, objective: Objective, covariance: FloatArray, ridge: float) -> None:
        self.objective, self.factors = objective, []
        variances = covariance.diagonal()
        floor = 1e-12 * variances.max() or 1.0
        self.M = covariance + np.diag(ridge * (variances + floor))
        for block in objective.structure.blocks:
            weight = objective.R[block.rows, block.rows]
            self.factors.append((inverse(weight), inverse(block.C @ self.M @ block.C.T)))

    def solve(self, slope: FloatArray) -> FloatArray:
        parts = zip(self.objective.structure.split(slope), self.factors, strict=True)
        return np.concatenate([(left @ G @ right).ravel() for G, (left, right) in parts])

    def nearest(self, K: FloatArray) -> FloatArray:
        return self.solve(self.objective.structure.pull_back(self.objective.R @ K @ self.M))


def projected_start(objective: Objective, covariance: FloatArray) -> Point | None:
    points = [
        objective.at(Metric(objective, covariance, e).nearest(objective.ideal)) for e in (1e-5, 1e-3, 1e-1)
    ]
    return min(filter(None, points), key=lambda point: point.excess, default=None)


def descend(objective: Objective, point: Point, floor: float, steps: int) -> Point:
    pairs: deque[tuple[FloatArray, FloatArray, float]] = deque(maxlen=MEMORY)
    slope = objective.gradient(point)
    for step in range(steps):
        if step % 5 == 0:
            metric = Metric(objective, point.covariance, 1e-5)
        q, weights = slope.copy(), []
        for s, y, sy in reversed(pairs):
            weights.append(s @ q / sy)
            q -= weights[-1] * y
        scale = pairs[-1][2] / (pairs[-1][1] @ metric.solve(pairs[-1][1])) if pairs else 0.5
        q = scale * metric.solve(q)
        for (s, y, sy), weight in zip(pairs, reversed(weights), strict=True):
            q += (weight - y @ q / sy) * s
        length = 1.0
        for _ in range(20):
            trial = objective.at(point.free - length * q)
            if trial and trial.excess < point.excess:
                break
            length /= 3
        else:
            break
        assert trial
        new_slope = objective.gradient(trial)
        s, y = trial.free - point.free, new_slope - slope
        if s @ y > 0:
            pairs.append((s, y, s @ y))
        point, slope = trial, new_slope
        if point.excess < 1e-4 * floor:
            break
    return point
