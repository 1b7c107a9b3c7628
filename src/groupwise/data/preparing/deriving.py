"""The step `derive`: a new column by arithmetic, in the table's own engine."""

import math
from decimal import Decimal
from typing import Any

import narwhals as nw
import polars as pl

from groupwise.data.preparing.table import Numbers, Table
from groupwise.data.validity import LARGEST_VALUE
from groupwise.errors import BadInputError
from groupwise.findings.notes import info
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.source import Derivation
from groupwise.request.preparation.arithmetic import Expression, columns_in, only_scales, parsed

#: Each result is rounded to so many figures, so that 58.3 - 21.5 ties with 57.3 - 20.5 in ranks.
_FIGURES = 14
#: Powers of ten are exact in a float up to this one.
_EXACT_POWER = 22
_BASES = {"log": math.e, "log2": 2, "log10": 10}


def derive(table: Table, name: str, text: str) -> tuple[int, Derivation]:
    """Add the column `name`, worked out as `text` says. Return its position and its making."""
    tree = parsed(text)
    positions = {column: table.position(column) for column in columns_in(tree)}
    operands = {column: table.numbers(at) for column, at in positions.items()}
    values = _Arithmetic(table, operands).value_of(tree)
    is_undefined = values.is_null()
    for each in operands.values():
        is_undefined &= ~nw.col(each.values).is_null()
    if undefined := table.place(is_undefined):
        raise BadInputError(
            f"{name} = {text} has no value in {undefined}: it divides by 0, takes the logarithm "
            "or root of too low a number, or is too large. Change it, or leave those rows out."
        )
    for column, each in operands.items():
        if each.beyond is not None and not only_scales(tree):
            raise BadInputError(
                f"{column!r} has a non-detect in {table.place(nw.col(each.beyond) != 0)}, so "
                f"{name} = {text} is not known there. A non-detect can only be multiplied or "
                "divided by a positive number. For its logarithm, write log() in the formula."
            )
        if each.beyond is not None:
            values = _with_signs(table, values, nw.col(each.beyond))
    replaced = ", in place of the column of that name" if table.find(name) is not None else ""
    table.notes.append(info("derived", f"{name!r} was worked out as {text}{replaced}."))
    return table.put(name, values), Derivation(tuple(positions.values()), only_scales(tree))


def _with_signs(table: Table, values: Any, beyond: Any) -> Any:
    """Return numbers as text, with '<' or '>' before those that are limits."""
    if table.source.engine is not None:
        sign = nw.when(beyond < 0).then(nw.lit("<")).otherwise(nw.lit(">"))
        sign = nw.when(beyond == 0).then(nw.lit("")).otherwise(sign)
        return nw.concat_str([sign, values.cast(nw.String)])

    def written(value: float) -> str:
        """Without a decimal mark if the file's may be a comma: 1.5 is then 15e-1."""
        if not (table.source.continental or table.source.dialect.decimal == ","):
            return repr(value)
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"

    rows = collected(table.frame.select(value=values, side=beyond)).rows()
    signs = {-1: "<", 0: "", 1: ">"}
    return pl.Series([None if v is None else signs[side] + written(v) for v, side in rows])


class _Arithmetic:
    """Works out an expression's tree. What is not defined is null, as some engines would raise."""

    def __init__(self, table: Table, operands: dict[str, Numbers]) -> None:
        self._table, self._operands = table, operands

    def value_of(self, tree: Expression) -> Any:
        if isinstance(tree, float):
            return self._stored(nw.lit(tree, nw.Float64))
        if isinstance(tree, str):
            return nw.col(self._operands[tree].values)
        operands = [self.value_of(each) for each in tree.operands]
        value = self._stored(_operation(tree.sign, *operands))
        value = self._stored(nw.when(~value.is_nan() & (value.abs() < LARGEST_VALUE)).then(value))
        # A difference is only as exact as the larger of its two numbers.
        sizes = [each.abs() for each in operands] if tree.sign in ("+", "-") else [value.abs()]
        size = self._stored(nw.max_horizontal(*sizes) if sizes[1:] else sizes[0])
        places = self._stored(_FIGURES - 1 - nw.when(size > 0).then(size).log(10).floor())
        places = self._stored(nw.when((places >= 0) & (places <= _EXACT_POWER)).then(places))
        scale = self._stored(nw.lit(10.0, nw.Float64) ** places)
        return nw.col(self._table.settled(nw.coalesce((value * scale).round(0) / scale, value)))

    def _stored(self, values: Any) -> Any:
        return nw.col(self._table.stored(values))


def _operation(sign: str, x: Any, y: Any = None) -> Any:
    match sign:
        case "+":
            return x + y
        case "-":
            return x - y
        case "*":
            return x * y
        case "/":
            return x / nw.when(y != 0).then(y)
        case "^":
            return x**y
        case "sqrt":
            return nw.when(x >= 0).then(x).sqrt()
        case "exp":
            return x.exp()
        case "abs":
            return x.abs()
    return nw.when(x > 0).then(x).log(_BASES[sign])
