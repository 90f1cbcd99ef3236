"""From a method's solution to a plan: every figure is recomputed from the losses."""

import math
from dataclasses import dataclass

import numpy as np

from ncsopt.errors import LimitError
from ncsopt.game.clock import Clock
from ncsopt.game.game import Game
from ncsopt.game.ledger import BOUNDED, REFINED, Ledger
from ncsopt.game.payoff import outcomes
from ncsopt.game.plan import Accuracy, Plan
from ncsopt.game.player import Levels, as_levels
from ncsopt.game.refinement import best_response, leader_loss
from ncsopt.game.solution import Solution
from ncsopt.losses.table import LossTable


@dataclass(frozen=True)
class Provenance:
    """What a plan says of where it came from."""

    source: str
    method: str
    solver: str | None = None
    riccati_only: bool = False
    attacker_known: bool = True
    notes: tuple[str, ...] = ()


def assess(game: Game, solution: Solution, origin: Provenance, clock: Clock) -> Plan:
    """Score the plan against the exact best response, wherever that can be computed."""
    defense, status = solution.defense, solution.status
    # A stop that came before now has already shaped the status; only a new one can cut this work short.
    stopped_before = clock.reason
    worst_case = leader_loss(game, defense, clock) if game.objective == "robust" else None
    attack, exact = _attack(game, solution, origin, clock)
    if (
        status == "infeasible"
        and game.objective == "robust"
        and math.isfinite(_bracket(game, attack, defense)[1])
    ):
        attack, exact = game.full_attack, False
    low, loss, refined = _bracket(game, attack, defense)
    if isinstance(game.losses, Ledger) and not refined:
        exact = False
    if clock.reason and not stopped_before and status == "optimal":
        status = clock.reason
    if clock.reason == "interrupted":
        status = "interrupted"
    own_attack = solution.attack if origin.method not in ("milp", "traversal") else None
    leader = loss if worst_case is None else worst_case
    ledger = game.losses if isinstance(game.losses, Ledger) else None
    return Plan(
        status=status,
        objective=game.objective,
        method=origin.method,
        solver=origin.solver,
        source=origin.source,
        nodes=game.nodes,
        defense=defense,
        attack=attack,
        defense_levels=game.defender.levels,
        attack_levels=game.attacker.levels,
        defense_cost=float(game.defender.cost(defense)),
        attack_cost=float(game.attacker.cost(attack)),
        expected_loss=loss,
        loss_bracket=None if low is None else (low, game.losses.ceiling if origin.riccati_only else loss),
        optimal_cost=game.losses.optimal_cost,
        worst_case_loss=worst_case,
        lower_bound=None if solution.lower_bound is None else min(solution.lower_bound, leader),
        attack_is_best_response=exact,
        losses=_accuracy(game, defense, origin, refined),
        patterns_bounded=ledger.count(BOUNDED) if ledger else 0,
        patterns_refined=ledger.count(REFINED) if ledger and not origin.riccati_only else 0,
        heuristic_attack=own_attack,
        heuristic_loss=None if own_attack is None else _bracket(game, own_attack, defense)[1],
        rounds=solution.rounds,
        generations=solution.generations,
        notes=origin.notes,
        seconds=clock.elapsed,
    )


def _attack(game: Game, solution: Solution, origin: Provenance, clock: Clock) -> tuple[Levels, bool]:
    """The attack to report, and whether it is a best response."""
    defense = solution.defense
    if origin.method == "traversal" and solution.status == "optimal" and solution.attack is not None:
        return solution.attack, True
    all_out = as_levels(np.where(game.defender.effort(defense) < 1, game.full_attack, 0))
    try:
        reachable = game.attack_patterns(defense)
        if origin.attacker_known or (isinstance(game.losses, LossTable) and game.losses.has(reachable).all()):
            return best_response(game, defense, clock).attack, True
    except LimitError:
        if origin.attacker_known and solution.attack is None:
            raise
    if origin.attacker_known and solution.attack is not None:
        with clock.until_stopped():
            clock.check()
            game.payoff(solution.attack, defense)
        return solution.attack, False
    return all_out, False


def _bracket(game: Game, attack: Levels, defense: Levels) -> tuple[float | None, float, bool]:
    """The expected lower bound if there is one, the expected loss, and whether that is refined."""
    masks, probabilities = outcomes(game.success(attack, defense))
    if isinstance(game.losses, Ledger):
        lower, upper, stage = game.losses.brackets(masks)
        bounded = game.losses.has_lower_bounds
        return (
            float(probabilities @ lower) if bounded else None,
            float(probabilities @ upper),
            bool(stage.min() == REFINED),
        )
    table = game.losses.refine(masks)
    low = None if table.lower_bound is None else float(probabilities @ table.lower_bound)
    return low, float(probabilities @ table.loss), bool(table.refined.all())


def _accuracy(game: Game, defense: Levels, origin: Provenance, refined: bool) -> Accuracy:
    if origin.riccati_only:
        return "riccati"
    if not refined or (game.objective == "robust" and not _bracket(game, game.full_attack, defense)[2]):
        return "unrefined"
    return "refined" if game.losses.optimal_cost is not None else "given"
