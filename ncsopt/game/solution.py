"""What a method finds for the defender, before it is assessed as a plan."""

from dataclasses import dataclass
from typing import Literal

from ncsopt.game.player import Levels

Status = Literal["optimal", "time_limit", "interrupted", "heuristic", "infeasible"]


@dataclass(frozen=True)
class Round:
    """One solve of the MILP. The bounds are on the loss or, in the cost stage, on the defender's cost."""

    stage: Literal["loss", "cost"]
    seconds: float
    lower_bound: float
    upper_bound: float
    cuts: int


@dataclass(frozen=True)
class Generation:
    """One generation of a genetic algorithm: its fittest plan, and that plan's loss as the algorithm sees it."""

    defense: Levels
    loss: float


@dataclass(frozen=True)
class Solution:
    """`attack` is the method's own answer to `defense`, if it has one; exact only if the status is optimal."""

    status: Status
    defense: Levels
    attack: Levels | None = None
    lower_bound: float | None = None
    rounds: tuple[Round, ...] = ()
    generations: tuple[Generation, ...] = ()
