"""Power grids: power flow, machines and linearisation."""
