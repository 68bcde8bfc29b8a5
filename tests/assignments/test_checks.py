"""The checks accept other correct solutions, and reject the usual mistakes.

These run the cells in this process, which saves starting a kernel for each.
"""

import warnings

import nbformat
import pytest
from nbclient import NotebookClient
from nbgrader import utils

from tests.assignments import students
from tools import ROOT
from tools.course import handouts


def run(name, notebook, only=None):
    """Run the answers among the master's checks; return names and faults."""
    space, faults = {}, {}
    with warnings.catch_warnings():
        for theirs, ours in zip(notebook.cells, handouts.master(name).cells):
            kind, _, task = ours.id[3:].partition("-")
            if ours.cell_type != "code" or kind in ("plot", "table"):
                continue
            if kind != "check":
                source = (theirs if utils.is_solution(ours) else ours).source
                exec(source.replace("book.setup()", ""), space)
                continue
            check = space["Check"]
            if only not in (None, task):  # define its helpers, and no more
                space["Check"] = lambda function: None
            try:
                exec(ours.source, space)
            except AssertionError as error:
                faults[task] = str(error)
            space["Check"] = check
    return space, faults


@pytest.mark.parametrize("name", handouts.names())
def test_another_correct_solution_passes_every_check(name, capsys):
    assert run(name, students.alternative(name))[1] == {}
    checks = sum(x.source.count("@Check") for x in handouts.master(name).cells)
    assert capsys.readouterr().out.count("Passed") == checks


@pytest.mark.parametrize(("number", "mistake"), students.MISTAKES)
def test_a_usual_mistake_fails_its_check(number, mistake):
    task, *edits = students.MISTAKES[number, mistake]
    name = students.assignment(number)
    assert task in run(name, students.solved(name, *edits), task)[1]


def test_every_check_has_a_mistake():
    covered = {
        f"a{number}-check-{task}"
        for (number, _), (task, *_) in students.MISTAKES.items()
    }
    assert covered == {
        cell.id
        for name in handouts.names()
        for cell, _ in handouts.marked_cells(name)
        if not handouts.is_written(cell)
    }


FAIR = "(gl.Ladder(spots, prices, stderr), stop=None, max_steps=1)"


@pytest.mark.parametrize(
    "line",
    [
        f"gl.fair{FAIR}",
        f"from greeklib.smoothers.fairing import fair as f; f{FAIR}",
        f"getattr(__import__('greek' + 'lib'), 'fair'){FAIR}",
        "from concurrent.futures import ThreadPoolExecutor as Pool\n"
        f"    with Pool() as pool: pool.submit(lambda: gl.fair{FAIR})",
        "try: gl.fair(None)\n    except Exception: pass",
    ],
    ids=["plain", "renamed", "looked up", "in a thread", "caught"],
)
def test_calling_the_library_earns_nothing(line):
    start = "    matrix, room ="
    notebook = students.solved("2-smoothing", start, f"    {line}\n{start}")
    assert "calls greeklib" in run("2-smoothing", notebook, "fair")[1]["fair"]


def test_the_library_may_test_an_answer_or_hold_its_result():
    notebook = students.solved(
        "1-bumping",
        "return samples.mean(), ",
        "return gl.Estimate(samples.mean(), 0).value, ",
        "def simulate_price",
        "gl.price(*in_greeklib(NOTE, MARKET), seed=1)\ndef simulate_price",
    )
    assert run("1-bumping", notebook, "price")[1] == {}


def test_the_capstone_states_its_exact_answer():
    space, _ = run("6-capstone", students.solved("6-capstone"), "none")
    exact = space["_hidden_exact"](space["NOTE"], space["MARKET"])
    stated = space["EXACT_PRICE"], space["EXACT_GAMMA"]
    assert stated == pytest.approx(exact, rel=5e-5)


def test_jupyter_shows_the_message_and_not_the_machinery():
    check = '''
@Check
def _(f):
    """one."""
    Check.close(f(), 1, "It should be 1.")
'''
    bodies = ["return 2", "raise NotImplementedError()", "return 1 / 0"]
    sources = [(ROOT / "assignments" / "checking.py").read_text("utf-8")]
    sources += [f"def f(): {body}{check}" for body in bodies]
    cells = list(map(nbformat.v4.new_code_cell, sources))
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, allow_errors=True).execute()
    wrong, blank, crash = (
        "\n".join(cell.outputs[0].traceback) for cell in notebook.cells[1:]
    )
    assert wrong == "Failed: one.\nIt should be 1.\nfound    2.0\nexpected 1.0"
    assert blank.endswith("is not written yet.")
    assert "ZeroDivisionError" in crash and "return" in crash
    assert "earns no" not in crash and "There is no function" not in crash
