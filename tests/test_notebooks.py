"""The notebooks are stored with their outputs, and still run."""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import ncsopt

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
MOST_BYTES = 600_000
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def pictures(notebook):
    return sum("image/png" in output.get("data", ()) for output in outputs(notebook))


def test_all_five_are_there():
    assert len(NOTEBOOKS) == 5


@each_notebook
def test_stored_from_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert all(cell.outputs for cell in cells[1:]) and pictures(notebook)
    assert not [
        out for out in outputs(notebook) if out.output_type == "error" or "Warning" in out.get("text", "")
    ]
    assert path.stat().st_size < MOST_BYTES
    text = re.sub(r'"image/png": ".*"', "", path.read_text(encoding="utf-8"))
    assert not re.search(r"(?<![\w.])/(tmp|home|root|work|Users|usr|var)/|[A-Z]:\\\\", text)
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (FOLDER / link).exists(), link


@each_notebook
def test_only_the_public_api_is_used(path):
    code = "\n".join(cell.source for cell in code_cells(nbformat.read(path, as_version=4)))
    assert not re.search(r"from ncsopt|import ncsopt\.", code)
    attributes = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes if getattr(node.value, "id", None) == "ncsopt"}
    assert used and used <= set(ncsopt.__all__)


@each_notebook
def test_runs_at_reduced_size(path, monkeypatch, tmp_path):
    monkeypatch.setenv("NCSOPT_QUICK", "1")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": FOLDER}}).execute()
    assert pictures(notebook) == stored
