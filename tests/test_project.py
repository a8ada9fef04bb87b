"""The docs, the notebooks and the layout."""

import ast
import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import adversary
from adversary.commands.assess.assessment import Assessment
from adversary.commands.bound.result import Bound
from adversary.commands.claims.command import Verdicts
from adversary.commands.exact.command import ExactResult
from adversary.commands.explain.command import Explanation
from adversary.commands.figures.command import Figures
from adversary.commands.gap.sweep import Sweep
from adversary.commands.train.training import Training
from adversary.commands.verify.checking import Verdict
from adversary.environment import AdversaryEnv
from adversary.findings.finding import Finding
from adversary.options import GAME_OPTIONS, READING_OPTIONS
from adversary.scoring.result import Result
from tests.helpers import HUNG_SECONDS, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_docs_run(tmp_path, page):
    """Every `sh` and `python` block, in order and outside the checkout. Commands that take minutes stand in `console`
    blocks. A block that starts with a file's name as a comment is saved under that name."""
    if page.name == "results.md":  # it says to fetch this file
        shutil.copy(ROOT / "examples" / "my_scheduler.py", tmp_path)
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for kind, code in BLOCK.findall(page.read_text()):
        name = named[1] if (named := re.match(r"# (\w+\.py)\n", code)) else "block"
        (tmp_path / name).write_text(code)
        python = [sys.executable, "-m", "pytest"] if "def test_" in code else [sys.executable]
        command = [*(["bash", "-e"] if kind == "sh" else python), name]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr
        printed += done.stdout
    if page.name == "walkthrough.md":  # it promises these very numbers
        shown = "".join(re.findall(r"^```text\n(.*?)^```", page.read_text(), re.M | re.S))
        assert set(shown.splitlines()) - set(printed.splitlines()) == {"…"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_in_the_docs_exist(page):
    import typer

    from adversary.cli import app

    text = page.read_text()
    assert [
        link for link in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', text) if not (page.parent / link).exists()
    ] == []
    commands = typer.main.get_command(app).commands
    for name, rest in re.findall(r"(?:^\$? ?|`)adversary ([a-z]+)([^`#\n]*)", text.replace("\\\n", ""), re.M):
        assert set(re.findall(r"(?<= )--?[A-Za-z-]+", rest)) <= {o for p in commands[name].params for o in p.opts}


def pictures(notebook):
    return [
        "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ].count(True)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebooks_show_pictures_to_a_visitor(path):
    notebook = nbformat.read(path, 4)
    assert pictures(notebook) and all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert not re.search(r"""[ "']/(tmp|home|root|work)/""", path.read_text())


@pytest.mark.docs
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebooks_run_outside_the_checkout(tmp_path, path):
    client = NotebookClient(nbformat.read(path, 4), timeout=HUNG_SECONDS, resources={"metadata": {"path": tmp_path}})
    assert pictures(client.execute()) == pictures(nbformat.read(path, 4))


def test_the_public_api_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert all(getattr(adversary, name) and f"`{name}" in manual for name in adversary.__all__)


RESULT_CLASSES = [
    Result, Assessment, Bound, ExactResult, Explanation, Figures, Finding, Sweep, Training, Verdict, Verdicts,
]  # fmt: skip
FUNCTIONS = [getattr(adversary, name) for name in adversary.__all__ if inspect.isfunction(getattr(adversary, name))]


def public_callables():
    methods = [member for each in RESULT_CLASSES for name, member in vars(each).items() if not name.startswith("_")]
    return [*FUNCTIONS, *filter(inspect.isfunction, methods), adversary.Instance, adversary.Job, AdversaryEnv]


@pytest.mark.docs
@pytest.mark.parametrize(
    "public", [*FUNCTIONS, Result, adversary.Instance, adversary.Job, AdversaryEnv], ids=lambda public: public.__name__
)
def test_each_public_name_has_an_example_that_runs(tmp_path, monkeypatch, public):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {"adversary": adversary}, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_functions_agree_with_the_one_definition_of_each_shared_option():
    for function in [*FUNCTIONS, AdversaryEnv]:
        parameters = inspect.signature(function).parameters
        for name, option in (GAME_OPTIONS | READING_OPTIONS).items():
            if name in parameters:
                # To `train`, None means the setting of the run that is resumed.
                assert parameters[name].default == (None if function is adversary.train else option.default), function


def test_help_explains_every_parameter():
    for function in public_callables():
        explained = re.findall(r"^    (\w+): ", inspect.getdoc(function).partition("Args:\n")[2], re.M)
        assert sorted(explained) == sorted(inspect.signature(function).parameters.keys() - {"self"}), function


def test_every_compiled_function_has_a_docstring():
    paths = [path for package in ("agents", "envs") for path in (ROOT / package).rglob("*.py")]
    functions = [
        node for path in paths for node in ast.parse(path.read_text()).body if isinstance(node, ast.FunctionDef)
    ]
    decorators = {"kernel", "subroutine", "allocating_subroutine"}
    compiled = [f for f in functions if decorators & set(map(ast.unparse, f.decorator_list))]
    assert len(compiled) > 100 and [function.name for function in compiled if not ast.get_docstring(function)] == []
