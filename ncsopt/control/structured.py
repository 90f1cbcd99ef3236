"""The loss of one pattern: its Riccati bound, a quick gain, and the optimised gain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ncsopt.arrays import FloatArray
from ncsopt.control.descent import descend, projected_start
from ncsopt.control.objective import Objective
from ncsopt.control.plant import Plant
from ncsopt.control.riccati import solve_riccati
from ncsopt.control.structure import Structure
from ncsopt.control.threads import single_thread


class Tier(IntEnum):
    """Levels of effort. Each continues from the one before."""

    RICCATI = 0
    BOUND = 1
    REFINED = 2


@dataclass(frozen=True)
class Bracket:
    """lower_bound <= the least loss <= loss, which `gain` reaches. `final`: no later tier changes it."""

    lower_bound: float
    loss: float
    final: bool
    gain: FloatArray | None = None


def brackets(plant: Plant, mask: int, tier: Tier) -> list[Bracket]:
    """The pattern's bracket after each tier up to this one."""
    with single_thread(), np.errstate(all="ignore"):
        stages = _stages(plant, Structure(plant, mask))
        found = [next(stages)]
        while len(found) <= tier:
            found.append(found[-1] if found[-1].final else next(stages))
        return found


def _stages(plant: Plant, structure: Structure) -> Iterator[Bracket]:
    model, inputs = plant.model, structure.inputs
    zero = np.zeros(structure.size)
    best = Bracket(0.0, plant.open_loop_loss, False, structure.full_gain(zero))
    if not structure.size:
        yield Bracket(best.loss, best.loss, True, best.gain)
        return
    B, R = model.B[:, inputs], model.R[np.ix_(inputs, inputs)]
    kept = np.linalg.solve(R, B.T @ plant.P)
    dropped = plant.K.copy()
    dropped[inputs] -= kept
    regulator = solve_riccati(model.A - B @ kept, B, dropped.T @ model.R @ dropped, R, plant.shift)
    if regulator is None:
        yield Bracket(math.inf, math.inf, True)
        return
    floor = min(max(float(np.vdot(model.D, regulator.P @ model.D)), 0.0), best.loss)
    yield Bracket(floor, best.loss, False, best.gain)
    objective = Objective(structure, model.A, B, model.D, R, kept + regulator.K, plant.shift)
    point = projected_start(objective, regulator.loop.covariance(model.D)) or objective.at(zero)
    for steps in (5, 70):
        if point:
            point = descend(objective, point, floor, steps)
            loss = floor + objective.verified(point.free, plant.optimal_cost)
            if loss < best.loss:
                best = Bracket(floor, loss, False, structure.full_gain(point.free))
        yield Bracket(floor, best.loss, steps > 5, best.gain)
