"""The docs, the notebooks and the layout."""

import ast
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import adversary
from tests.helpers import HUNG_SECONDS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_docs_run(tmp_path, page):
    """Every `sh` and `python` block, in order. Commands that take minutes stand in `console` blocks."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, code in BLOCK.findall(page.read_text()):
        (tmp_path / "block.py").write_text(code)
        python = [sys.executable, "-m", "pytest"] if "def test_" in code else [sys.executable]
        command = [*(["bash", "-e"] if kind == "sh" else python), "block.py"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_in_the_docs_exist(page):
    import typer

    from adversary.cli import app

    text = page.read_text()
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(r"(?:^\$? ?|`)adversary ([a-z]+)([^`#\n]*)", text.replace("\\\n", ""), re.M):
        assert set(re.findall(r"(?<= )--?[A-Za-z-]+", rest)) <= {o for p in commands[name].params for o in p.opts}


@pytest.mark.docs
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run_and_show_pictures(path):
    notebook = NotebookClient(
        nbformat.read(path, 4), timeout=HUNG_SECONDS, resources={"metadata": {"path": path.parent}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<img" in output.get("data", {}).get("text/html", "") for output in outputs)


def test_the_public_api_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert all(getattr(adversary, name) and f"`{name}" in manual for name in adversary.__all__)


def public_callables():
    from adversary.api import assess, bound, environment, exact, explain, train, verify
    from adversary.studies import claims, figures, sweep

    functions = [getattr(adversary, name) for name in adversary.__all__ if inspect.isfunction(getattr(adversary, name))]
    faces = [adversary.Result, exact.ExactResult, explain.Explanation, train.Training, verify.Verdict, sweep.Sweep]
    faces += [assess.Assessment, bound.Bound, claims.Verdicts, figures.Figures]
    methods = [member for face in faces for name, member in vars(face).items() if not name.startswith("_")]
    return [
        *functions,
        *filter(inspect.isfunction, methods),
        adversary.Instance,
        adversary.Job,
        environment.AdversaryEnv,
    ]


def test_help_explains_every_parameter():
    for function in public_callables():
        explained = re.findall(r"^    (\w+): ", inspect.getdoc(function).partition("Args:\n")[2], re.M)
        assert sorted(explained) == sorted(inspect.signature(function).parameters.keys() - {"self"}), function


def test_every_compiled_function_has_a_docstring():
    paths = [path for package in ("agents", "envs") for path in (ROOT / package).rglob("*.py")]
    functions = [
        node for path in paths for node in ast.parse(path.read_text()).body if isinstance(node, ast.FunctionDef)
    ]
    compiled = [f for f in functions if {"kernel", "step", "allocator"} & set(map(ast.unparse, f.decorator_list))]
    assert len(compiled) > 100 and [function.name for function in compiled if not ast.get_docstring(function)] == []
