"""The loss table: the paper's (12), for the patterns that are known."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ncsopt.arrays import BoolArray, FloatArray, IntArray, frozen
from ncsopt.errors import InputError
from ncsopt.losses.patterns import check_nodes, mask_of, names_of


@dataclass(frozen=True, eq=False, repr=False, init=False)
class LossTable:
    """The loss of each listed pattern, sorted by bitmask (bit k is 1 when `nodes[k]` is lost).

    `loss` is reached by a real controller and `lower_bound` by none. An infinite loss means an unstable
    loop: proved so when the lower bound is infinite too, otherwise no stabilising gain was found.
    A table is a `LossSource` that already has its answers.
    """

    nodes: tuple[str, ...]
    masks: IntArray
    loss: FloatArray
    lower_bound: FloatArray | None
    refined: BoolArray
    optimal_cost: float | None
    name: str
    notes: tuple[str, ...]

    def __init__(
        self,
        nodes: Iterable[str],
        masks: ArrayLike,
        loss: ArrayLike,
        lower_bound: ArrayLike | None = None,
        *,
        refined: ArrayLike = True,
        optimal_cost: float | None = None,
        name: str = "loss table",
        notes: Iterable[str] = (),
    ) -> None:
        nodes = tuple(map(str, nodes))
        check_nodes(nodes, name)
        masks = np.asarray(masks, dtype=np.int64)
        for column in (loss, lower_bound):
            if column is not None and (masks.ndim != 1 or np.shape(column) != masks.shape):
                raise InputError(f"{name}: there must be one loss and one bound for each pattern")
        order = np.argsort(masks, kind="stable")
        vars(self).update(
            nodes=nodes,
            masks=frozen(masks[order], np.int64),
            loss=frozen(np.asarray(loss)[order]),
            lower_bound=None if lower_bound is None else frozen(np.asarray(lower_bound)[order]),
            refined=frozen(np.broadcast_to(refined, masks.shape)[order], np.bool_),
            optimal_cost=optimal_cost,
            name=name,
            notes=tuple(notes),
        )
        self._check_entries()

    @classmethod
    def from_dict(
        cls, losses: Mapping[Iterable[str], float], nodes: Sequence[str] | None = None
    ) -> "LossTable":
        """Build from `{("G1", "G2"): 0.4, ...}`. Losing nothing costs 0 unless stated."""
        keys = [(lost,) if isinstance(lost, str) else tuple(map(str, lost)) for lost in losses]
        nodes = list(dict.fromkeys(n for key in keys for n in key) if nodes is None else map(str, nodes))
        check_nodes(nodes, "loss table")
        masks, values = [mask_of(key, nodes) for key in keys], list(losses.values())
        return cls(nodes, masks, values) if 0 in masks else cls(nodes, [0, *masks], [0.0, *values])

    def _check_entries(self) -> None:
        if len(self) and (self.masks[0] < 0 or self.masks[-1] >> len(self.nodes)):
            raise InputError(f"{self.name}: a pattern names a node beyond the {len(self.nodes)} given")
        faults = {
            "is listed twice": np.diff(self.masks) == 0,
            "has a loss that is NaN or -inf": ~(self.loss > -math.inf),
            "has a lower bound that is NaN": np.isnan(self.floor),
        }
        for fault, where in faults.items():
            if where.any():
                raise InputError(f"{self.name}: pattern {self._label(self.masks[where.argmax()])} {fault}")

    def _label(self, mask: int) -> str:
        return "{" + " ".join(names_of(mask, self.nodes)) + "}"

    def __len__(self) -> int:
        return len(self.masks)

    def __getitem__(self, lost: Iterable[str]) -> float:
        """The loss of a set of nodes: `table["G1", "G2"]`."""
        return float(self.loss[self.rows(mask_of(lost, self.nodes))])

    def __repr__(self) -> str:
        return f"LossTable({self.name!r}: {len(self.nodes)} nodes, {len(self):,} patterns)"

    @property
    def floor(self) -> FloatArray:
        """The lower bounds, or the losses themselves in a table without any."""
        return self.loss if self.lower_bound is None else self.lower_bound

    @property
    def ceiling(self) -> float:
        return math.inf

    def has(self, masks: ArrayLike) -> BoolArray:
        return np.isin(masks, self.masks)

    def rows(self, masks: ArrayLike) -> IntArray:
        """The position of each pattern, in the shape of `masks`."""
        wanted = np.asarray(masks, dtype=np.int64)
        rows = np.searchsorted(self.masks, wanted)
        found = self.masks[np.minimum(rows, len(self) - 1)] == wanted if len(self) else wanted < 0
        if not found.all():
            missing = np.unique(wanted[~found])
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            raise InputError(
                f"{self.name}: missing the pattern {self._label(missing[0])}{more}, which can be reached; "
                "add the missing rows or raise the costs"
            )
        return rows

    def refine(self, masks: IntArray) -> "LossTable":
        """The table of just these patterns."""
        rows = self.rows(np.unique(masks))
        return LossTable(
            self.nodes,
            self.masks[rows],
            self.loss[rows],
            None if self.lower_bound is None else self.lower_bound[rows],
            refined=self.refined[rows],
            optimal_cost=self.optimal_cost,
            name=self.name,
            notes=self.notes,
        )

    bound = refine
