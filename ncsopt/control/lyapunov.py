"""Lyapunov equations by repeated squaring, which needs only matrix products.

With N = (A - pI)^-1 and the Cayley transform M = I + 2pN, the solution of A X + X A' + W = 0 is the sum
over j of M^j (2p N W N') M'^j. The powers M, M^2, M^4, ... add it up in a logarithmic number of steps and
serve both Gramians. A power whose norm is below 1 proves that A is stable.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ncsopt.arrays import FloatArray

MAX_SQUARINGS = 38
EXACT = 1e-16


def best_shift(poles: NDArray[np.complex128]) -> float:
    """The p for which the powers of M die fastest, unstable poles being mirrored."""
    sizes = np.abs(poles)
    if not sizes.any():
        return 1.0
    poles = poles[sizes > 1e-9 * sizes.max()]
    # The odd ends keep the grid off round numbers, where an unstable pole would make A - pI singular.
    shifts = np.geomspace(0.83 * np.abs(poles).min(), 1.13 * sizes.max(), 48)[:, None]
    damping = np.maximum(np.abs(poles.real), 1e-3 * np.abs(poles))
    decay = damping * shifts / ((damping + shifts) ** 2 + poles.imag**2)
    return float(shifts[decay.min(axis=1).argmax(), 0])


def inverse(matrix: FloatArray) -> FloatArray:
    """The inverse, or NaN throughout when there is none."""
    factors, pivots, singular = lapack.dgetrf(matrix.T)
    if singular:
        return np.full_like(matrix, np.nan)
    return lapack.dgetri(factors, pivots, lwork=32 * len(matrix), overwrite_lu=True)[0].T


def resolvent(A: FloatArray, shift: float) -> FloatArray:
    """(A - pI)^-1."""
    return inverse(A - shift * np.eye(len(A)))


@dataclass(frozen=True)
class StableLoop:
    """A matrix A that is proved stable, held as sqrt(2p) N and the squares of M."""

    entry: FloatArray
    powers: list[FloatArray]

    def covariance(self, D: FloatArray) -> FloatArray:
        """L with A L + L A' + D D' = 0."""
        return _factored_sum((self.entry @ D).T, [power.T for power in self.powers])

    def value(self, C: FloatArray) -> FloatArray:
        """P with A'P + P A + C'C = 0."""
        return _factored_sum(C @ self.entry, self.powers)

    def solve(self, W: FloatArray) -> FloatArray:
        """P with A'P + P A + W = 0, for any symmetric W."""
        return _dense_sum(self.entry.T @ W @ self.entry, self.powers)


def stable_loop(A: FloatArray, shift: float) -> StableLoop | None:
    """A, ready for solves to full precision; None unless it is stable."""
    return squared(resolvent(A, shift), shift, EXACT, MAX_SQUARINGS)


def squared(N: FloatArray, shift: float, tolerance: float, squarings: int) -> StableLoop | None:
    """The same from N = (A - pI)^-1, with sums cut off at this relative error."""
    power = 2 * shift * N
    power.flat[:: len(N) + 1] += 1
    powers = []
    for _ in range(min(squarings, MAX_SQUARINGS)):
        powers.append(power)
        size = float(np.vdot(power, power))
        if size * size < tolerance:
            return StableLoop((2 * shift) ** 0.5 * N, powers)
        # A trace above n shows an eigenvalue outside the unit circle long before the norm overflows.
        if not size < 1e30 or abs(power.trace()) > len(N):
            break
        power = power @ power
    return None


def _factored_sum(factor: FloatArray, powers: list[FloatArray]) -> FloatArray:
    """The sum of M'^j Z'Z M^j. Doubling the rows of Z is cheaper for as long as it is thin."""
    used = 0
    while used < len(powers) and len(factor) <= factor.shape[1]:
        factor = np.concatenate([factor, factor @ powers[used]])
        used += 1
    return _dense_sum(factor.T @ factor, powers[used:])


def _dense_sum(total: FloatArray, powers: list[FloatArray]) -> FloatArray:
    for power in powers:
        total += power.T @ (total @ power)
    return total
