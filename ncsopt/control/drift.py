"""Drift modes: marginal modes that the cost does not see, such as all rotor angles turning together."""

import numpy as np
import scipy.linalg

from ncsopt.arrays import FloatArray
from ncsopt.control.modes import invariant_subspace
from ncsopt.control.system import SYMMETRY_TOLERANCE

MAX_OFFSET = 5e-3
MAX_ANGLE = 0.05


def drift_modes(A: FloatArray, Q: FloatArray) -> FloatArray:
    """An orthonormal basis of the drift, lying exactly in the null space of Q.

    Numerical linearisation moves a drift pole off the axis and tilts its eigenvector, so the marginal
    invariant subspace only selects the directions: they are then taken from the null space itself.
    """
    unseen = _null_space(Q)
    if not unseen.size:
        return unseen
    balanced, (scale, _) = scipy.linalg.matrix_balance(A, permute=False, separate=True)
    radius = np.abs(scipy.linalg.eigvals(balanced)).max()
    offset = max(min(MAX_OFFSET, 1e-2 * radius), 1e-7 * min(1.0, np.abs(balanced).max()))
    U, T = invariant_subspace(balanced, -offset, offset)
    if not U.size:
        return U
    marginal = np.linalg.qr(scale[:, None] * U)[0]
    # Exact data leave the pole on the axis, and then a tilt is real: the cost does see that mode.
    noise = np.abs(T.diagonal()).max() / offset if offset else 0.0
    tilt = min(MAX_ANGLE, 1e-4 + noise)
    modes = marginal @ _nearly_null(marginal - unseen @ (unseen.T @ marginal), tilt)
    while modes.size:
        # An unseen speed that feeds a seen position is no drift.
        moved = A @ modes
        closed = _nearly_null(moved - modes @ (modes.T @ moved), 2 * offset)
        if closed.shape[1] == modes.shape[1]:
            break
        modes = modes @ closed
    return np.linalg.qr(unseen @ (unseen.T @ modes))[0]


def blind_to(modes: FloatArray) -> FloatArray:
    """Orthonormal rows C with C modes = 0. A state that takes no part in the modes keeps its own row."""
    involved = np.abs(modes).max(axis=1, initial=0.0) > 1e-9
    identity = np.eye(len(modes))
    if not involved.any():
        return identity
    mixed = _nearly_null(modes[involved].T, 1e-9).T @ identity[involved]
    return np.concatenate([identity[~involved], mixed])


def _null_space(Q: FloatArray) -> FloatArray:
    """Judged at unit diagonal, so that a small weight beside a large one still counts."""
    weights = Q.diagonal()
    scale = np.sqrt(np.where(weights > 1e-15 * weights.max(), weights, weights.max() or 1.0))
    values, vectors = np.linalg.eigh(Q / np.outer(scale, scale))
    return np.linalg.qr(vectors[:, values <= SYMMETRY_TOLERANCE] / scale[:, None])[0]


def _nearly_null(matrix: FloatArray, tolerance: float) -> FloatArray:
    _, values, directions = np.linalg.svd(matrix)
    return directions[np.count_nonzero(values > tolerance) :].T
