"""The paper's theorems and corner cases, and the reference values."""

import csv
import random

import pytest
from brute_force import random_study, random_table
from hypothesis import given, settings
from hypothesis import strategies as st

import ncsopt
from ncsopt import Study

seeds = st.integers(0, 10**9)
few = settings(max_examples=15)
FINITE = ["monotone", "wild", "ties", "concave"]


def loss(study, **settings):
    return ncsopt.solve(study, **settings).expected_loss


def at_most(value, other):
    return value <= other + 3e-9 * abs(other)


@given(seeds)
@few
def test_theorem_1b_every_equilibrium_has_the_same_loss(seed):
    study = random_study(seed, kinds=["ties"], objective="cbse")
    backwards = study.replace(
        targets=study.source.nodes[::-1],
        attack_cost=study.attack_cost[::-1],
        defense_cost=study.defense_cost[::-1],
    )
    losses = [loss(study, method="traversal"), loss(backwards), loss(study, formulation="extensive")]
    assert losses == pytest.approx([loss(study)] * 3, rel=3e-9, abs=0)


@given(seeds)
@few
def test_theorem_1c_a_dearer_node_never_helps_its_player(seed):
    study = random_study(seed, kinds=FINITE, objective="cbse")
    base = loss(study)
    assert at_most(loss(study, attack_cost=[1.7 * cost for cost in study.attack_cost]), base)
    assert at_most(base, loss(study, defense_cost=[1.7 * cost for cost in study.defense_cost]))


@given(seeds)
@few
def test_theorem_1d_extreme_costs_give_the_open_loop_loss_or_none(seed):
    study = random_study(seed, kinds=["monotone"], objective="cbse")
    cheap = 1 / len(study.source.nodes)
    assert loss(study, attack_cost=cheap, defense_cost=study.defense_levels + 0.1) == study.source.loss[-1]
    assert loss(study, defense_cost=cheap) == 0


@given(seeds, st.integers(2, 3))
@few
def test_theorem_1e_finer_levels_never_hurt_their_player(seed, factor):
    study = random_study(seed, kinds=FINITE, objective="cbse")
    base = loss(study)
    assert at_most(loss(study, defense_levels=factor * study.defense_levels), base)
    assert at_most(base, loss(study, attack_levels=factor * study.attack_levels))


@given(seeds)
@few
def test_theorem_2_robust_defence_never_beats_the_ideal_game(seed):
    study = random_study(seed, kinds=FINITE)
    assert at_most(loss(study, objective="cbse"), loss(study, objective="robust"))


@pytest.mark.parametrize("method", ["milp", "traversal"])
def test_the_corner_cases_at_nine_nodes(method):
    table = random_table(random.Random(0), 9, "monotone")
    nothing, everything = (0,) * 9, (3,) * 9

    def corner(attack_cost, defense_cost):
        plan = ncsopt.solve(table, attack_cost=attack_cost, defense_cost=defense_cost, method=method)
        return plan.status, plan.defense, plan.attack, plan.expected_loss

    assert corner(2, "1/9") == ("optimal", everything, nothing, 0)
    assert corner(3.01, 1) == ("optimal", nothing, nothing, 0)
    assert corner("1/9", 3.01) == ("optimal", nothing, everything, table.loss[-1])


def reference_rows(shared, table):
    with open(shared / "losses" / "expected_values.csv") as file:
        rows = [row for row in csv.DictReader(file) if row.pop("table") == table]
    assert rows
    losses = ncsopt.loss_table(shared / "losses" / table)
    for row in rows:
        value = float(row.pop("value"))
        yield Study(source=losses, **{key: text for key, text in row.items() if text}), value


@pytest.mark.parametrize("table", ["new_england.csv", "ieee68.csv", "near_equal.csv"])
def test_the_milp_proves_every_reference_value(shared, table):
    for study, value in reference_rows(shared, table):
        plan = ncsopt.solve(study, method="milp")
        assert plan.status == "optimal" and plan.leader_loss == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("cost", ["1/4", "3/20"])
def test_the_games_among_nearly_equal_nodes_close(shared, cost):
    study = Study(source=shared / "losses" / "near_equal.csv", attack_cost=cost, defense_cost=cost)
    plan = ncsopt.solve(study, method="milp")
    assert plan.status == "optimal" and plan.gap < 2e-9
    assert 1 - 3e-9 <= loss(study, method="ga") / plan.expected_loss < 1.01


def test_every_solver_proves_nine_node_values(shared, solver):
    for study, value in list(reference_rows(shared, "new_england.csv"))[::4]:
        assert ncsopt.solve(study, solver=solver).leader_loss == pytest.approx(value, abs=1e-7)
