"""Find the header of a table, and the spot, price and error under it."""

import re
import unicodedata

from greeklib.files.cells import Cell, Row, Table, cell_at, top_rows
from greeklib.files.numbers import is_number

#: The caller's choice for each role: a name, a position, or None.
Wanted = dict[str, str | int | None]

#: The header must be among this many rows that are not blank.
SEARCHED = 100

#: The usual names, in lower case and without spaces or punctuation.
USUAL = {
    "spot": r"s0?|(spot|underlying|underlier)(spot|price|level|value)?"
    r"|spots|(stock|asset|share)price",
    "price": r"(mc|option|model)?(prices?|n?pv|values?)|premium|mtm"
    r"|(present|netpresent|fair)value",
    "stderr": r"(mc|price|n?pv|value)?(se|(std?|standard)err(ors?)?)"
    r"|mcerr(or)?",
}
#: A unit in brackets, at the end of a name.
UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]\s*$")


def plain(name: Cell) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    return "".join(filter(str.isalnum, text))


def matches(cells: list[Cell], role: str, wanted: Wanted) -> list[int]:
    """Return the columns of a header that could play ``role``."""
    given = wanted[role]
    if isinstance(given, int):
        return [given] if given < len(cells) else []
    if given is not None:
        exact = [i for i, cell in enumerate(cells) if cell == given]
        near = [i for i, x in enumerate(cells) if plain(x) == plain(given)]
        return exact or (near if plain(given) else [])
    named = [other for other, name in wanted.items() if name is not None]
    taken = [i for other in named for i in matches(cells, other, wanted)]
    usual = [i for i, cell in enumerate(cells) if _is_usual(cell, role)]
    return [i for i in usual if i not in taken]


def _is_usual(name: Cell, role: str) -> bool:
    return bool(re.fullmatch(USUAL[role], plain(UNIT.sub("", str(name)))))


def find_header(tables: list[Table], wanted: Wanted) -> tuple[Table, Row]:
    """Return the reading of the file that has a header, and that row.

    When both columns are given by position there need be no header, and
    the first row of numbers stands in for it.
    """
    found = []
    for table in tables:
        rows = top_rows(table, SEARCHED)
        header = next((x for x in rows if _is_header(x[1], wanted)), None)
        found += [(table, header)] if header else []
        if found and not table.sheet:
            break
    if len(found) > 1:
        names = [table.sheet for table, _ in found]
        raise ValueError(
            f"the sheets {names} each hold a ladder. Choose one with sheet=."
        )
    if not found:
        raise ValueError(_no_header(tables, wanted))
    return found[0]


def by_position(wanted: Wanted) -> bool:
    """Whether the spot and the price are both given as column numbers."""
    return all(isinstance(wanted[role], int) for role in ("spot", "price"))


def _is_header(cells: list[Cell], wanted: Wanted) -> bool:
    """Whether a row has a column for the spot and one for the price."""
    spot, price = (matches(cells, role, wanted) for role in ("spot", "price"))
    if not (spot and price):
        return False
    if by_position(wanted):
        return is_number(cells[spot[0]]) and is_number(cells[price[0]])
    # "Spot, 100, Price, 7.3" above the table is a caption.
    return not all(is_number(cell_at(cells, c[0] + 1)) for c in (spot, price))


def _no_header(tables: list[Table], wanted: Wanted) -> str:
    """Say why no header was found, with advice for the usual causes."""
    rows = [row for table in tables for row in top_rows(table, SEARCHED)]
    if not rows:
        return "the file holds no rows"
    for number, cells in rows:
        if _is_usual(cells[0], "spot") and sum(map(is_number, cells)) > 2:
            return (
                f"row {number} holds the spots side by side, and a ladder has "
                "one row per spot. Turn it round: "
                "read_ladder(pd.read_csv(path, header=None, index_col=0).T)"
            )
        spots = [x for x in cells if _is_usual(str(x).rstrip("12"), "spot")]
        if [str(x)[-1] for x in spots] == ["1", "2"] and not wanted["spot"]:
            return (
                f"row {number} has two spots, and a ladder moves one. Hold "
                f"the other still: read_ladder(pd.read_csv(path).query("
                f"'`{spots[1]}` == 100'), spot={spots[0]!r})"
            )

    def likeness(row: Row) -> tuple[int, int]:
        named = sum(bool(matches(row[1], role, wanted)) for role in wanted)
        return named, sum(bool(re.search(r"^\D", str(x))) for x in row[1])

    number, cells = max(rows, key=lambda row: (len(row[1]) > 1, likeness(row)))
    missing = [
        role if wanted[role] is None else f"{role}={wanted[role]!r}"
        for role in ("spot", "price")
        if not matches(cells, role, wanted)
    ]
    return (
        f"no column for {' or '.join(missing) or 'spot or price'}. The "
        f"likeliest header is row {number}: {_listed(cells)}. Name the "
        "columns with spot=, price= and stderr=, or number them from 0."
    )


def choose_columns(
    header: Row, body: list[Row], wanted: Wanted
) -> dict[str, int]:
    """Return the column of each role; ``stderr`` may have none."""
    number, names = header
    chosen: dict[str, int] = {}
    for role, given in wanted.items():
        columns = matches(names, role, wanted)
        if len(columns) > 1:  # "Underlying" often holds a ticker
            columns = [i for i in columns if _numeric(body, i)] or columns
        if len(columns) > 1:
            raise ValueError(
                f"row {number}: {_listed([names[i] for i in columns])} could "
                f"each be the {role}. Choose with {role}=, by name or by "
                f"number (here {' or '.join(map(str, columns))})."
            )
        if columns and columns[0] in chosen.values():
            raise ValueError(f"{role}={given!r} is a column already in use")
        if columns:
            chosen[role] = columns[0]
        elif given is not None:
            raise ValueError(
                f"row {number}: no column for {role}={given!r} among "
                f"{_listed(names)}"
            )
    price_named = wanted["price"] is not None
    if price_named and wanted["stderr"] is None and "stderr" in chosen:
        _check_owner(header, body, chosen)
    return chosen


def _check_owner(header: Row, body: list[Row], chosen: dict[str, int]) -> None:
    """Raise if the error column might belong to another of several prices.

    It must be the column just after the chosen price. That price must have a
    usual name, or lie to the left of every other price.
    """
    (number, names), price, error = header, chosen["price"], chosen["stderr"]
    main = _is_usual(names[price], "price")
    for i, name in enumerate(names):
        unused = i not in chosen.values()
        rival = unused and re.match(USUAL["price"], plain(name))
        owned = error == price + 1 and (main or price < i)
        if rival and not owned and _numeric(body, i):
            raise ValueError(
                f"row {number}: {names[error]!r} may be the error of "
                f"{name!r}, not of {names[price]!r}. Choose with stderr=."
            )


def _numeric(body: list[Row], column: int) -> bool:
    return any(is_number(cell_at(cells, column)) for _, cells in body)


def _listed(cells: list[Cell]) -> str:
    """Quote the first few cells, for a message."""
    shown = ", ".join(repr(str(cell)[:30]) for cell in cells[:12])
    return shown + (", ..." if len(cells) > 12 else "")
