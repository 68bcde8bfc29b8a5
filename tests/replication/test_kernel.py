"""The stored kernel tables are what the code gives, and meet their targets."""

import pandas as pd
import pytest

import greeklib as gl
from greeklib import book
from replication import kernel

ACCURACY = book.table("kernel-accuracy").set_index(["contract", "method"])
ACCURACY = ACCURACY.sort_index(kind="stable")


@pytest.mark.parametrize("run", kernel.RUNS)
def test_the_first_seed_of_every_run(run):
    found = [row["first_error"] for row in kernel.accuracy(*run[:2], 1)]
    stored = ACCURACY.loc[run[:2]].first_error.tolist()
    assert found == pytest.approx(stored, rel=1e-3, abs=1e-6)


def test_the_targets():
    table = book.table("kernel-accuracy").query("method == 'bias-aware'")
    error = table.set_index(["contract", "greek"]).rrmse
    assert error["Asian 10"][["delta", "vega", "theta"]].max() <= 0.035
    assert error["Asian 10", "gamma"] <= 0.06
    assert error["barrier 20", "vega"] <= 0.035
    assert error["barrier 20", "gamma"] <= 0.2
    aimed = table[table.contract.str.match("Asian 10|barrier 20")]
    assert aimed.coverage.between(0.91, 0.98).all()
    near = table.query("contract == 'down-and-out at 99' and greek != 'vega'")
    assert near.coverage.between(0.91, 0.98).all()  # vega's falls short


def test_the_first_iterations_of_the_pilot():
    found = pd.DataFrame(kernel.pilots(10, 500, 50, 3))
    stored = book.table("kernel-pilot-iterations")
    stored = stored.query("n_v == 50 and iteration <= 3")
    assert list(found["median"]) == pytest.approx(
        list(stored["median"]), rel=1e-3
    )


@pytest.mark.parametrize("fixings", [10, 50])
def test_the_law_of_the_mean_gives_the_exact_delta(fixings):
    mean, spread, weight = kernel.law(fixings)
    exact = gl.exact(*kernel.asian(fixings)).delta.value
    assert weight * kernel.normal(mean, spread) == pytest.approx(exact)
