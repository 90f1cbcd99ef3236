"""The genetic algorithms: the paper's, and the improved one that serves as the fallback."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ncsopt.game.clock import Clock
from ncsopt.game.game import Game
from ncsopt.game.payoff import tie_tolerance
from ncsopt.game.refinement import Ledger, best_response, floor_game, leader_loss
from ncsopt.game.response import Follower
from ncsopt.game.solution import Generation, Solution
from ncsopt.losses.table import LossTable
from ncsopt.progress import track
from ncsopt.search.coevolution import Coevolution
from ncsopt.search.local import Arena
from ncsopt.search.memetic import Memetic
from ncsopt.search.payoffs import Payoffs, within_exact_limits
from ncsopt.search.surrogate import attack_on_samples, evolve_on_samples
from ncsopt.settings.genetic import GeneticSettings

ATTACKS_PER_TEST = 3
MAX_REFINEMENTS = 30


def evolve(game: Game, settings: GeneticSettings, clock: Clock) -> Solution:
    """A plan with status `heuristic`, or the clock's reason if that ran out first."""
    if settings.ga_variant == "paper":
        return Coevolution(game, settings, clock).run()
    run = _evolve_on_table if within_exact_limits(game) else evolve_on_samples
    found = run(game, settings, clock)
    if game.objective != "robust" or isinstance(game.losses, LossTable):
        return found
    if within_exact_limits(replace(game, objective="cbse")):
        return found
    attack = attack_on_samples(game, found.defense, clock, settings.seed)
    return replace(found, status=clock.reason or found.status, attack=attack)


def _evolve_on_table(game: Game, settings: GeneticSettings, clock: Clock) -> Solution:
    """Losses computed on demand enter as lower bounds, and only the plans that win on those are refined."""
    rng = np.random.default_rng(settings.seed)
    search = Memetic(Arena(game, Payoffs(game.losses, clock), rng), settings, rng)
    history: list[Generation] = []
    attack = None
    with clock.until_stopped():
        if isinstance(game.losses, Ledger):
            _refine_and_evolve(game, search, settings.ga_generations, history, clock)
        else:
            _evolve(game, search, settings.ga_generations, history, clock)
        if game.objective != "robust" and clock.remaining:
            attack = best_response(game, history[-1].defense, clock).attack
    defense = history[-1].defense if history else search.defense
    return Solution(clock.reason or "heuristic", defense, attack, generations=tuple(history))


def _evolve(game: Game, search: Memetic, generations: int, history: list[Generation], clock: Clock) -> None:
    search.arena.model = Payoffs.of_table(game.losses.refine(game.leader_patterns()), clock)
    oracle = None
    if game.objective != "robust":
        oracle = partial(Follower.of(game).strongest, count=ATTACKS_PER_TEST, clock=clock)
    with track("evolving", generations + 1) as advance:

        def report(generation: Generation) -> None:
            history.append(generation)
            advance(1)

        search.evolve(generations, oracle, report)


def _refine_and_evolve(
    game: Game, search: Memetic, generations: int, history: list[Generation], clock: Clock
) -> None:
    """The history gets one entry for each plan refined: the best so far."""
    best = Generation(search.defense, math.inf)
    for _ in range(MAX_REFINEMENTS):
        floor = floor_game(game, clock)
        clock.check()
        _evolve(floor, search, generations // 4 if history else generations, [], clock)
        if history and search.loss >= best.loss - tie_tolerance(best.loss):
            return
        loss = leader_loss(game, search.defense, clock)
        if loss < best.loss or not history:
            best = Generation(search.defense, loss)
        history.append(best)
        if loss <= search.loss + tie_tolerance(search.loss):
            return
