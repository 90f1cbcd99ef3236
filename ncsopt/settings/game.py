"""The players, a planner's constraints, and how the game is solved."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt, PlainValidator, model_validator

from ncsopt.settings.base import CommaList, Pairs, Settings, split_commas
from ncsopt.settings.numbers import parse_fraction

MAX_LEVELS = 100


def amount(value: Any) -> float:
    """A number or a fraction such as `1/9` that is finite and not negative."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = parse_fraction(value) if isinstance(value, str) else float(value)
    except (TypeError, OverflowError):
        raise ValueError(f"{value!r:.40} is not a number") from None
    if not math.isfinite(number) or number < 0:
        raise ValueError(f"must be finite and not negative, but is {value}")
    return number


def _costs(value: Any) -> tuple[float, ...] | dict[str, float] | Path:
    if isinstance(value, Path) or (isinstance(value, str) and value.lower().endswith(".csv")):
        return Path(value)
    if isinstance(value, Mapping):
        return {str(node): amount(cost) for node, cost in value.items()}
    entries = split_commas(value)
    return tuple(map(amount, entries if isinstance(entries, list | tuple) else [entries]))


Amount = Annotated[float, BeforeValidator(amount)]
Costs = Annotated[tuple[float, ...] | dict[str, float] | Path, PlainValidator(_costs)]
LevelCount = Annotated[int, Field(ge=1, le=MAX_LEVELS)]


class GroupBudget(Settings):
    """These nodes together may take at most this share of the defender's budget."""

    nodes: CommaList[str]
    budget: Amount


class Constraints(Settings):
    """A planner's limits on the defence. Levels are integers from 0 to `defense_levels`."""

    min_level: dict[str, NonNegativeInt] = Field(default_factory=dict)
    max_level: dict[str, NonNegativeInt] = Field(default_factory=dict)
    existing: dict[str, NonNegativeInt] = Field(default_factory=dict)
    """Protection already in place: kept, and free."""
    group_budgets: tuple[GroupBudget, ...] = ()
    max_nodes: NonNegativeInt | None = None
    """At most this many nodes get new investment."""
    equal_levels: tuple[CommaList[str], ...] = ()
    unattackable: CommaList[str] = ()


class GameSettings(Settings):
    """The game"""

    attack_cost: Costs | None = Field(
        None, description="Share of the budget for a full attack on a node: 0.5, 1/9, one a node, or a CSV."
    )
    defense_cost: Costs | None = Field(None, description="Likewise for fully protecting a node.")
    attack_levels: LevelCount = Field(3, description="The attacker's levels above zero.")
    defense_levels: LevelCount = Field(3, description="The defender's levels above zero.")
    objective: Literal["cbse", "robust", "individual"] = Field(
        "cbse", description="What the defender plans for."
    )
    instability_penalty: Amount | None = Field(None, description="A finite loss for unstable patterns.")
    losses: Literal["refined", "full", "riccati"] = Field(
        "refined",
        description="Refine losses on demand, refine all, or plan on lower bounds for a quick look.",
    )
    constraints: Constraints = Field(default_factory=Constraints)


class MethodSettings(Settings):
    """Solving"""

    method: Literal["milp", "traversal", "ga"] | None = Field(
        None, description="milp, traversal or ga. Default: milp, with ga as the fallback."
    )
    formulation: Literal["cuts", "extensive"] = Field("cuts", description="The MILP's form.")
    solver: Annotated[str, BeforeValidator(str)] | None = Field(
        None, description="highs, gurobi, cplex, xpress, scip or a profile's path. Default: highs."
    )
    solver_option: Pairs[bool | int | float | str] = Field(
        {}, description="A solver's own option. Repeatable."
    )
    time_limit: Amount | None = Field(
        None, description="Seconds, after which the best plan so far is returned."
    )
    no_fallback: bool = Field(False, description="Fail rather than fall back on the genetic algorithm.")
    verbose: bool = Field(False, description="Show each round of the MILP as it ends.")
    extend: Callable[[Any], object] | None = None
    """Called with each Pyomo model, to add linear constraints of one's own."""

    @model_validator(mode="after")
    def _extend_needs_a_model(self) -> "MethodSettings":
        if self.extend and self.method not in (None, "milp"):
            raise ValueError(f"method {self.method} cannot honour `extend`, which changes the Pyomo model")
        return self
