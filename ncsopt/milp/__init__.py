"""The game as Pyomo models, the cut loop and the solver boundary."""
