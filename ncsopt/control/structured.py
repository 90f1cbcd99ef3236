"""The loss of one pattern: its Riccati bound, a quick gain, and the optimised gain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import islice

import numpy as np

from ncsopt.arrays import FloatArray
from ncsopt.control.descent import Descent
from ncsopt.control.metric import START_RIDGES, best_projection, projections
from ncsopt.control.objective import Objective, Point
from ncsopt.control.plant import Plant
from ncsopt.control.riccati import Regulator, solve_riccati
from ncsopt.control.stabilize import stabilize
from ncsopt.control.structure import Structure
from ncsopt.control.threads import single_thread

QUICK_STEPS, QUICK_GAP = 6, 0.03
STEPS, CLOSED_GAP, STALL = 150, 1e-4, 6e-4
NEGLIGIBLE = 1e-10
"""A gap below this share of the optimal cost is rounding."""
WIDE_GAP, WORTH_RESTARTING = 0.2, 0.01
SMALL_STATES = 48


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
    gain: FloatArray | None = None
    final: bool = False


def brackets(plant: Plant, mask: int, tier: Tier) -> list[Bracket]:
    """The pattern's bracket after each tier up to this one."""
    with single_thread(), np.errstate(all="ignore"):
        found = list(islice(_stages(plant, Structure(plant, mask), mask), tier + 1))
    return found + found[-1:] * (tier + 1 - len(found))


def _stages(plant: Plant, structure: Structure, mask: int) -> Iterator[Bracket]:
    model, inputs, ceiling = plant.model, structure.inputs, plant.open_loop_loss
    open_loop = Bracket(0.0, ceiling, np.zeros(structure.shape) if math.isfinite(ceiling) else None)
    if not structure.size or not _can_stabilize(plant, structure):
        yield replace(open_loop, lower_bound=ceiling, final=True)
        return
    # The Riccati equation of the increase over the full LQR: nothing cancels, however small the loss.
    B, R = model.B[:, inputs], model.R[np.ix_(inputs, inputs)]
    kept = np.linalg.solve(R, B.T @ plant.P)
    dropped = plant.K.copy()
    dropped[inputs] -= kept
    dropped *= len(inputs) < len(dropped)
    increase = solve_riccati(model.A - B @ kept, B, dropped.T @ model.R @ dropped, R, plant.shift)
    if increase is None:
        yield replace(open_loop, final=True)
        return
    floor = min(max(float(np.vdot(model.D, increase.P @ model.D)), 0.0), ceiling)
    yield replace(open_loop, lower_bound=floor)
    objective = Objective(structure, model.A, B, model.D, R, kept + increase.K, plant.shift)
    search = _Search(plant, objective, increase, replace(open_loop, lower_bound=floor), mask)
    yield search.quick()
    if not search.best.final:
        yield search.thorough()


def _can_stabilize(plant: Plant, structure: Structure) -> bool:
    """False is a proof: some unstable mode is out of reach of the inputs, or hidden from the measurements."""
    if plant.unstable_parts is None:
        return True
    driven, seen = plant.unstable_parts
    C = np.concatenate([block.C for block in structure.blocks])
    return driven.reached_by(plant.model.B[:, structure.inputs]) and seen.reached_by(C.T)


class _Search:
    """Local searches for one pattern's gain. `best` only ever takes a verified cost."""

    def __init__(
        self, plant: Plant, objective: Objective, ideal: Regulator, best: Bracket, mask: int
    ) -> None:
        self.plant, self.objective, self.best, self.mask = plant, objective, best, mask
        self.floor = best.lower_bound
        self.project = projections(objective, ideal.loop)
        # Steps cost next to nothing on a small system, so it gets tighter tolerances and more starts.
        self.care = max(1.0, (SMALL_STATES / len(objective.A)) ** 2)
        self.closed = max(CLOSED_GAP / self.care * self.floor, NEGLIGIBLE * plant.optimal_cost)
        self.descent: Descent | None = None

    def quick(self) -> Bracket:
        start = best_projection(self.objective, self.project)
        if start is None or self.floor + start.excess > self.best.loss:
            start = self._stable(self.project(len(START_RIDGES) - 1) * (not self.plant.model.stable))
        if start:
            self.descent = Descent(self.objective, start)
            self.descent.run(QUICK_STEPS, goal=max(QUICK_GAP * self.floor, self.closed))
            self._offer(self.descent.point)
        self.best = replace(self.best, final=self.best.loss - self.floor <= self.closed)
        return self.best

    def thorough(self) -> Bracket:
        if self.descent:
            self._finish(self.descent)
        for free in self._other_starts():
            gap = self.best.loss - self.floor
            if gap <= max(WIDE_GAP * self.floor, WORTH_RESTARTING * self.plant.optimal_cost) / self.care**0.5:
                break
            if start := self._stable(free):
                self._finish(Descent(self.objective, start))
        return replace(self.best, final=True)

    def _other_starts(self) -> Iterator[FloatArray]:
        """A wide bracket may be a poor local optimum, and no gain at all may be bad luck."""
        near, far = self.project(0), self.project(len(START_RIDGES) - 1)
        yield 0 * near
        if self.care > 1 or math.isinf(self.best.loss):
            yield near
            random = np.random.default_rng(self.mask)
            for size in (1, 1, 3, 10):
                yield size * (np.abs(far) + np.median(np.abs(far))) * random.standard_normal(len(far))

    def _stable(self, free: FloatArray) -> Point | None:
        return self.objective.at(free) or stabilize(self.objective, free)

    def _finish(self, descent: Descent) -> None:
        """Search in spells, so that a gain too large to verify does not forfeit the progress before it."""
        for _ in range(2 if self.care > 1 else 1):
            before = descent.point
            descent.run(STEPS, self.closed, STALL / self.care, self.floor)
            if descent.point is before:
                break
            self._offer(descent.point)

    def _offer(self, point: Point) -> None:
        if self.floor + point.excess < self.best.loss:
            loss = self.floor + self.objective.verified(point.free, self.plant.optimal_cost)
            if loss < self.best.loss:
                self.best = Bracket(self.floor, loss, self.objective.structure.full_gain(point.free))
