import json
import math
import os
import signal
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

import ncsopt
from ncsopt.losses import patterns

TABLE = "lost,loss\n,0\nA,3\nB,2\nA B,6\nC,1\nA C,4.5\nB C,3.5\nA B C,8\n"
COSTS = ("--attack-cost", "1", "--defense-cost", "1")


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "losses.csv"
    path.write_text(TABLE)
    return path


def test_the_main_job(cli):
    outcome = cli("solve", "ieee39", "--attack-cost", 0.5, "--defense-cost", 0.5, "--json")
    plan = outcome.json
    assert (outcome.code, plan["format"], plan["status"], plan["method"]) == (0, 1, "optimal", "milp")
    assert (
        plan["nodes"] == [f"G{k}" for k in range(1, 10)] and sum(plan["defense"]) == sum(plan["attack"]) == 6
    )
    # The attack's payoff, from gains whose costs are computed one by one.
    chance = np.array(plan["attack"]) / 3 * (1 - np.array(plan["defense"]) / 3)
    at_risk = [node for node, p in zip(plan["nodes"], chance, strict=True) if p]
    losses = ncsopt.loss_table("ieee39", targets=at_risk)
    expected = 0.0
    for mask in range(2 ** len(at_risk)):
        lost = [node for k, node in enumerate(at_risk) if mask >> k & 1]
        odds = math.prod(p if n in lost else 1 - p for n, p in zip(plan["nodes"], chance, strict=True))
        expected += odds * losses[lost]
    assert plan["expected_loss"] == pytest.approx(expected) == plan["lower_bound"]
    assert plan["fractional_loss"] == pytest.approx(expected / 0.92449, rel=1e-4)
    assert 0.98 * expected < plan["loss_bracket"][0] < plan["loss_bracket"][1] == plan["expected_loss"]
    assert 0 < plan["patterns_refined"] < plan["patterns_bounded"] < 466
    text = cli("solve", "ieee39", "--attack-cost", 0.5, "--defense-cost", 0.5).out
    assert f"{plan['fractional_loss']:.2%}" in text and "bracket" in text and "optimal: proved" in text


def test_a_quick_look_is_labelled(cli):
    plan = cli("solve", "ieee39", *COSTS, "--losses", "riccati", "--json").json
    assert (plan["losses"], plan["patterns_refined"]) == ("riccati", 0)
    assert plan["expected_loss"] == plan["loss_bracket"][0] < plan["loss_bracket"][1]


@pytest.mark.parametrize("method", ["milp", "traversal", "ga"])
def test_the_json_document(cli, table, method):
    plan = cli("solve", table, *COSTS, "--method", method, "--json").json
    assert plan["status"] == ("heuristic" if method == "ga" else "optimal")
    assert (plan["nodes"], plan["defense"], plan["defense_cost"]) == (["A", "B", "C"], [2, 1, 0], 1)
    assert plan["attack"] == [0, 3, 0] and plan["expected_loss"] == pytest.approx(4 / 3)
    assert plan["fractional_loss"] is None and plan["worst_case_loss"] is None
    assert plan["lower_bound"] == (None if method == "ga" else pytest.approx(4 / 3))


def test_robust_defence_needs_no_attack_cost(cli, table):
    plan = cli("solve", table, "--defense-cost", 1, "--objective", "robust", "--json").json
    assert (plan["defense"], plan["attack"], plan["worst_case_loss"]) == ([3, 0, 0], [0, 3, 3], 3.5)
    assert plan["attack_is_best_response"] and "unlimited" in plan["notes"][0]


def test_flags_override_a_study(cli, table):
    study = table.with_name("study.toml")
    study.write_text(
        'source = "losses.csv"\nattack_cost = "1/3"\ndefense_cost = { A = 9, B = 1, C = 1 }\n'
        "[constraints]\nmax_level = { B = 1 }\n"
    )
    assert cli("solve", study, "--json").json["defense"] == [0, 1, 2]
    assert cli("solve", study, "--defense-cost", "3/4,3/4,9", "--json").json["defense"] == [3, 1, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("atack_cost = 1", "unknown key 'atack_cost'; did you mean 'attack_cost'"),
        ("[constraints]\nmax_node = 1", "did you mean 'max_nodes'"),
        ("[constraints]\nmin_level = { D = 1 }", "'D' is not a target"),
        ("[constraints]\nmin_level = { A = 4 }", "defense_levels is 3"),
        ("[constraints]\nmin_level = { A = 2 }\nmax_level = { A = 1 }", "contradictory"),
        ("[constraints]\nmin_level = { A = 2, B = 2 }", "the budget allows 1"),
        ("[constraints]\nmin_level = { A = 1, B = 1 }\nmax_nodes = 1", "max_nodes allows 1"),
        (
            '[constraints]\nexisting = { A = 2 }\nmax_level = { B = 1 }\nequal_levels = [["A", "B"]]',
            "equal_levels",
        ),
        ("format = 2", "format"),
        ("attack_levels = 1/2", "line 2"),
        ("attack_levels = true", "attack_levels"),
        ('extend = "os.system"', "only from Python"),
    ],
)
def test_a_bad_study_gets_one_line(cli, table, text, words):
    study = table.with_name("study.toml")
    study.write_text(f'source = "losses.csv"\n{text}\n')
    cli("solve", study, *COSTS).refused(words)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--attack-cost", "-1"), "not negative"),
        (("--defense-cost", "nan"), "defense_cost"),
        (("--defense-cost", "1,2"), "2 entries for 3 nodes"),
        (("--attack-levels", "0"), "attack_levels"),
        (("--objective", "best"), "'robust'"),
        (("--solver", "gurobbi"), "did you mean 'gurobi'"),
        (("--solver-option", "threads"), "name=value"),
        (("--keep-local-links",), "needs a model"),
        (("--losses", "riccati"), "lower_bound"),
        (("--colour",), "--colour"),
    ],
)
def test_a_bad_flag_gets_one_line(cli, table, flags, words):
    cli("solve", table, *COSTS, *flags).refused(words)


@pytest.mark.parametrize("method", ["milp", "traversal"])
def test_only_a_missing_pattern_that_can_be_reached_matters(cli, table, method):
    table.write_text(TABLE.replace("A B C,8\n", ""))
    cli("solve", table, *COSTS, "--method", method).refused("losses.csv", "{A B C}")
    assert cli("solve", table, "--attack-cost", 1.5, "--defense-cost", 1, "--method", method).code == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"B": np.ones((3, 2))}, "B must have 2 rows"),
        ({"A": [[np.nan, 0], [0, -1]]}, "NaN"),
        ({"R": np.diag([1.0, 0.0])}, "positive definite"),
        ({"A": np.eye(2), "B": [[1, 1], [0, 0]]}, "stabilis"),
    ],
)
def test_a_bad_model_gets_one_line(cli, tmp_path, change, words):
    model = {"A": -np.eye(2), "B": np.eye(2), "state_node": ["a", "b"], "input_node": ["a", "b"]}
    np.savez(tmp_path / "model.npz", **model | change)
    cli("solve", tmp_path / "model.npz", *COSTS).refused("model.npz", words)


@pytest.mark.parametrize("objective", ["cbse", "robust"])
def test_instability_that_no_plan_prevents_is_exit_code_3(cli, table, objective):
    table.write_text("lost,loss\nA,inf\nB,inf\nA B,inf\n")
    outcome = cli("solve", table, *COSTS, "--objective", objective, "--json")
    plan = outcome.json
    assert (outcome.code, plan["status"], plan["expected_loss"]) == (3, "infeasible", None)
    assert plan["destabilizing_nodes"] in (["A"], ["B"])
    assert (
        f"an attack on {plan['destabilizing_nodes'][0]}"
        in cli("solve", table, *COSTS, "--objective", objective).out
    )
    priced = cli("solve", table, *COSTS, "--objective", objective, "--instability-penalty", 9, "--json")
    assert priced.code == 0 and priced.json["lower_bound"] == pytest.approx(6 if objective == "cbse" else 7)


@pytest.mark.parametrize(("bound", "proved"), [("inf", True), ("5", False)])
def test_instability_that_is_not_proved_says_so(cli, table, bound, proved):
    table.write_text(f"lost,loss,lower_bound\nA,inf,{bound}\n")
    outcome = cli("solve", table, "--attack-cost", 1, "--defense-cost", 2)
    assert outcome.code == 3 and ("none is proved impossible" not in outcome.out) == proved


def without_packages(monkeypatch, missing):
    installed = metadata.version

    def version(package):
        if missing(package):
            raise metadata.PackageNotFoundError(package)
        return installed(package)

    monkeypatch.setattr(metadata, "version", version)


def test_with_no_mip_solver_the_genetic_algorithm_steps_in_and_says_so(cli, table, monkeypatch):
    without_packages(monkeypatch, lambda package: True)
    outcome = cli("solve", table, *COSTS, "--json")
    assert (outcome.json["status"], outcome.json["method"], outcome.json["defense"]) == (
        "heuristic",
        "ga",
        [2, 1, 0],
    )
    assert "genetic algorithm" in outcome.err and "pip install highspy" in outcome.json["notes"][0]
    for flags in (["--no-fallback"], ["--method", "milp"], ["--solver", "highs"]):
        cli("solve", table, *COSTS, *flags).refused("pip install highspy")


def test_without_highs_another_solver_serves(cli, table, monkeypatch):
    pytest.importorskip("pyscipopt")
    without_packages(monkeypatch, lambda package: package == "highspy")
    outcome = cli("solve", table, *COSTS, "--json")
    assert (outcome.json["status"], outcome.json["solver"]) == (
        "optimal",
        "scip",
    ) and "using scip" in outcome.err


def test_past_the_pattern_limit_the_genetic_algorithm_steps_in():
    losses = ncsopt.LossFunction(lambda lost: sum(map(int, lost)), range(1, 41))
    options = {"attack_cost": 1 / 8, "defense_cost": 1 / 4, "attack_levels": 1, "defense_levels": 1}
    plan = ncsopt.solve(losses, **options)
    assert (plan.status, plan.attack_is_best_response, plan.lower_bound) == ("heuristic", False, None)
    assert f"{patterns.MAX_PATTERNS:,}" in plan.notes[0] and plan.expected_loss <= sum(range(33, 41))
    with pytest.raises(ncsopt.LimitError, match="raise the attack cost"):
        ncsopt.solve(losses, no_fallback=True, **options)


@pytest.mark.parametrize(
    "options", [{"objective": "individual"}, {"time_limit": 0}, {"ga_variant": "paper", "ga_generations": 0}]
)
def test_past_the_limit_a_weak_attack_does_not_flatter_a_plan(options):
    """With additive losses, the attacker's best is the ten largest of what is left open."""
    losses = ncsopt.LossFunction(lambda lost: sum(map(int, lost)), range(1, 41))
    plan = ncsopt.solve(losses, attack_cost=0.1, defense_cost=0.1, method="ga", **options)
    open_shares = np.arange(1, 41) * (1 - np.array(plan.defense) / 3)
    assert not plan.attack_is_best_response and plan.losses in ("given", "estimated")
    assert plan.expected_loss == pytest.approx(open_shares @ plan.attack / 3, rel=0.02)
    if "time_limit" not in options:
        assert plan.expected_loss == pytest.approx(np.sort(open_shares)[-10:].sum(), rel=0.02)


def test_a_play_with_too_many_outcomes_is_estimated():
    losses = ncsopt.LossFunction(len, range(40))
    rules = {"min_level": dict.fromkeys(losses.nodes, 1)}
    plan = ncsopt.solve(losses, attack_cost=0, defense_cost=3 / 40, constraints=rules, ga_generations=1)
    assert plan.losses == "estimated" and plan.expected_loss == pytest.approx(80 / 3, rel=0.02)


def test_awkward_names_stay_text(cli, table):
    table.write_text(TABLE.replace("A", "=1+1").replace("B", "<b>x[red]"))
    assert "<b>x[red]" in cli("solve", table, *COSTS).out
    assert "&lt;b&gt;x" in ncsopt.solve(table, attack_cost=1, defense_cost=1)._repr_html_()
    out = table.with_name("sweep.csv")
    assert cli("sweep", table, "--out", out).code == 0
    assert not any(cell.startswith("=") for cell in out.read_text().replace("\n", ",").split(","))


def test_the_studies_as_commands(cli, table):
    assert (
        len(cli("sweep", table, "--attack-costs", "1,2", "--defense-cost", 1, "--json").json["points"]) == 2
    )
    assert cli("mismatch", table, *COSTS, "--json").json["points"][0]["mismatch_percent"] == pytest.approx(50)
    assert cli("frontier", table, *COSTS, "--target-loss", 1.5, "--json").json["target_budget"] == 1
    assert cli("frontier", table, *COSTS, "--target-loss", 0, "--max-budget", 1).code == 3
    assert cli("hedge", table.parent, *COSTS, "--json").json["value"] == pytest.approx(4 / 3)
    assert "robust defence" in cli("regret", table, "--attack-costs", "1/3,1", "--defense-cost", 1).out


def run_python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


def test_a_script_is_told_of_defaults():
    done = run_python(
        "import ncsopt; ncsopt.solve(([[-1]], [[1]]), states_per_node=[1], attack_cost=1, defense_cost=2)"
    )
    assert done.returncode == 0 and "no Q given" in done.stderr and not done.stdout


def test_help_and_traversal_import_nothing_they_do_not_need(table):
    code = "import sys; from ncsopt.cli.app import run; run(sys.argv[1:]); print(*sys.modules)"
    assert not {"numpy", "scipy", "pyomo"} & set(run_python(code, "solve", "--help").stdout.split())
    loaded = set(run_python(code, "solve", table, *COSTS, "--method", "traversal").stdout.split())
    assert "numpy" in loaded and not {"pyomo", "matplotlib", "scipy"} & loaded


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_prints_the_best_plan_and_exits_with_130(tmp_path):
    rng, masks = np.random.default_rng(0), np.arange(2**15)
    loss = np.sqrt(np.bitwise_count(masks).astype(float)) * rng.uniform(0.997, 1.003, len(masks))
    ncsopt.write_loss_table(
        ncsopt.LossTable([f"N{k}" for k in range(15)], masks, loss), tmp_path / "hard.csv"
    )
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from ncsopt.cli.app import main; main()"
    )
    flags = ["--attack-cost", "1/4", "--defense-cost", "1/4", "--verbose", "--json", "--time-limit", "100"]
    command = [sys.executable, "-c", start, "solve", tmp_path / "hard.csv", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("round")
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    plan = json.loads(out)
    assert (process.returncode, plan["status"]) == (130, "interrupted") and "Traceback" not in err
    assert 0 < plan["lower_bound"] < plan["expected_loss"] and plan["gap"] > 0
