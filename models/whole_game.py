"""Take the whole game as one Pyomo model, give it an objective of your own, and solve it yourself.

Run: python models/whole_game.py
"""

from pathlib import Path

import pyomo.environ as pyo

import ncsopt

PRICE_OF_BUDGET = 12.0

table = Path(__file__).with_name("five_sites.csv")
model = ncsopt.build_model(table, attack_cost=0.5, defense_cost=0.25, formulation="extensive")
model.least_loss.deactivate()
model.total = pyo.Objective(expr=model.least_loss.expr + PRICE_OF_BUDGET * model.spent)
pyo.SolverFactory("highs").solve(model)

levels = tuple(round(pyo.value(model.level[node])) for node in model.nodes)
print(f"{levels}  loss {pyo.value(model.least_loss.expr):.3f}  spent {pyo.value(model.spent):.0%}")
