"""What users' programs and stored files rely on. These lists only grow."""

import numpy as np
import pytest

import ncsopt

PUBLIC_NAMES = """
CacheContents Comparison Constraints Frontier Game GroupBudget HedgedPlan InputError LimitError
LossFunction LossTable Mismatch NcsoptError Plan Ranking Report SolverError SolverList
SolverUnavailableError SourceCheck StructuredGain Study Sweep System Uncertainty available_solvers
build_model check clear_cache compare export frontier hedge linearize loss_table mismatch
plot_communication plot_comparison plot_frontier plot_mismatch plot_plan plot_ranking plot_sweep
plot_uncertainty rank regret show_cache solve structured_gain sweep uncertainty write_loss_table
write_model write_report
"""
SETTINGS = """
attack_cost attack_costs attack_level_counts attack_levels cache_dir constraints decimal defense_cost
defense_costs defense_level_counts defense_levels dyr encoding executor extend formulation ga_attackers
ga_crossover ga_defenders ga_generations ga_mutation ga_variant input_nodes instability_penalty
keep_local_links loads losses max_budget max_steps method no_cache no_fallback objective probabilities
relative samples scheduler seed solver solver_option source spread states_per_node stop_after target_loss
targets time_limit var verbose workers
"""
PLAN_KEYS = """
attack attack_cost attack_is_best_response attack_levels defense defense_cost defense_levels
destabilizing_nodes expected_loss format fractional_loss gap generations heuristic_attack heuristic_loss
loss_bracket losses lower_bound method nodes notes objective optimal_cost patterns_bounded
patterns_refined rounds seconds solver source status worst_case_loss
"""
TABLE_FORMAT_1 = "lost,loss,lower_bound,format\n,0,0,1\n'=a,3,2.5,1\nb,1,1,1\n'=a b,inf,4,1\n"
STUDY_FORMAT_1 = """
format = 1
source = "losses.csv"
attack_cost = "1/2"
defense_cost = [1, 2]

[constraints]
existing = { b = 1 }
"""


def test_names_and_settings_stay():
    assert set(PUBLIC_NAMES.split()) <= set(ncsopt.__all__)
    assert set(SETTINGS.split()) <= set(ncsopt.Study.model_fields)


def test_a_study_and_a_table_of_format_1_give_the_same_plan(tmp_path):
    (tmp_path / "losses.csv").write_text(TABLE_FORMAT_1)
    (tmp_path / "study.toml").write_text(STUDY_FORMAT_1)
    plan = ncsopt.solve(tmp_path / "study.toml").to_dict()
    assert set(PLAN_KEYS.split()) <= set(plan)
    assert (plan["nodes"], plan["defense"], plan["attack"]) == (["=a", "b"], [3, 1], [0, 3])
    assert plan["expected_loss"] == pytest.approx(2 / 3)


def test_a_model_of_format_1_gives_the_same_loss(tmp_path):
    """For dx/dt = -x + u + w, the LQR costs sqrt(2) - 1 and the open loop 1/2."""
    matrices = dict.fromkeys("BDQR", np.eye(1)) | {"A": -np.eye(1)}
    np.savez(tmp_path / "model.npz", **matrices, state_node=["a"], input_node=["a"], targets=["a"], format=1)
    assert ncsopt.loss_table(tmp_path / "model.npz")["a"] == pytest.approx(1.5 - 2**0.5)
