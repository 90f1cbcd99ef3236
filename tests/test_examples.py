"""The examples in the manual and in models/ run as they are written."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import ncsopt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d[\d,]*\.?\d*(?:e[-+]?\d+)?")


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    for folder in ("models", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def assert_printed(shown, printed):
    """Each line shown is printed. Its numbers may differ as the last digits of an optimiser do."""

    def parts(line):
        return NUMBER.sub("#", line).split(), [float(n.replace(",", "")) for n in NUMBER.findall(line)]

    lines = [parts(line) for line in printed.splitlines()]
    for line in shown:
        words, numbers = parts(line)
        slack = 0.2 if "patterns bounded" in line else 0.01
        assert line.strip() in ("", "...") or (words, pytest.approx(numbers, rel=slack)) in lines, (
            line,
            printed,
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, workplace, cli):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "example"}
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for language, block in BLOCK.findall(text):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
            continue
        for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, *shown = example.splitlines()
            if command.startswith("ncsopt "):
                outcome = cli(*shlex.split(command, comments=True)[1:])
                assert outcome.code == 0 or "error:" in "".join(shown), outcome
                assert_printed(shown, outcome.out + "\n" + outcome.err)


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.name)
def test_the_studies(path, workplace, cli):
    text = path.read_text(encoding="utf-8")
    _, command, *arguments = shlex.split(re.match(r"# Run: (.*)", text)[1])
    if re.search(r'source = "ieee\d+"', text):
        arguments += ["--targets", "G1,G2,G3", *(["--samples", "2"] if command == "uncertainty" else [])]
    arguments += ["--seeds", "2"] if command == "compare" else []
    outcome = cli(command, *arguments, "--json")
    assert outcome.code == 0 and outcome.json.get("status", "optimal") == "optimal", outcome


@pytest.mark.parametrize(
    "name",
    ["level_limits", "existing_protection", "group_budget", "few_nodes", "equal_levels", "unattackable"],
)
def test_each_constraint_changes_the_plan_and_every_method_honours_it(name):
    study = ROOT / "models" / f"{name}.toml"
    plan = ncsopt.solve(study)
    assert plan.defense != ncsopt.solve(study, constraints={}).defense
    for other in ({"method": "traversal"}, {"method": "ga"}, {"formulation": "extensive"}):
        assert ncsopt.solve(study, **other).expected_loss == pytest.approx(plan.expected_loss)


@pytest.mark.parametrize(
    ("script", "expected"),
    [("own_constraint.py", "(1, 2, 1, 0, 0)  loss 10.222"), ("whole_game.py", "loss 5.000  spent 67%")],
)
def test_the_scripts(script, expected, capsys):
    runpy.run_path(str(ROOT / "models" / script), run_name="__main__")
    assert expected in capsys.readouterr().out
