"""Implicit enumeration of one player's strategies, exact for any table.

A player who saw each node's outcome before choosing the next level could only do better. One backward pass
gives that player's value, which bounds every completion of a partial strategy in a branch and bound.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ncsopt.arrays import FloatArray, IntArray
from ncsopt.game.clock import Clock
from ncsopt.game.player import BUDGET_TOLERANCE, Levels, Player

MAX_BOUND_CELLS = 6_000_000
MAX_BUDGET_STEPS = 400
MAX_WAITING_CELLS = 8_000_000
CELLS_OF_OVERHEAD = 40
ROUNDING = 1e-13


class Family:
    """Sorted masks, closed under taking subsets. The sets within the first k nodes are then a prefix."""

    def __init__(self, masks: IntArray, nodes: int) -> None:
        self.masks = masks
        self.sizes: list[int] = np.searchsorted(masks, 1 << np.arange(nodes + 1)).tolist()
        self.parents: list[IntArray | slice] = []
        """For node k, the rows of the sets that stay in the family when k joins them."""
        self.children: list[IntArray] = []
        """For node k and the row of a set, the row of that set with k added."""
        for k in range(nodes):
            start, end = self.sizes[k : k + 2]
            parents = np.searchsorted(masks, masks[start:end] ^ 1 << k)
            children = np.zeros(start, dtype=np.int64)
            children[parents] = np.arange(start, end)
            self.parents.append(slice(None) if end == 2 * start else parents)
            self.children.append(children)


@dataclass(slots=True)
class Partial:
    """Levels for the first nodes, the sets they may produce, and the most any completion is worth."""

    levels: Levels
    bound: float
    spent: float
    rows: IntArray
    probabilities: FloatArray


class Enumeration:
    """Maximise the expectation of `values` when level l puts node k in the set with `chance[k, l]`."""

    def __init__(
        self,
        family: Family,
        values: FloatArray,
        player: Player,
        chance: FloatArray,
        clock: Clock | None = None,
    ) -> None:
        self._family, self._player, self._chance, self._clock = family, player, chance.tolist(), clock
        least = np.array(player.least)
        nodes = np.arange(len(least))
        self._fixed_cost = float(player.cost(least))
        extra = player.prices - player.prices[nodes, least][:, None]
        self._extra: list[list[float]] = extra.tolist()
        self._room = min(player.budget, float(player.cost(player.greatest))) - self._fixed_cost
        self._options = [self._useful_levels(k) for k in nodes.tolist()]
        self._unit = self._budget_unit()
        self._bounds = self._backward_pass(values)
        self._rules = np.array([rule.weights for rule in player.rules[1:]]).reshape(-1, *extra.shape)
        # The most each rule's first k nodes may use, if the others use as little as they can.
        lightest = np.array(
            [self._rules[:, k, options].min(axis=1) for k, options in enumerate(self._options)]
        )
        limits = np.array([rule.limit + BUDGET_TOLERANCE for rule in player.rules[1:]])
        self._allowance = limits - (lightest.sum(axis=0) - lightest.cumsum(axis=0))

    @property
    def root(self) -> Partial:
        bound = self._bounds[0][-1, 0]
        return Partial((), float(bound), 0.0, np.zeros(1, dtype=np.int64), np.ones(1))

    def best(self, count: int = 1) -> list[tuple[float, Levels]]:
        """The `count` best strategies with their values, best first. Those worth -inf are left out."""
        kept: list[tuple[float, Levels]] = []

        def improves(partial: Partial) -> bool:
            return partial.bound > (
                kept[0][0] + ROUNDING * abs(kept[0][0]) if len(kept) == count else -math.inf
            )

        for found in self._leaves(improves):
            (heapq.heappush if len(kept) < count else heapq.heappushpop)(kept, (found.bound, found.levels))
        return sorted(kept, reverse=True)

    def cheapest(self, at_least: float, known: Levels) -> Levels:
        """The cheapest strategy worth `at_least`, given one that is."""
        room = self._room
        try:
            self._room = float(self._player.cost(known)) - self._fixed_cost - 2 * BUDGET_TOLERANCE
            for found in self._leaves(lambda partial: partial.bound >= at_least):
                known, self._room = found.levels, found.spent - 2 * BUDGET_TOLERANCE
        finally:
            self._room = room
        return known

    def branches(self, partial: Partial) -> list[Partial]:
        """The partial strategy with each allowed level at the next node."""
        k = len(partial.levels)
        table, found = self._bounds[k + 1], []
        rows, probabilities = partial.rows, partial.probabilities
        joined = self._family.children[k][rows]
        for level in self._options[k]:
            spent, levels = partial.spent + self._extra[k][level], (*partial.levels, level)
            left = self._room + BUDGET_TOLERANCE - spent
            if left < 0:
                break
            if len(self._rules) and (self._rules[:, range(k + 1), levels].sum(1) > self._allowance[k]).any():
                continue
            p = self._chance[k][level]
            if p == 0 or p == 1:
                new_rows, new_probabilities = joined if p else rows, probabilities
            else:
                new_rows = np.concatenate((rows, joined))
                new_probabilities = np.concatenate((probabilities * (1 - p), probabilities * p))
            bound = table[min(int(left / self._unit), len(table) - 1)].take(new_rows).dot(new_probabilities)
            found.append(Partial(levels, float(bound), spent, new_rows, new_probabilities))
        return found

    def _leaves(self, promising: Callable[[Partial], bool]) -> Iterator[Partial]:
        """Best bound first, which opens the fewest branches; depth first among ties, or to save memory."""
        waiting: list[tuple[float, Levels, Partial]] = []
        stack, cells = [self.root], 0
        while stack or waiting:
            if not stack:
                stack.append(heapq.heappop(waiting)[2])
                cells -= len(stack[0].rows) + CELLS_OF_OVERHEAD
            partial = stack.pop()
            if not promising(partial) or partial.spent > self._room + BUDGET_TOLERANCE:
                continue
            if self._clock:
                self._clock.check()
            if len(partial.levels) == len(self._options):
                yield partial
                continue
            # Among equal bounds the lowest level comes last, and so is tried first.
            branches = sorted(
                filter(promising, self.branches(partial)), key=lambda p: (p.bound, -p.levels[-1])
            )
            rival = -waiting[0][0] if waiting else -math.inf
            for branch in branches:
                leads = branch is branches[-1] and branch.bound >= rival - 10 * ROUNDING * abs(rival)
                if leads or cells > MAX_WAITING_CELLS:
                    stack.append(branch)
                else:
                    heapq.heappush(waiting, (-branch.bound, branch.levels, branch))
                    cells += len(branch.rows) + CELLS_OF_OVERHEAD

    def _useful_levels(self, k: int) -> list[int]:
        player = self._player
        levels = range(player.least[k], player.greatest[k] + 1)
        if self._chance[k][-1] == 0 and not any(k in group for group in player.equal_groups):
            return [levels[0]]
        return [level for level in levels if self._extra[k][level] <= self._room + BUDGET_TOLERANCE]

    def _budget_unit(self) -> float:
        """A price that all are multiples of, or else the finest grid that memory allows."""
        prices = np.array([self._extra[k][level] for k, row in enumerate(self._options) for level in row])
        prices = prices[prices > 0]
        if not len(prices):
            return 1.0
        steps = max(min(MAX_BOUND_CELLS // sum(self._family.sizes[:-1]), MAX_BUDGET_STEPS), 8)
        finest = (self._room + BUDGET_TOLERANCE) / steps
        for divisor in range(1, int(prices.min() / finest) + 1):
            multiples = prices * divisor / prices.min()
            if np.abs(multiples - multiples.round()).max() < 1e-10:
                return float(prices.min() / divisor * (1 - 1e-11))
        return finest

    def _backward_pass(self, values: FloatArray) -> list[FloatArray]:
        """`bounds[k][b, row]`: the value with b units left for nodes k onwards, given the set so far.

        Prices are rounded down, so each entry is an upper bound. The last row stands for any larger b.
        """
        capacity = int((self._room + BUDGET_TOLERANCE) / self._unit)
        bounds = [values[None, :]]
        for k in reversed(range(len(self._options))):
            later, size, parents = bounds[-1], self._family.sizes[k], self._family.parents[k]
            weights = [int(self._extra[k][level] / self._unit) for level in self._options[k]]
            table = np.full((min(len(later) - 1 + weights[-1], capacity) + 1, size), -np.inf)
            for level, weight in zip(self._options[k], weights, strict=True):
                p, span = self._chance[k][level], min(len(later), len(table) - weight)
                kept, joined = later[:span, :size], later[:span, size:]
                columns = parents if p else slice(None)
                value = kept if p == 0 else joined if p == 1 else (1 - p) * kept[:, parents] + p * joined
                top = weight + span
                table[weight:top, columns] = np.maximum(table[weight:top, columns], value)
                table[top:, columns] = np.maximum(table[top:, columns], value[-1])
            bounds.append(table)
        return bounds[::-1]
