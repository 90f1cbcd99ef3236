"""The AC power flow, by Newton's method in polar form. Reactive limits are not enforced."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_array
from scipy.sparse.linalg import splu

from ncsopt.arrays import BoolArray, FloatArray
from ncsopt.errors import InputError
from ncsopt.grid.model import Grid
from ncsopt.grid.network import admittance, require_connected

ComplexArray = NDArray[np.complex128]

MAX_ITERATIONS = 40
LARGEST_STEP = 0.7
# Convergence is quadratic, so after a step this small only rounding error is left.
FINAL_STEP = 1e-8


class PowerFlowError(InputError):
    """The grid has no operating point that could be found."""


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """Each bus's voltage phasor and generated power P + jQ, per unit on 100 MVA."""

    voltage: ComplexArray
    generation: ComplexArray


def solve_power_flow(grid: Grid) -> PowerFlow:
    """Solve V conj(Y V) = generation - load, with the slack bus at angle 0."""
    require_connected(grid)
    buses, Y = grid.buses, admittance(grid)
    kind, count = np.array(buses.kind), len(buses)
    if (slacks := np.count_nonzero(kind == "slack")) != 1:
        raise InputError(f"{grid.name}: there are {slacks} slack buses; keep one and make the others pv")
    load = buses.p_load + 1j * buses.q_load
    # The unknowns are angles, then logarithms of magnitudes; the equations are P, then Q.
    free = np.concatenate([kind != "slack", kind == "pq"])
    point = np.concatenate([_starting_angles(grid, free[:count]), np.log(buses.v_set)])
    size = np.inf
    for _ in range(MAX_ITERATIONS):
        voltage = np.exp(point[count:] + 1j * point[:count])
        injection = voltage * np.conj(Y @ voltage)
        if size < FINAL_STEP:
            return PowerFlow(voltage, np.where(kind == "pq", 0, injection + load))
        mismatch = buses.p_gen - load - injection
        step = _solve(_jacobian(Y, voltage, injection), np.concatenate([mismatch.real, mismatch.imag]), free)
        size = np.abs(step).max()
        if not np.isfinite(size):
            break
        point += step * LARGEST_STEP / max(size, LARGEST_STEP)
    raise PowerFlowError(
        f"{grid.name}: the power flow does not converge, with loads of {buses.p_load.sum():.4g} and "
        f"scheduled generation of {buses.p_gen.sum():.4g}; check that powers and impedances are per unit "
        "on 100 MVA (not MW or ohms) and that the lines can carry the load"
    )


def _starting_angles(grid: Grid, free: BoolArray) -> FloatArray:
    """The angles that phase shifters impose at no load. From all zeros, large shifts defeat Newton."""
    lines, count = grid.lines, len(grid.buses)
    if not lines.shift_deg.any():
        return np.zeros(count)
    ends = np.concatenate([lines.from_bus, lines.to_bus])
    signs, rows = np.repeat([1.0, -1.0], len(lines)), np.tile(np.arange(len(lines)), 2)
    incidence = coo_array((signs, (rows, ends)), shape=(len(lines), count))
    weighted = incidence.T * (1 / np.hypot(lines.r, lines.x))
    return _solve(coo_array(weighted @ incidence), weighted @ np.radians(lines.shift_deg), free)


def _jacobian(Y: coo_array, voltage: ComplexArray, injection: ComplexArray) -> coo_array:
    count = len(voltage)
    flow = voltage[Y.row] * np.conj(Y.data * voltage[Y.col])
    by_angle = 1j * np.concatenate([-flow, injection])
    by_magnitude = np.concatenate([flow, injection])
    row, column = (np.concatenate([index, np.arange(count)]) for index in (Y.row, Y.col))
    values = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
    rows = np.concatenate([row, row, row + count, row + count])
    return coo_array((values, (rows, np.tile(np.concatenate([column, column + count]), 2))))


def _solve(matrix: coo_array, right: FloatArray, free: BoolArray) -> FloatArray:
    """Solve the free rows for the free unknowns. The others are 0; a singular matrix gives NaN."""
    kept = free[matrix.row] & free[matrix.col]
    place, size = np.cumsum(free) - 1, int(np.count_nonzero(free))
    solution = np.zeros(len(free))
    if size:
        entries = (matrix.data[kept], (place[matrix.row[kept]], place[matrix.col[kept]]))
        try:
            solution[free] = splu(csc_array(entries, shape=(size, size))).solve(right[free])
        except RuntimeError:
            solution[free] = np.nan
    return solution
