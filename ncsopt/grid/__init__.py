"""Power grids: power flow, machines, linearisation and perturbed models."""
