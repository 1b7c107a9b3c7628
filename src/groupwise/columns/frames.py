"""Dicts and other libraries' data frames to a source. Nothing that came in is modified."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from groupwise import limits
from groupwise.columns.levels import label
from groupwise.columns.numerals import looks_numeric, mark_of
from groupwise.columns.source import Dialect, Source, of_columns
from groupwise.errors import GroupwiseError, listed

_NUMBERS = (float, int, np.floating, np.integer)


def frame_source(data: Any) -> Source:
    if isinstance(data, Mapping):
        return _from_dict(data)
    if isinstance(data, pl.DataFrame):
        return Source(data.columns, of_columns(data.get_columns()))
    if _is_pandas(data, "DataFrame"):
        return _from_pandas(data)
    return _through_narwhals(data)


def series_of(values: Sequence[Any], dialect: Dialect | None = None) -> pl.Series:
    """Cells of any types as one column: numbers if they all are, else text."""
    kinds = set(map(type, values))
    if kinds <= {str}:
        return pl.Series([value or None for value in values], dtype=pl.String)
    given = [value for value in values if label(value)] if str in kinds else values
    if all(value is None or _is_exact_number(value) for value in given):
        return pl.Series(
            [None if isinstance(v, str | None) else float(v) for v in values], dtype=pl.Float64
        )
    write = _number_writer([v.strip() for v in given if isinstance(v, str)], dialect or Dialect())
    texts = [write(label(v)) if isinstance(v, _NUMBERS) else label(v) for v in values]
    return pl.Series([text or None for text in texts], dtype=pl.String)


def _number_writer(texts: Sequence[str], dialect: Dialect) -> Callable[[str], str]:
    """Numbers among text are written as that text writes them, and never decide its mark."""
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
    """Whether a float holds it; a long ID must stay text."""
    if isinstance(value, float):
        return True
    return (
        isinstance(value, int | np.integer)
        and not isinstance(value, bool)
        and abs(int(value)) < 2**53
    )


def _is_pandas(data: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, kind) for kind in kinds))


def _column(values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if _is_pandas(values, "Series", "Categorical", "Index"):
        return _pandas_column(sys.modules["pandas"].Series(values))
    if isinstance(values, np.ma.MaskedArray):
        return series_of(values.tolist())
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiubU":
        native = values.astype(values.dtype.newbyteorder("="))  # a copy: charts are drawn later
        return pl.Series(native.astype(np.float32) if native.dtype == np.float16 else native)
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
            raise GroupwiseError(f"Column {name!r} must be a list of values, one for each row.")
    lengths = {name: len(values) for name, values in data.items()}
    columns = list(data.values())

    def fetch(positions: Sequence[int]) -> list[pl.Series]:
        return [_column(columns[position]) for position in positions]

    if not lengths:
        raise GroupwiseError("The data are empty. Give a dict of columns.")
    return Source([label(name) for name in data], fetch)


def require_equal_lengths(names: Sequence[str], columns: Sequence[pl.Series]) -> None:
    if len({len(column) for column in columns}) > 1:
        sizes = listed(f"{name!r} has {len(c)}" for name, c in zip(names, columns, strict=True))
        raise GroupwiseError(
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

    names = [label(name) for name in frame.columns]
    return Source(names, fetch, index_width=len(index), pandas=True)


def _pandas_column(column: Any) -> pl.Series:
    """By way of NumPy, so that PyArrow is not needed."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiubM":
        return _column(column.to_numpy())
    categorical = column.dtype.name == "category"
    try:
        codes, distinct = (
            (column.cat.codes, column.cat.categories) if categorical else column.factorize()
        )
    except TypeError:
        raise GroupwiseError(f"{column.name!r} must hold plain labels or numbers.") from None
    values = series_of([*distinct.tolist(), None])
    if categorical:
        labels = [label(value) for value in distinct.tolist()]
        values = pl.Series([*labels, None], dtype=pl.Enum(list(dict.fromkeys(labels))))
    return values.gather(np.where(np.asarray(codes) < 0, len(distinct), codes))


def _through_narwhals(data: Any) -> Source:
    import narwhals as nw

    try:
        frame = nw.from_native(data, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise GroupwiseError("A column name is duplicated. Rename all but one of them.") from None
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise GroupwiseError(
            f"The data must be a file's path, a dict of columns or a data frame, "
            f"not {type(data).__name__}."
        )
    if isinstance(frame, nw.LazyFrame):
        return lazy_source(frame)
    names = frame.columns
    return Source(names, lambda at: collected(frame.select([names[i] for i in at])).get_columns())


def lazy_source(lazy: Any) -> Source:
    import narwhals as nw

    frame = nw.from_native(lazy)
    names = frame.collect_schema().names()

    def fetch(positions: Sequence[int]) -> list[pl.Series]:
        chosen = frame.select([nw.nth(position) for position in positions])
        limits.FETCHED_ROWS.check(collected(chosen.select(nw.len())).item(), "This analysis")
        return collected(chosen).get_columns()

    return Source(names, fetch, engine=frame, remote=True)


def collected(frame: Any) -> pl.DataFrame:
    """A Narwhals frame, computed, as Polars. Categories keep their declared order."""
    import narwhals as nw

    try:
        if frame.implementation.is_polars():
            return pl.DataFrame(frame.to_native().lazy().collect(engine="streaming"))
        eager = isinstance(frame, nw.DataFrame)
        found = pl.DataFrame((frame if eager else frame.collect(backend="polars")).to_polars())
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise GroupwiseError(
            f"The data cannot be read: {str(error).partition(chr(10))[0]}. If they come from a "
            "file, save it again; a factor needs plain labels, numbers or dates."
        ) from None
    for name, dtype in frame.collect_schema().items():
        if dtype == nw.Enum:
            declared = list(dtype.categories)
        elif eager and dtype == nw.Categorical and nw.is_ordered_categorical(frame[name]):
            declared = frame[name].to_arrow().dictionary.to_pylist()
        else:
            continue
        order = pl.Enum(list(dict.fromkeys(map(str, declared))))
        found = found.with_columns(found[name].cast(pl.String).cast(order))
    return found
