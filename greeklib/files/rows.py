"""Tell the rows of data from the remarks, units and totals around them."""

import re

from greeklib.files.cells import Row, cell_at
from greeklib.files.columns import plain
from greeklib.files.numbers import is_number

#: A cell in a row of units, and the label of a row that sums the others.
UNITS = r"-?|[(\[]\D*[)\]]|(?!NAN|INF)[A-Z]{3}|[$€£¥₩%]|points|pts"
TOTALS = r"((grand|sub)?totals?|sum|summe|gesamt|average|mean)(for|of)?"
#: What stands where a calculation failed: #N/A, #DIV/0!, nan and the like.
FAILED = r"#[A-Z#/0]{3}|(?i:-?(nan|inf|n/?a)$)"


def header_above(first: Row, rows: list[Row]) -> Row:
    """Return the header over the first row of numbers, or an empty one."""
    number, width = first[0], len(first[1])
    for above, cells in reversed([row for row in rows if row[0] < number]):
        if len(cells) != width:
            break
        if not any(map(is_number, cells)):
            return above, cells
        number = above  # a row of data with a fault, reported later
    return number - 1, [""] * width


def data_rows(
    header: Row, body: list[Row], chosen: dict[str, int], delimiter: str
) -> tuple[list[str], list[Row]]:
    """Drop comments, units, totals, repeated headers and closing notes.

    Also returns the columns' names, with any units from the row below them.
    """
    names = list(map(str, header[1]))

    def used(row: Row) -> list[str]:
        return [str(cell_at(row[1], i)) for i in chosen.values()]

    def is_remark(row: Row) -> bool:
        comment = re.match(rf"(?!{FAILED})#|//", str(row[1][0]))
        ruler = all(re.fullmatch(r"([-=:]{3,})?", str(x)) for x in row[1])
        spot = cell_at(row[1], chosen["spot"])
        marked = bool(comment) and not is_number(spot)
        return marked or ruler or row[1] == header[1]

    def is_total(row: Row, first: Row) -> bool:
        # "Total", or "ELS1 Total" in a column that begins with "ELS1".
        for i, cell in enumerate(row[1]):
            label, name = plain(cell), plain(cell_at(first[1], i))
            rests = label, label.removeprefix(name), label.removesuffix(name)
            if any(re.fullmatch(TOTALS, x) for x in rests):
                return True
        return False

    def is_note(row: Row) -> bool:
        cells = [cell_at(row[1], i) for i in chosen.values()]
        return not any(is_number(x) or re.match(FAILED, str(x)) for x in cells)

    rows = [row for row in body if not is_remark(row)]
    if rows and all(re.fullmatch(UNITS, cell) for cell in used(rows[0])):
        for i, unit in zip(chosen.values(), used(rows.pop(0)), strict=True):
            names[i] += f" ({unit.strip('()[]')})" if unit else ""
    # If the first row reads "Total" too, that is a company's name.
    if rows and not is_total(rows[0], rows[0]):
        rows = [row for row in rows if not is_total(row, rows[0])]
    while len(rows) > 1 and is_note(rows[-1]):
        rows.pop()
    if delimiter:
        _check_widths(header, rows, chosen, delimiter)
    return names, rows


def _check_widths(
    header: Row, rows: list[Row], chosen: dict[str, int], delimiter: str
) -> None:
    """Refuse a text file whose cells may have slid out of their columns."""
    width = len(header[1])
    for number, cells in rows:
        # An unquoted 7,100.5 splits into two cells. If the last column is
        # empty the extra cell is too, so look at the price itself.
        price = delimiter.join(map(str, cells[chosen["price"] :][:2]))
        split = re.fullmatch(r"\D*\d{1,3}[, ]\d{3}(\.\d*)?", price)
        spare = max(chosen.values()) < width - 1
        if any(cells[width:]) or (len(cells) > width and split and spare):
            raise ValueError(
                f"row {number} has {len(cells)} cells where the header has "
                f"{width}. Is the delimiter also used inside a number?"
            )
    # With spaces as the delimiter, a heading of two words counts as two
    # columns. That shifts the columns after it, but not those before.
    short = rows and all(len(cells) < width for _, cells in rows)
    if delimiter == " " and short and max(chosen.values()) >= len(chosen):
        raise ValueError(
            f"row {header[0]} has more words than the rows below have cells. "
            "If a heading holds a space, split at wider gaps: "
            r"read_ladder(pd.read_csv(path, sep=r'\s{2,}', engine='python'))"
        )
