"""The built package, installed in a clean environment at the lowest versions it declares."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest

MAIN_JOB = ["solve", "ieee39", "--attack-cost", "0.5", "--defense-cost", "0.5", "--json"]


def run(*command, cwd=None):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run([*map(str, command)], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.installs
def test_the_wheel_and_a_git_url_install_and_run(root, tmp_path):
    # With no option, the wheel is built from the sdist, so this checks both.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, root)
    (wheel,), (sdist,) = tmp_path.glob("*.whl"), tmp_path.glob("*.tar.gz")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"ncsopt"}
    shipped = ["py.typed", "__init__.pyi", "_shipped/solvers/highs.toml", "_shipped/data/ieee68/lines.csv"]
    assert {f"ncsopt/{name}" for name in shipped} <= names

    run(sys.executable, "-m", "venv", tmp_path / "clean")
    scripts = tmp_path / "clean" / ("Scripts" if os.name == "nt" else "bin")
    pip = [
        scripts / "python",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--disable-pip-version-check",
    ]
    declared = tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    # Those releases have wheels only for the Pythons of their day.
    lowest = [entry.replace(">=", "==") for entry in declared] if sys.version_info < (3, 13) else []
    run(*pip, wheel, *lowest)

    work = tmp_path / "elsewhere"
    work.mkdir()
    for module in ("models", "solvers", "data"):
        (work / f"{module}.py").write_text("raise SystemExit('this file belongs to the user')")
    plan = json.loads(run(scripts / "python", "-m", "ncsopt", *MAIN_JOB, cwd=work))
    assert plan["status"] == "optimal" and plan["fractional_loss"] == pytest.approx(0.217, abs=0.002)
    costs = ["--attack-cost", "1", "--defense-cost", "1"]
    run(
        scripts / "ncsopt",
        "report",
        root / "models" / "five_sites.csv",
        *costs,
        "--out",
        "report.html",
        cwd=work,
    )
    assert "<svg" in (work / "report.html").read_text(encoding="utf-8")

    if not shutil.which("git"):
        pytest.skip("the wheel works; the git URL needs git")
    with tarfile.open(sdist) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    (repository,) = (tmp_path / "source").iterdir()
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["-c", "commit.gpgsign=false", "commit", "-m", "Import"]):
        run(*git, *step)
    run(*pip, "--no-deps", "--force-reinstall", f"git+{repository.as_uri()}")
    again = json.loads(run(scripts / "ncsopt", *MAIN_JOB, cwd=work))
    assert again["defense"] == plan["defense"]
