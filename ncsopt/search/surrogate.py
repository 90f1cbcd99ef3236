"""The improved genetic algorithm past the exact limits, where the patterns cannot even be listed.

The losses are replaced by a sum over nodes, with slopes sampled around the latest play. Each new set of slopes
gives a plan and an attack; sampled payoffs then pick among them.
"""

import math
from dataclasses import replace

import numpy as np

from ncsopt.arrays import FloatArray, IntArray
from ncsopt.game.clock import Clock
from ncsopt.game.game import Game
from ncsopt.game.player import Levels, as_levels
from ncsopt.game.solution import Generation, Solution
from ncsopt.losses.patterns import members
from ncsopt.progress import track
from ncsopt.search.local import Arena
from ncsopt.search.memetic import Memetic
from ncsopt.search.payoffs import Payoffs
from ncsopt.settings.genetic import GeneticSettings

FITS = 6
SLOPE_SAMPLES = 16
PAYOFF_SAMPLES = 144
UNSTABLE_PER_FIT = 8


class Additive:
    """Losses that add up over nodes, and are infinite for any pattern that holds one known to be unstable."""

    def __init__(self, game: Game, clock: Clock, rng: np.random.Generator) -> None:
        self._game, self._clock, self._rng = game, clock, rng
        self._slopes, self._offset, self._fits = np.zeros(len(game.nodes)), 0.0, 0
        self.unstable: IntArray = np.zeros(0, dtype=np.int64)
        self.work = 0.0

    def expected(self, success: FloatArray) -> FloatArray:
        self._clock.check()
        values = self._offset + success @ self._slopes
        if len(self.unstable):
            at_risk = (success > 0) @ (1 << np.arange(success.shape[1]))
            values[(self.unstable & ~at_risk[:, None] == 0).any(axis=1)] = math.inf
        return values

    def fit(self, success: FloatArray) -> None:
        """Average in what each node adds to the loss, over sampled outcomes of this play."""
        sampler = Payoffs(self._game.losses, self._clock, SLOPE_SAMPLES, int(self._rng.integers(1 << 32)))
        bits = self._game.exposed << np.arange(len(success))
        drawn = sampler.draw(success[None]).T
        lost, kept = sampler.losses(np.stack([drawn | bits, drawn & ~bits]))
        stable = np.isfinite(lost) & np.isfinite(kept)
        added = np.subtract(lost, kept, where=stable, out=np.zeros_like(lost))
        self._fits += 1
        slopes = np.where(
            stable.any(axis=0), added.sum(axis=0) / np.maximum(stable.sum(axis=0), 1), self._slopes
        )
        # Later fits weigh more: they are taken nearer the equilibrium.
        self._slopes += (slopes - self._slopes) * 2 / (self._fits + 1)
        here = sampler.losses(drawn)
        if np.isfinite(here).any():
            self._offset = float(here[np.isfinite(here)].mean() - success @ self._slopes)
        self._learn(sampler, bits)

    def _learn(self, sampler: Payoffs, bits: IntArray) -> None:
        """Shrink unstable samples to sets that need each of their nodes."""
        for _ in range(UNSTABLE_PER_FIT):
            seen = sampler.unstable
            if not len(new := seen[(self.unstable & ~seen[:, None] != 0).all(axis=1)]):
                return
            mask = new[np.bitwise_count(new).argmin()]
            for bit in bits[mask & bits != 0]:
                if np.isinf(sampler.losses(np.array([mask ^ bit]))[0]):
                    mask ^= bit
            self.unstable = np.append(self.unstable, mask)


def evolve_on_samples(game: Game, settings: GeneticSettings, clock: Clock) -> Solution:
    rng = np.random.default_rng(settings.seed)
    model = Additive(game, clock, rng)
    search = Memetic(Arena(game, model, rng), settings, rng)
    judge = Payoffs(game.losses, clock, PAYOFF_SAMPLES, settings.seed)
    robust = game.objective == "robust"
    history: list[Generation] = []
    plans: list[Levels] = []
    attacks = {game.full_attack} if robust else set()
    attack = None
    with clock.until_stopped(), track("evolving on sampled losses", FITS) as advance:
        success = game.success(game.full_attack, search.defense) if robust else np.zeros(len(game.nodes))
        for _ in range(FITS):
            model.fit(success)
            search.evolve(-(-settings.ga_generations // FITS), None, lambda generation: None)
            latest = game.full_attack if robust else _strongest(search.arena, search.defense)
            success = game.success(latest, search.defense)
            plans.append(search.defense)
            # Each plan meets the attack that the newest slopes find against it, so none is flattered.
            attacks |= set() if robust else {_strongest(search.arena, plan) for plan in plans}
            rivals = sorted(attacks)
            payoffs = np.array([judge.expected(game.success(rivals, plan)) for plan in plans])
            worst = np.where(
                search.arena.risks(search.arena.plans.encode(plans)), math.inf, payoffs.max(axis=1)
            )
            best = int(np.lexsort((game.defender.cost(plans), worst))[0])
            history.append(Generation(plans[best], float(worst[best])))
            attack = None if robust else rivals[payoffs[best].argmax()]
            advance(1)
    defense = history[-1].defense if history else search.defense
    return Solution(clock.reason or "heuristic", defense, attack, generations=tuple(history))


def attack_on_samples(game: Game, defense: Levels, clock: Clock, seed: int = 0) -> Levels:
    """A strong attack on a plan, where the exact best response is out of reach."""
    rng = np.random.default_rng(seed)
    model = Additive(game, clock, rng)
    arena, attacks = Arena(replace(game, objective="cbse"), model, rng), [game.attacker.smallest]
    with clock.until_stopped():
        for _ in range(FITS // 2):
            model.fit(game.success(attacks[-1], defense))
            attacks.append(_strongest(arena, defense))
        payoffs = Payoffs(game.losses, clock, PAYOFF_SAMPLES, seed).expected(game.success(attacks, defense))
        return attacks[payoffs.argmax()]
    return attacks[-1]


def _strongest(arena: Arena, defense: Levels) -> Levels:
    for attack in members(arena.model.unstable, len(defense)):
        if arena.game.attacker.allows(attack):
            arena.admit(attack)
    return as_levels(arena.improve_attack(arena.plans.encode(defense))[0])
