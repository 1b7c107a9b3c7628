"""The rows of a header to one name for each column."""

from collections.abc import Sequence

from groupwise.reading.files.grid import Row


def names_in(header: Sequence[Row]) -> list[str]:
    """Return one name for each column, joined from the header's rows."""
    return [" ".join(dict.fromkeys(parts)) for parts in parts_in(header)]


def parts_in(header: Sequence[Row]) -> list[list[str]]:
    """Return, for each column, what each row of the header calls it."""
    width = max(len(row.cells) for row in header)
    parts: list[list[str]] = [[] for _ in range(width)]
    for depth, row in enumerate(header):
        lower = header[depth + 1 :]
        heads, spanning = [row.cell(0)], set()
        for at in range(1, width):
            # A name spans the blanks to its right, as far as the rows below name them.
            below = any(each.cell(at) and each.cell(at - 1) for each in lower)
            spans = not row.cell(at) and (below or at in row.joined) and heads[-1]
            heads.append(heads[-1] if spans else row.cell(at))
            if spans:
                spanning.add(heads[-1])
        # A single spanning name is the factor's, and no part of a level.
        under = [lower[-1].cell(at) for at, head in enumerate(heads) if lower and head in spanning]
        others = [h for at, h in enumerate(heads) if lower and h and lower[-1].cell(at)]
        of_factor = len(spanning) == 1 and set(others) == spanning and all(under)
        for at, head in enumerate(heads):
            if head and not (of_factor and head in spanning):
                parts[at].append(_unmarked(head) if row.comment and not at else head)
    return parts


def _unmarked(name: str) -> str:
    return name if name.startswith("# of ") else name.lstrip("#/ \t")
