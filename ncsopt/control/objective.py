"""The H2 cost of a structured gain, as its excess over the LQR that has the same inputs.

For a stabilising K and E = K - K*, J(K) - J(K*) = trace(E'R E L), where L is the state covariance. Both
Lyapunov equations then have thin right-hand sides, and no large terms cancel.
"""

import math
from dataclasses import dataclass

import numpy as np

from ncsopt.arrays import FloatArray
from ncsopt.control.lyapunov import MAX_SQUARINGS, StableLoop, inverse, resolvent, squared, stable_loop
from ncsopt.control.structure import Structure

SEARCH_TOLERANCE = 1e-5
AGREEMENT = 1e-6


@dataclass(frozen=True)
class Point:
    """A stabilising gain: its free entries, its excess cost, and what the gradient needs."""

    free: FloatArray
    excess: float
    error: FloatArray
    covariance: FloatArray
    loop: StableLoop


class Objective:
    """The excess for dz/dt = A z + B u + D w, whose LQR gain under the weight R is `ideal`."""

    def __init__(
        self,
        structure: Structure,
        A: FloatArray,
        B: FloatArray,
        D: FloatArray,
        R: FloatArray,
        ideal: FloatArray,
        shift: float,
    ) -> None:
        self.structure, self.A, self.B, self.D, self.R = structure, A, B, D, R
        self.ideal, self.shift = ideal, shift
        self.root = np.linalg.cholesky(R).T
        self.evaluations = 0
        self._N = resolvent(A - B @ ideal, shift)
        self._NB = self._N @ B
        self._identity = np.eye(len(R))

    def at(self, free: FloatArray, squarings: int = MAX_SQUARINGS) -> Point | None:
        """To the few digits that a search needs; None unless the loop is stable."""
        self.evaluations += 1
        error = self.structure.gain(free) - self.ideal
        # The loop differs from the ideal one by a term of low rank, so Woodbury's formula inverts it.
        N = self._NB @ (inverse(self._identity - error @ self._NB) @ (error @ self._N))
        N += self._N
        loop = squared(N, self.shift, SEARCH_TOLERANCE, squarings)
        if loop is None:
            return None
        covariance = loop.covariance(self.D)
        excess = float(np.vdot(self.R @ error, error @ covariance))
        return Point(free, abs(excess), error, covariance, loop)

    def gradient(self, point: Point) -> tuple[FloatArray, FloatArray]:
        """2 (R E - B'P) L C', where P solves (A - BK)'P + P (A - BK) + E'R E = 0; and B'PB."""
        BP = self.B.T @ point.loop.value(self.root @ point.error)
        return self.structure.pull_back(2 * (self.R @ point.error - BP) @ point.covariance), BP @ self.B

    def verified(self, free: FloatArray, scale: float) -> float:
        """The excess from a fresh solve at full precision.

        Infinite unless the loop is stable and both Gramians give the same cost, relative to `scale`.
        """
        K = self.structure.gain(free)
        loop = stable_loop(self.A - self.B @ K, self.shift)
        if loop is None:
            return math.inf
        weighted = self.root @ (K - self.ideal)
        by_state = float(np.vdot(weighted, weighted @ loop.covariance(self.D)))
        by_value = float(np.vdot(self.D, loop.value(weighted) @ self.D))
        return max(by_state, 0.0) if abs(by_state - by_value) <= AGREEMENT * (scale + by_state) else math.inf
