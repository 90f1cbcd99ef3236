"""Power grids: power flow, machines, linearisation and perturbed models."""

from ncsopt.grid.network import islands

__all__ = ["islands"]
