"""Refinement on demand: compute only the losses that can change the answer.

A pattern starts with a free bracket, may get a cheap one, and is refined only while a strategy that looks
best on the optimistic ends of the brackets still touches it. Once it touches nothing unrefined, that
strategy is also best on the fully refined table.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ncsopt.arrays import BoolArray, FloatArray, IntArray
from ncsopt.game.clock import Clock
from ncsopt.game.enumeration import Family
from ncsopt.game.game import Game
from ncsopt.game.payoff import outcomes
from ncsopt.game.player import Levels
from ncsopt.game.response import Follower, Response, robust_search
from ncsopt.losses.source import LossSource
from ncsopt.losses.table import LossTable

FREE, BOUNDED, REFINED = 0, 1, 2
RIVALS = 12
SHARE_OF_DOUBT = 0.7
BATCH = 128


class Ledger:
    """A `LossSource` that remembers the tightest bracket seen for each pattern of another."""

    def __init__(self, source: LossSource) -> None:
        self.source = source
        self.nodes, self.optimal_cost, self.ceiling = source.nodes, source.optimal_cost, source.ceiling
        self.has_lower_bounds = source.optimal_cost is not None
        self._entries: dict[int, tuple[float, float, int]] = {}
        self._columns: tuple[IntArray, FloatArray] | None = None

    def count(self, stage: int) -> int:
        """How many patterns, the empty one aside, have reached this stage."""
        return sum(entry[2] >= stage for mask, entry in self._entries.items() if mask)

    def bound(self, masks: IntArray) -> LossTable:
        return self._record(self.source.bound(masks), BOUNDED)

    def refine(self, masks: IntArray) -> LossTable:
        return self._record(self.source.refine(masks), REFINED)

    def _record(self, table: LossTable, stage: int) -> LossTable:
        self.has_lower_bounds = table.lower_bound is not None
        stages = np.where(table.refined, REFINED, stage).tolist()
        entries = zip(table.floor.tolist(), table.loss.tolist(), stages, strict=True)
        for mask, entry in zip(table.masks.tolist(), entries, strict=True):
            if entry[2] > self._entries.get(mask, (0, 0, FREE))[2]:
                self._entries[mask], self._columns = entry, None
        return table

    def brackets(self, masks: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The lower bound, the upper bound and the stage of each pattern."""
        if self._columns is None:
            # The last row is the free bracket, and no mask reaches its key.
            keys = np.array([*self._entries, np.iinfo(np.int64).max])
            order = np.argsort(keys)
            self._columns = keys[order], np.array([*self._entries.values(), (0, self.ceiling, FREE)])[order]
        keys, entries = self._columns
        rows = np.searchsorted(keys, masks)
        lower, upper, stage = entries[np.where(keys[rows] == masks, rows, -1)].T
        return lower, upper, stage

    def floor_table(self, masks: IntArray) -> LossTable:
        """The least that each of these sorted patterns' refined losses can turn out to be."""
        lower, upper, stage = self.brackets(masks)
        if math.isfinite(self.ceiling):
            # Only control problems have a ceiling, and there losing more nodes cannot help.
            lower = lower.copy()
            for k in range(len(self.nodes)):
                rows = np.flatnonzero(masks >> k & 1)
                smaller = np.searchsorted(masks, masks[rows] ^ 1 << k)
                found = masks[smaller] == masks[rows] ^ 1 << k
                lower[rows[found]] = np.maximum(lower[rows[found]], lower[smaller[found]])
        lower = np.minimum(lower, upper)
        return LossTable(self.nodes, masks, np.where(stage == REFINED, upper, lower), lower)

    def refine_all(self, masks: IntArray, clock: Clock) -> None:
        self._raise(masks, self.refine, clock)

    def open_brackets(self, masks: IntArray, clock: Clock) -> None:
        """Bound what the search cannot start without."""
        if math.isfinite(self.ceiling):
            first = np.minimum(np.bitwise_count(masks), np.bitwise_count(masks ^ masks[-1])) == 0
            masks = masks[first | (np.bitwise_count(masks) == 1)]
        self._raise(masks[self.brackets(masks)[2] == FREE], self.bound, clock)
        # With no stabilising gain yet, a pattern has no upper bound to reason with.
        _, upper, stage = self.brackets(masks)
        self._raise(masks[np.isinf(upper) & (stage < REFINED)], self.refine, clock)

    def tighten(self, plays: Sequence[FloatArray], clock: Clock) -> bool:
        """Narrow the brackets that weigh most in each play. False if the first play has none left."""
        wanted: dict[float, list[IntArray]] = {FREE: [], BOUNDED: []}
        assured: list[tuple[float, float]] = []
        for success in plays:
            masks, probabilities = outcomes(success)
            lower, upper, stage = self.brackets(masks)
            if stage.min() == REFINED and not assured:
                return False
            low, high = probabilities @ np.where(stage == REFINED, upper, lower), probabilities @ upper
            overlaps = all(low <= other_high and high >= other_low for other_low, other_high in assured)
            assured.append((float(low), float(high)))
            if stage.min() < REFINED and overlaps:
                rough = stage == stage.min()
                doubt = probabilities[rough] * (upper[rough] - lower[rough])
                wanted[stage.min()].append(masks[rough][_weightiest(doubt)])
        # Cheap bounds come first: they may show that the dearer refinement is not needed.
        masks = np.unique(np.concatenate(wanted[FREE] or wanted[BOUNDED][:2]))
        self._raise(masks, self.bound if wanted[FREE] else self.refine, clock)
        return True

    def _raise(self, masks: IntArray, step: Callable[[IntArray], LossTable], clock: Clock) -> None:
        size = BATCH if math.isfinite(clock.remaining) else max(len(masks), 1)
        for start in range(0, len(masks), size):
            clock.check()
            step(masks[start : start + size])


def _weightiest(doubt: FloatArray) -> BoolArray:
    ordered = np.sort(doubt)[::-1]
    return (
        doubt >= ordered[min(np.searchsorted(ordered.cumsum(), SHARE_OF_DOUBT * doubt.sum()), len(doubt) - 1)]
    )


def best_response(game: Game, defense: ArrayLike, clock: Clock | None = None) -> Response:
    """The attacker's cheapest best response, exact for the refined losses.

    If the clock stops first, it is the best response on the upper bounds reached, which overstates the loss.
    """
    if not isinstance(game.losses, Ledger):
        return Follower.of(game, defense).best_response(defense)
    ledger, timer = game.losses, clock or Clock()
    family = Family(game.attack_patterns(defense), len(game.nodes))

    def follower() -> Follower:
        return Follower(game, family, ledger.brackets(family.masks)[1])

    with timer.until_stopped():
        ledger.open_brackets(family.masks, timer)
        while True:
            rivals = follower().strongest(defense, RIVALS)
            if not ledger.tighten([game.success(rival.attack, defense) for rival in rivals], timer):
                response = follower().best_response(defense)
                if not ledger.tighten([game.success(response.attack, defense)], timer):
                    return response
    if clock is None:
        raise KeyboardInterrupt
    return follower().best_response(defense)


def settle_robust_defense(game: Game, ledger: Ledger, clock: Clock) -> None:
    """The mirror image: refine until the best plan on the lower bounds touches nothing unrefined."""
    survivors = Family(game.survivor_sets(), len(game.nodes))
    while True:
        floor = ledger.floor_table(game.lost_without(survivors.masks)[::-1])
        plans = robust_search(game, survivors, floor.loss[::-1], clock).best(RIVALS)
        if not plans or not ledger.tighten([game.success(game.full_attack, d) for _, d in plans], clock):
            return


def leader_loss(game: Game, defense: Levels, clock: Clock | None = None) -> float:
    """What the defender minimises, at this plan. If the clock stops first, an upper bound on it."""
    if game.objective != "robust":
        return best_response(game, defense, clock).loss
    success = game.success(game.full_attack, defense)
    if clock is None or not isinstance(game.losses, Ledger):
        return game.payoff(game.full_attack, defense)
    with clock.until_stopped():
        while game.losses.tighten([success], clock):
            pass
    masks, probabilities = outcomes(success)
    return float(probabilities @ game.losses.brackets(masks)[1])


def floor_game(game: Game, clock: Clock) -> Game:
    """The game on the lowest losses not yet ruled out. Its value bounds the refined game's from below."""
    if not isinstance(game.losses, Ledger):
        return game
    masks = game.leader_patterns()
    with clock.until_stopped():
        game.losses.open_brackets(masks, clock)
        if game.objective == "robust":
            settle_robust_defense(game, game.losses, clock)
    return replace(game, losses=game.losses.floor_table(masks))
