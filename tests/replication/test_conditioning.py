"""The stored tables of chapter 14."""

import numpy as np
import pytest

from greeklib import book
from replication import conditioning, coverage

CASES = {
    (name, type(model).__name__): (name, product, model)
    for name, product, model in (*coverage.notes(), *coverage.options())
}


def test_stored_errors_meet_their_targets():
    table = book.table("conditioning-errors").dropna()
    assert len(table) == 12
    assert (table.rmse <= table.target).all()


@pytest.mark.parametrize("index", [0, 2, 9, 10])
def test_stored_errors_are_current(index):
    row = book.table("conditioning-errors").iloc[index]
    square = conditioning.square_error(
        row.months, row.method, row.sampler, int(row.paths), seed=0
    )
    assert np.sqrt(square) == pytest.approx(row.first_seed, rel=1e-3)


def test_stored_coverage_lists_every_case():
    table = book.table("conditioning-coverage")
    assert list(zip(table.contract, table.model, strict=True)) == list(CASES)


@pytest.mark.parametrize(
    "name",
    ["ELS1, 2 closes left, at the knock-in", "ELS1, 1 close before a call"],
)
def test_stored_coverage_is_current(name):
    table = book.table("conditioning-coverage").set_index("contract")
    found = coverage.row(CASES[name, "BlackScholes"])
    for column in ("delta", "gamma", "gamma_stderr"):
        assert found[column] == pytest.approx(table[column][name], rel=1e-3)
