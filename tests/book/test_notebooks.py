"""The committed notebooks keep the rules that make nbval's check strict."""

import ast
import re
import symtable
import sys
import tomllib

import pytest
import yaml

from tools import CHAPTERS, ROOT, notebooks
from tools.chapter import read

NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize(
    "path", NOTEBOOKS, ids=[path.stem for path in NOTEBOOKS]
)


def test_contents_list_every_page():
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))
    listed = {x["file"] for part in toc["parts"] for x in part["chapters"]}
    pages = [*NOTEBOOKS, *CHAPTERS.glob("*.md")]
    assert {f"chapters/{x.stem}" for x in pages} == listed | {toc["root"]}


@each_notebook
def test_executed_captioned_and_free_of_images(path):
    notebook = read(path)
    assert notebooks.problems(notebook) == []
    assert notebook == notebooks.stripped(notebook)


@each_notebook
def test_imports_only_what_comes_with_greeklib(path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    installed = {"greeklib", "IPython", "mpl_toolkits"} | {
        re.split(r"\W", line)[0] for line in project["project"]["dependencies"]
    }
    imported = set()
    for cell in notebooks.code_cells(read(path)):
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Import):
                imported |= {name.name.split(".")[0] for name in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(str(node.module).split(".")[0])
    assert imported - installed - sys.stdlib_module_names == set()


def names(source):
    """The global names that a cell defines, and those that it only uses."""
    table = symtable.symtable(source, "cell", "exec")
    defined = {
        x.get_name()
        for x in table.get_symbols()
        if x.is_assigned() or x.is_imported()
    }
    used, scopes = set(), [table]
    for scope in scopes:
        scopes += scope.get_children()
        used |= {x.get_name() for x in scope.get_symbols() if x.is_global()}
    return defined, used - defined


@each_notebook
def test_no_cell_leans_on_one_that_is_harder_to_see(path):
    """Open code needs no folded code, and folded code no removed code."""
    depth = {"hide-input": 1, "hide-cell": 1, "remove-cell": 2}
    home, hidden = {}, set()
    for cell in notebooks.code_cells(read(path)):
        tags = cell.metadata.get("tags", [])
        here = max((depth.get(tag, 0) for tag in tags), default=0)
        defined, used = names(cell.source)
        hidden |= {name for name in used if home.get(name, 0) > here}
        home |= dict.fromkeys(defined, here)
    assert hidden == set()
