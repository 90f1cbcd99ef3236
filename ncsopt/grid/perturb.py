"""Perturbed grids: the paper's Section V.B.3."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ncsopt.grid.model import BASE_MVA, Grid

LOAD_PROBABILITY = 2 / 3


@dataclass(frozen=True)
class Perturbed:
    """A grid with noise on its loads or its inertias. An inertia may have become zero or negative."""

    kind: Literal["load", "inertia"]
    grid: Grid


def perturb(grid: Grid, seed: int, sample: int, spread: float = 1.0) -> Perturbed:
    """Add Gaussian noise to every load's reactive power or, half as often, to every inertia.

    `spread` is its standard deviation, in per unit and in seconds, both on 100 MVA. The noise depends on
    `seed` and `sample` alone.
    """
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(sample,)))
    buses, generators = grid.buses, grid.generators
    if random.random() < LOAD_PROBABILITY:
        loaded = (buses.p_load != 0) | (buses.q_load != 0)
        q_load = buses.q_load + loaded * random.normal(0, spread, len(buses))
        return Perturbed("load", replace(grid, buses=replace(buses, q_load=q_load)))
    h = generators.h + random.normal(0, spread, len(generators)) * BASE_MVA / generators.mva
    return Perturbed("inertia", replace(grid, generators=replace(generators, h=h)))
