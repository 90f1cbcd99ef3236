import csv
import itertools
import math
import random

import pytest
from brute_force import BruteForce, random_study, random_table

import ncsopt
from ncsopt import InputError, LossFunction, Study
from ncsopt.studies.solve import Planner


@pytest.fixture
def study():
    return Study(source=random_table(random.Random(7), 4, "monotone"), attack_cost=0.5, defense_cost=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_reused_cuts_leave_every_point_of_a_sweep_optimal(seed):
    study = random_study(seed, kinds=["wild", "unstable", "monotone"], objective="cbse")
    axes = {
        "attack_cost": [0.3, 1.4],
        "defense_cost": [0.9, 0.4],
        "attack_levels": [3, 2],
        "defense_levels": [2, 3],
    }
    result = ncsopt.sweep(study, **{key.replace("levels", "level_count") + "s": v for key, v in axes.items()})
    for point, values in zip(result.points, itertools.product(*axes.values()), strict=True):
        assert tuple(point.game.values()) == values
        BruteForce(study.replace(**point.game)).check(point.plan)


def test_a_sweep_reuses_losses_and_cuts(study):
    asked = []
    losses = LossFunction(lambda lost: asked.append(lost) or study.source[lost], study.source.nodes)
    result = ncsopt.sweep(losses, attack_cost=0.5, defense_costs=[0.4, 0.9])
    assert len(asked) == len(set(asked)) == 16
    assert result.points[1].plan.rounds[0].cuts > ncsopt.solve(study, defense_cost=0.9).rounds[0].cuts


def test_ctrl_c_keeps_the_points_already_solved(study, monkeypatch):
    honest, calls = Planner.plan, itertools.count()

    def plan(self, game):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return honest(self, game)

    monkeypatch.setattr(Planner, "plan", plan)
    result = ncsopt.sweep(study, defense_costs=[0.4, 0.6, 0.9])
    assert (result.status, len(result.points)) == ("interrupted", 2)


def test_mismatch_and_excess_cost(study, tmp_path):
    result = ncsopt.mismatch(study, attack_costs=[1.0, 2.5, 3.5])
    for point in result.points:
        truth = BruteForce(study.replace(attack_cost=point.attack_cost))
        ideal, ideal_cost = truth.optimum()
        robust = truth.leader_loss(point.plan.defense)
        assert point.mismatch_percent == pytest.approx(100 * (robust / ideal - 1) if ideal else 0)
        assert point.excess_cost == pytest.approx(truth.defense_cost(point.plan.defense) - ideal_cost)
    assert result.points[0].mismatch_percent > 0 and result.points[2].excess_cost == 1
    result.write_csv(tmp_path / "out.csv")
    with open(tmp_path / "out.csv") as file:
        assert [float(row["excess_cost"]) for row in csv.DictReader(file)] == [
            p.excess_cost for p in result.points
        ]


def efficient_points(study):
    """Every cost and loss that no cheaper plan matches."""
    free, priced = BruteForce(study.replace(defense_cost=0)), BruteForce(study)
    points = sorted((round(priced.defense_cost(d), 10), free.leader_loss(d)) for d in free.defenses)
    kept = []
    for cost, loss in points:
        if loss < math.inf and (not kept or (loss < kept[-1][1] and not free.close(loss, kept[-1][1]))):
            kept.append((cost, loss))
    return kept


@pytest.mark.parametrize("seed", range(12))
def test_the_frontier_and_the_least_budget_match_brute_force(seed):
    study = random_study(seed, kinds=["monotone", "wild", "ties", "unstable"])
    expected = efficient_points(study)
    cost, loss = expected[len(expected) // 2]
    result = ncsopt.frontier(study, target_loss=loss, max_steps=10**5)
    assert result.complete and result.status == "optimal"
    assert [plan.defense_cost for plan in result.steps] == pytest.approx([cost for cost, _ in expected])
    assert [plan.leader_loss for plan in result.steps] == pytest.approx(
        [loss for _, loss in expected], rel=1e-8, abs=0
    )
    assert result.target_budget == pytest.approx(cost)


def test_a_coarse_frontier_says_so_and_still_meets_the_target_exactly(study):
    expected = efficient_points(study)
    result = ncsopt.frontier(study, max_steps=2, target_loss=expected[3][1] * 1.0001)
    assert not result.complete and len(result.steps) < len(expected) and result.steps[0].defense_cost == 0
    assert result.target_budget == pytest.approx(expected[3][0])


def test_a_target_out_of_reach_is_infeasible(study):
    result = ncsopt.frontier(study, target_loss=0, max_budget=1)
    assert (result.status, result.target_plan, result.steps[-1].defense_cost) == ("infeasible", None, 1)


def test_the_frontier_ends_where_a_planners_constraint_cannot_be_paid_for(study):
    result = ncsopt.frontier(study, extend=lambda model: model.at_least["N0", 3].fix(1))
    assert (result.status, result.steps[0].defense, result.steps[0].defense_cost) == (
        "optimal",
        (3, 0, 0, 0),
        0.5,
    )


def test_a_percentage_needs_an_optimal_cost(study):
    with pytest.raises(InputError, match="percentage"):
        ncsopt.frontier(study, target_loss="10%")
    losses = LossFunction(study.source.__getitem__, study.source.nodes, optimal_cost=4.0)
    assert ncsopt.frontier(study.replace(source=losses), target_loss="10%").target_loss == pytest.approx(0.4)
