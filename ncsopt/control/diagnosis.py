"""What can be said of a system before any loss is computed."""

from dataclasses import dataclass

import numpy as np

from ncsopt.control.plant import full_regulator, reduce_system
from ncsopt.control.system import System
from ncsopt.control.threads import single_thread

IDLE = 1e-7
"""An input this much weaker than the strongest is only the noise of a numerical linearisation."""


@dataclass(frozen=True)
class Diagnosis:
    """`largest_real_part` is of the open loop without its drift; `idle_inputs` are columns of B, from 0.

    `optimal_cost` is None when the system cannot be stabilised.
    """

    stable: bool
    largest_real_part: float
    drift_modes: int
    idle_inputs: tuple[int, ...]
    stabilizable: bool
    optimal_cost: float | None


def diagnose(system: System) -> Diagnosis:
    with single_thread(), np.errstate(all="ignore"):
        model = reduce_system(system)
        regulator = full_regulator(model)
    effect = np.linalg.norm(system.B - model.drift @ (model.drift.T @ system.B), axis=0)
    effect /= np.sqrt(system.R.diagonal())
    return Diagnosis(
        stable=model.stable,
        largest_real_part=model.pole,
        drift_modes=model.drift.shape[1],
        idle_inputs=tuple(np.flatnonzero(effect <= IDLE * effect.max()).tolist()),
        stabilizable=regulator is not None,
        optimal_cost=max(float(np.vdot(model.D, regulator.P @ model.D)), 0.0) if regulator else None,
    )
