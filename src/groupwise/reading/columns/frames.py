"""Dicts and other libraries' data frames to a source. Nothing that came in is modified."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from groupwise.errors import BadInputError, listed
from groupwise.reading.columns.engines import is_stored_index, own_name, through_narwhals
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import looks_numeric, mark_of
from groupwise.reading.columns.outline import Dialect
from groupwise.reading.columns.source import Source, of_columns


def frame_source(data: Any) -> Source:
    """Return the source for a dict of columns, or for a data frame of any library."""
    if isinstance(data, Mapping):
        return _from_dict(data)
    if isinstance(data, pl.DataFrame):
        kept = [column for column in data if not is_stored_index(column.name, column.dtype)]
        return Source([own_name(column.name) for column in kept], of_columns(kept))
    if _is_pandas(data, "DataFrame"):
        return _from_pandas(data)
    return through_narwhals(data)


def series_of(values: Sequence[Any], dialect: Dialect | None = None) -> pl.Series:
    """Return values of any types as one column: numbers if they all are, else text."""
    kinds = set(map(type, values))
    if kinds <= {str}:
        return pl.Series([value or None for value in values], dtype=pl.String)
    given = [value for value in values if label(value)] if str in kinds else values
    if kinds & {bool, np.bool_} and all(
        isinstance(v, bool | np.bool_) or not label(v) for v in given
    ):
        return pl.Series([bool(v) if label(v) else None for v in values], dtype=pl.Boolean)
    if all(value is None or _is_exact_number(value) for value in given):
        return pl.Series(
            [None if isinstance(v, str | None) else _float(v) for v in values], dtype=pl.Float64
        )
    write = _number_writer([v.strip() for v in given if isinstance(v, str)], dialect or Dialect())
    texts = [write(label(v)) if isinstance(v, float | np.floating) else label(v) for v in values]
    return pl.Series([text or None for text in texts], dtype=pl.String)


def _number_writer(texts: Sequence[str], dialect: Dialect) -> Callable[[str], str]:
    """Return a function that rewrites a number with the decimal mark of these texts.

    Numbers that stand among text must never decide its mark. Where that is in doubt, 1.5 is written
    as 15e-1.
    """
    marks = {dialect.decimal} if dialect.decimal else {mark_of(text) for text in texts} - {None}
    if marks == {","}:
        return lambda number: number.replace(".", ",")
    if marks or not any("," in text and looks_numeric(text) for text in texts):
        return str

    def without_mark(number: str) -> str:
        whole, _, fraction = number.partition(".")
        return f"{whole}{fraction}e-{len(fraction)}" if fraction.isdigit() else number

    return without_mark


def _is_exact_number(value: Any) -> bool:
    """Whether a value is a number that a float holds exactly. A long ID must stay text."""
    if isinstance(value, float | np.floating):
        return True
    return (
        isinstance(value, int | np.integer)
        and not isinstance(value, bool | np.timedelta64)
        and abs(int(value)) < 2**53
    )


def _float(number: Any) -> float:
    """Return a number as a float. A short float goes by way of its text, so 0.1 stays a decimal."""
    return float(str(number) if isinstance(number, np.float32 | np.float16) else number)


def _is_pandas(data: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, kind) for kind in kinds))


def _column(values: Any) -> pl.Series:
    """Return a list, array or series of any library as a Polars series."""
    if isinstance(values, pl.Series):
        return values
    if _is_pandas(values, "Series", "Categorical", "Index"):
        return _pandas_column(sys.modules["pandas"].Series(values))
    if isinstance(values, np.ma.MaskedArray):
        return series_of(values.tolist())
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiubU":
        native = values.astype(values.dtype.newbyteorder("="))  # a copy: charts are drawn later
        return pl.Series(native.astype(np.float32) if native.dtype == np.float16 else native)
    if isinstance(values, np.ndarray) and values.dtype in ("datetime64[ns]", "timedelta64[ns]"):
        return pl.Series(values.copy())
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":
        return pl.Series(values.astype("datetime64[us]"))
    cells = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    if (pandas := sys.modules.get("pandas")) is not None:
        cells = [None if cell is pandas.NA or cell is pandas.NaT else cell for cell in cells]
    return series_of(cells)


def _from_dict(data: Mapping[Any, Any]) -> Source:
    for name, values in data.items():
        sized = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
        if not sized or isinstance(values, str | bytes | Mapping | set):
            raise BadInputError(f"Column {name!r} must be a list of values, one for each row.")
    columns = _aligned(data)

    def fetch(positions: Sequence[int]) -> list[pl.Series]:
        return [_column(columns[position]) for position in positions]

    if not columns:
        raise BadInputError("The data are empty. Give a dict of columns.")
    return Source([label(name) for name in data], fetch)


def _aligned(data: Mapping[Any, Any]) -> list[Any]:
    """Return a dict's columns, with pandas' series paired by index as pandas would pair them."""
    series = {name: values for name, values in data.items() if _is_pandas(values, "Series")}
    indexes = [values.index for values in series.values()]
    if all(index.equals(indexes[0]) for index in indexes):
        return list(data.values())
    if len(series) < len(data) or not all(index.is_unique for index in indexes):
        raise BadInputError(
            f"The series {listed(map(repr, series))} have different indexes, and their rows cannot "
            "be paired. Put them in one data frame, or give each as a list to pair them in order."
        )
    whole = indexes[0].append(indexes[1:]).unique()
    return [
        values.convert_dtypes().reindex(whole)
        if len(values) < len(whole) and values.dtype.kind in "iub"
        else values.reindex(whole)
        for values in series.values()
    ]


def require_equal_lengths(names: Sequence[str], columns: Sequence[pl.Series]) -> None:
    """Refuse columns that differ in length."""
    if len({len(column) for column in columns}) > 1:
        sizes = listed(f"{name!r} has {len(c)}" for name, c in zip(names, columns, strict=True))
        raise BadInputError(
            f"The columns differ in length: {sizes}. Give each a value for every row; "
            "if each column is a group, use the option 'wide'."
        )


def _from_pandas(frame: Any) -> Source:
    index = [name for name in frame.index.names if name and name not in frame.columns]
    if frame.index.names == [None] and frame.index.dtype.kind == "O" and "" not in frame.columns:
        frame, index = frame.rename_axis(""), [""]  # row labels, perhaps with "Total" among them
    if index:
        frame = frame.reset_index(index)
    frame = frame.copy(deep=False)

    def fetch(positions: Sequence[int]) -> list[pl.Series]:
        chosen = frame.iloc[:, list(positions)]
        floats = np.flatnonzero((chosen.dtypes == np.float64).to_numpy())
        # Thousands of responses are taken as one block, not a column at a time.
        block = np.array(chosen.iloc[:, floats].to_numpy(), order="F")
        ready = dict(zip(floats.tolist(), pl.from_numpy(block, orient="row"), strict=False))
        return [
            ready[at] if at in ready else _pandas_column(chosen.iloc[:, at])
            for at in range(len(positions))
        ]

    def ends(positions: Sequence[int]) -> list[pl.Series]:
        return [_pandas_column(frame.iloc[:200, at]) for at in positions]

    names = [label(name) for name in frame.columns]
    return Source(names, fetch, ends=ends, index_width=len(index), pandas=True)


def _pandas_column(column: Any) -> pl.Series:
    """Return a pandas series in Polars, by way of NumPy so that PyArrow is not needed."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and (dtype.kind in "fiubM" or dtype == "timedelta64[ns]"):
        return _column(column.to_numpy())
    categorical = dtype.name == "category"
    try:
        codes, distinct = (
            (column.cat.codes, column.cat.categories) if categorical else column.factorize()
        )
    except TypeError:
        raise BadInputError(f"{column.name!r} must hold plain labels or numbers.") from None
    cells = distinct.tolist()
    if distinct.dtype.kind == "f" and distinct.dtype.itemsize == 4:
        cells = list(np.array(cells, dtype=np.float32))
    values = series_of([*cells, None])
    if categorical:
        labels = [label(value) for value in cells]
        values = pl.Series([*labels, None], dtype=pl.Enum(list(dict.fromkeys(labels))))
    return values.gather(np.where(np.asarray(codes) < 0, len(distinct), codes))
