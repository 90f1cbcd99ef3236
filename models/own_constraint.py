"""Add a linear constraint of your own to the Pyomo model.

Run: python models/own_constraint.py
"""

from pathlib import Path

import pyomo.environ as pyo

import ncsopt

CREW_DAYS = {"North": 5, "East": 3, "South": 2, "West": 2, "Centre": 1}


def limit_crew_days(model: pyo.ConcreteModel) -> None:
    """Each level takes crew time, and there are 14 days of it."""
    model.crew = pyo.Constraint(expr=sum(days * model.level[node] for node, days in CREW_DAYS.items()) <= 14)


def east_needs_centre(model: pyo.ConcreteModel) -> None:
    """The second level at East relies on equipment at Centre."""
    model.relay = pyo.Constraint(expr=model.at_least["East", 2] <= model.at_least["Centre", 1])


study = ncsopt.Study(source=Path(__file__).with_name("five_sites.csv"), attack_cost=0.5, defense_cost=0.5)
for extend in (None, limit_crew_days, east_needs_centre):
    plan = ncsopt.solve(study, extend=extend)
    print(
        f"{extend.__name__ if extend else 'no constraint':18} {plan.defense}  loss {plan.expected_loss:.3f}"
    )
