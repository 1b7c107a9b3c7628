"""Arrow tables and the lazy frames of Polars, DuckDB and Spark to a source, through Narwhals."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl

from groupwise import limits
from groupwise.errors import BadInputError, GroupwiseError, installing, shortened
from groupwise.reading.columns.source import Source

#: What pandas calls an index without a name when it writes Parquet or Arrow.
_STORED_INDEX = re.compile(r"__index_level_[0-9]+__")


def is_stored_index(name: str, dtype: Any) -> bool:
    """Whether a column is the row numbers that pandas saved. A text index holds labels instead."""
    return bool(_STORED_INDEX.fullmatch(name)) and dtype.is_numeric()


def own_name(name: str) -> str:
    """Return a column's name, or '' if pandas made it up for an index."""
    return "" if _STORED_INDEX.fullmatch(name) else name


def through_narwhals(data: Any) -> Source:
    """Return the source for any frame that Narwhals knows, refusing what is no frame."""
    import narwhals as nw

    try:
        if _is_sql(data):
            return lazy_source(data)
        frame = nw.from_native(data, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise BadInputError("A column name is duplicated. Rename all but one of them.") from None
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise BadInputError(
            f"The data must be a file's path, a dict of columns or a data frame, "
            f"not {type(data).__name__}."
        )
    if isinstance(frame, nw.LazyFrame):
        return lazy_source(frame.to_native())
    names = [name for name, dtype in frame.schema.items() if not is_stored_index(name, dtype)]
    return Source(
        list(map(own_name, names)),
        lambda at: collected(frame.select([names[i] for i in at])).get_columns(),
    )


def _is_sql(data: Any) -> bool:
    return _is_duckdb(data) or (
        type(data).__module__.startswith("pyspark.sql") and hasattr(data, "toDF")
    )


def _is_duckdb(data: Any) -> bool:
    return type(data).__name__ == "DuckDBPyRelation"


def _under_plain_names(lazy: Any) -> tuple[list[str], Any]:
    """Return a lazy frame's names, and the frame in Narwhals, as c0, c1, ... if it is SQL.

    SQL engines mistake names that repeat, differ only in case, or hold a dot.
    """
    import narwhals as nw

    if not _is_sql(lazy):
        frame = nw.from_native(lazy)
        return frame.collect_schema().names(), frame
    names = list(lazy.columns)
    if _is_duckdb(lazy):
        plain = lazy.project(", ".join(f"#{at + 1} AS c{at}" for at in range(len(names))))
    else:
        plain = lazy.toDF(*(f"c{at}" for at in range(len(names))))
    return names, nw.from_native(plain)


def _scanned(lazy: Any) -> list[str]:
    """Return the files that a query's plan names. Only Polars tells them."""
    if isinstance(lazy, pl.LazyFrame):
        scans = re.findall(r"SCAN \[(.*)\]", lazy.explain(optimized=False))
        return [os.path.abspath(path) for scan in scans for path in {scan, *scan.split(", ")}]  # noqa: PTH100
    return []


@contextmanager
def _engine_errors() -> Iterator[None]:
    """Turn whatever an engine raises into a BadInputError that gives its reason."""
    try:
        yield
    except (GroupwiseError, MemoryError):
        raise
    except ImportError as error:
        raise BadInputError(
            f"This engine needs a package that is missing ({error}). Install it: "
            f"{installing(error.name or 'pyarrow')}"
        ) from None
    except (Exception, pl.exceptions.PanicException) as error:  # each engine has its own kinds
        if "pyarrow" in str(error).lower() and "pyarrow" not in sys.modules:
            raise BadInputError(
                f"This engine needs PyArrow. Install it: {installing('pyarrow')}"
            ) from None
        reason = " ".join(str(error).split("\n\n")[0].split())
        raise BadInputError(
            f"The data cannot be read: {shortened(reason, 300).rstrip('.')}. If they come from a "
            "file, give its path instead, or save it again; a factor needs plain labels, numbers "
            "or dates."
        ) from None


def lazy_source(lazy: Any) -> Source:
    """Return the source for a lazy frame, whose rows stay in their engine until fetched."""
    import narwhals as nw

    with _engine_errors():
        names, frame = _under_plain_names(lazy)
        schema, scanned = frame.collect_schema(), _scanned(lazy)
        kept = [
            at for at, dtype in enumerate(schema.dtypes()) if not is_stored_index(names[at], dtype)
        ]
        if len(kept) < len(names):
            frame = frame.select(nw.nth(kept))

    def fetch(positions: Sequence[int]) -> list[pl.Series]:
        chosen = frame.select([nw.nth(position) for position in positions])
        limits.FETCHED_ROWS.check(collected(chosen.select(nw.len())).item(), "This analysis")
        return collected(chosen).get_columns()

    return Source(
        [own_name(names[at]) for at in kept], fetch, engine=frame, remote=True, scanned=scanned
    )


def with_row_numbers(frame: Any, name: str, first: int) -> Any:
    """Return a lazy frame with its rows numbered in a new column; None if its engine cannot."""
    import narwhals as nw

    engine, native = frame.implementation, frame.to_native()
    if engine.is_polars():
        numbered = native.with_row_index(name, first)
    elif engine.is_duckdb():
        numbered = native.project(f'*, row_number() OVER () + {first - 1} AS "{name}"')
    elif engine.is_spark_like():
        numbered = native.selectExpr("*", "monotonically_increasing_id() AS place")
        number = f"row_number() OVER (ORDER BY place) + {first - 1} AS {name}"
        numbered = numbered.selectExpr("*", number).drop("place")
    else:
        return None
    return nw.from_native(numbered).with_columns(nw.col(name).cast(nw.Int64))


def worked_out_once(frame: Any, name: str) -> Any:
    """Return a frame whose engine will not copy this column's formula into those that use it.

    Spark would, at each step of a long expression, until the plan filled its memory. It leaves
    alone what it takes to be unpredictable.
    """
    import narwhals as nw

    if not frame.implementation.is_spark_like():
        return frame
    fenced = f"IF(monotonically_increasing_id() >= 0, {name}, NULL) AS {name}"
    return nw.from_native(
        frame.to_native().selectExpr(*(fenced if n == name else n for n in frame.columns))
    )


def collected(frame: Any) -> pl.DataFrame:
    """Compute a Narwhals frame, and return it in Polars. Categories keep their declared order."""
    import narwhals as nw

    with _engine_errors():
        if frame.implementation.is_polars():
            return pl.DataFrame(frame.to_native().lazy().collect(engine="streaming"))
        eager = isinstance(frame, nw.DataFrame)
        found = pl.DataFrame((frame if eager else frame.collect(backend="polars")).to_polars())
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
