"""What is asked of an engine, through Narwhals: one group-by for a response and its covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations, product
from operator import and_, or_
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data import counts, validity
from groupwise.data.cells import Cells, Layout, Partition, decimal_places
from groupwise.data.covariates import CovariateCells
from groupwise.data.rows import Request, layout_of
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.numerals import MISSING
from groupwise.request.formula import Covariate, Response, Term, Transform

#: So many rows are fetched to find a typical value and its decimal places: few enough to be cheap.
FIRST_ROWS = 500
_Y = nw.col("y")
_SPACES = " \t\r\n\xa0"


@dataclass(frozen=True)
class Aggregates:
    """The table that an engine's group-by returned, with its keys read as factors.

    Several aggregates may make one cell, as where their keys differ only in spacing. The methods
    give and take positions among the aggregates.
    """

    keys: Mapping[str, Factor]
    summary: pl.DataFrame

    def placed(self) -> Array:
        """Return the aggregates that have a level of every key."""
        return np.flatnonzero(np.all([key.codes >= 0 for key in self.keys.values()], axis=0))

    def usable(self, rows: Array | None) -> Array:
        """Return the aggregates that have every level and some value, among `rows` if given."""
        placed = self.placed()
        usable = placed[self.summary["n"].to_numpy()[placed] > 0]
        return usable if rows is None else np.intersect1d(usable, rows)

    def are_levels(self, names: Term, aliases: Mapping[str, str]) -> bool:
        """Whether the engine kept no blank key, and grouped by these just as their levels do.

        It tells 0.3 from 0.1 + 0.2, for one, and the two ways to encode an accent.
        """
        return self.placed().size == self.summary.height and all(
            self.summary[aliases[name]].n_unique() == len(self.keys[name].levels) for name in names
        )

    def matching(self, subset: Mapping[str, str]) -> Array:
        """Return the usable aggregates that have this subset's levels of `by`."""
        chosen = np.ones(self.summary.height, dtype=bool)
        for name, level in subset.items():
            key = self.keys[name]
            chosen &= level in key.levels and key.codes == key.levels.index(level)
        return self.usable(np.flatnonzero(chosen))

    def column(self, name: str, kept: Array) -> Array:
        """Return one statistic of the `kept` aggregates, as floats."""
        return self.summary[name].cast(pl.Float64).to_numpy()[kept]

    def layout(self, factors: Term, kept: Array) -> tuple[Layout, Partition]:
        """Return the layout of the `kept` aggregates, and each one's cell."""
        return layout_of(self.keys, factors, kept, self.summary["n"].cast(pl.Int64).to_numpy())

    def moments(
        self, kept: Array, cell: Partition, names: Sequence[str], origins: Mapping[str, float]
    ) -> tuple[Cells, CovariateCells | None]:
        """Pool the `kept` aggregates into cells. Return those, and any covariates' cells.

        A cell's sum of products of x and y adds, over its aggregates,

            (n - 1) cov(x, y) + n (mean x - cell's mean x) (mean y - cell's mean y).

        `origins` has an entry for each of the covariates, called `names`, then one for y.
        """

        def table(statistic: str) -> Array:
            return np.column_stack([self.column(f"{statistic}_{v}", kept) for v in origins])

        n, means = self.column("n", kept), table("mean")
        low = np.minimum.reduceat(table("low")[cell.order], cell.starts)
        high = np.maximum.reduceat(table("high")[cell.order], cell.starts)
        mean = np.clip(cell.mean(means, n), low, high)
        apart, varies, variables = means - mean[cell.index], high > low, list(origins)
        products = np.empty((cell.count, len(variables), len(variables)))
        for i, j in product(range(len(variables)), repeat=2):
            covariance = self.column(f"cov_{variables[min(i, j)]}_{variables[max(i, j)]}", kept)
            sums = cell.sum(np.nan_to_num(covariance) * (n - 1) + n * apart[:, i] * apart[:, j])
            products[:, i, j] = np.where(varies[:, i] & varies[:, j], sums, 0)
        origin = np.array(list(origins.values()))
        cells = Cells(mean[:, -1:], products[:, -1:, -1], low[:, -1:], high[:, -1:], origin[-1:])
        if not names:
            return cells, None
        sizes = cell.sum(n)
        return cells, CovariateCells.centring(names, origin[:-1], mean[:, :-1], products, sizes)


class Query:
    """One response, its covariates and its keys, under plain names that suit every engine.

    The response is y. If it is counted, y is the rate: `events` over `denominator`.
    """

    def __init__(self, frame: Any, request: Request, response: Response) -> None:
        self.alias = {name: f"k{index}" for index, name in enumerate(request.keys)}
        self.by, self.response = request.by, response
        self.variables: dict[str, Covariate | Response] = {
            **{f"x{at}": each for at, each in enumerate(request.formula.covariates)},
            "y": response,
        }
        names = {alias: variable.column for alias, variable in self.variables.items()}
        if response.companions:
            names["denominator"] = response.companions[0]
        dtypes, at = frame.collect_schema().dtypes(), request.positions
        raw = frame.select(
            **{key: nw.nth(at[name]) for name, key in self.alias.items()},
            **{key: _numbers(nw.nth(at[name]), dtypes[at[name]]) for key, name in names.items()},
        )
        # Engines count NaN as a value, and rank it highest.
        given = reduce(and_, [~nw.col(key).is_null() & ~nw.col(key).is_nan() for key in names])
        if len(names) == 1:
            self.frame = raw.with_columns(_Y.fill_nan(None))
        else:
            self.frame = raw.with_columns(**{k: nw.when(given).then(nw.col(k)) for k in names})
        # Not the frame without nulls: DuckDB finds no rows so, in Parquet that lacks statistics.
        self._measured = raw.filter(given)
        self.faults: list[counts.Fault] = []
        if response.is_counted:
            self.faults = counts.faults(response, nw.col("events"), nw.col("denominator"))
            self.frame, self._measured = self._rates(self.frame), self._rates(self._measured)
        self._ranked: dict[Term, Aggregates | None] = {}

    def _rates(self, frame: Any) -> Any:
        """Return the frame with y as events over denominator, and null in any faulty row."""
        denominator = nw.col("denominator") if self.response.companions else nw.lit(1, nw.Float64)
        sound = ~reduce(or_, [fault.found for fault in self.faults])
        return frame.with_columns(events=_Y, denominator=denominator).with_columns(
            y=nw.when(sound).then(nw.col("events")) / nw.when(sound).then(nw.col("denominator"))
        )

    def summarised(self) -> tuple[Aggregates, dict[str, float]]:
        """Return the aggregates of each variable less a typical value, and those values."""
        frame, extra, origins = self.frame, {"rows": nw.len()}, {}
        heads = [collected(frame.select(list(self.variables)).head(FIRST_ROWS))]
        if heads[0]["y"].is_null().all():
            heads.append(collected(self._measured.select(list(self.variables)).head(FIRST_ROWS)))
        for alias, variable in self.variables.items():
            typed, transform = nw.col(alias), variable.transform
            usable = typed.abs() < validity.LARGEST_VALUE
            value = typed
            if transform is not None:
                usable &= transform.accepts(typed)
                frame = _with_transformed(frame, nw.when(usable).then(typed), transform, alias)
                value = nw.col(f"z_{alias}")
            shifted, origins[alias] = _shifted(value, _sorted_values(heads[-1][alias], transform))
            if transform is not None or not frame.implementation.is_polars():
                shifted = nw.when(usable).then(shifted)  # some raise on an infinite variance
                extra |= {f"least_{alias}": typed.min(), f"most_{alias}": typed.max()}
            frame = frame.with_columns(shifted.alias(f"z_{alias}"))
        if self.response.is_counted:
            y, t = (nw.when(~_Y.is_null()).then(nw.col(name)) for name in ("events", "denominator"))
            summed = counts.summands(self.response, y, t, _x_log_y)
            faulty = {
                f"fault{at}": nw.when(fault.found).then(fault.values)
                for at, fault in enumerate(self.faults)
            }
            frame = frame.with_columns(**summed, **faulty)
            extra |= {name: nw.col(name).sum() for name in summed}
            extra |= {name: nw.col(name).max() for name in faulty}
        return self._aggregated(frame, extra), origins

    def ranked(self, blocks: Term) -> Aggregates | None:
        """Return the aggregates of midranks within `blocks`.

        The result is None if the engine cannot rank within the levels as they are read here.
        """
        if blocks not in self._ranked:
            ranks = {
                f"z_{alias}": self._rank(alias, "average", blocks).cast(nw.Float64)
                for alias in self.variables
            }
            aggregates = self._aggregated(self._complete.with_columns(**ranks), {})
            sound = aggregates.are_levels((*self.by, *blocks), self.alias)
            self._ranked[blocks] = aggregates if sound else None
        return self._ranked[blocks]

    def middles(self, term: Term) -> Aggregates | None:
        """Return each group's two middle values, by rank: engines' own medians are approximate.

        The result is None if the engine's groups are not the levels as they are read here.
        """
        keys = [self.alias[name] for name in (*self.by, *term)]
        frame = self._complete.with_columns(
            at=self._rank("y", "max", term), size=_Y.count().over(keys)
        )
        twice, size = 2 * nw.col("at").cast(nw.Int64), nw.col("size")
        frame = frame.with_columns(
            low=nw.when(twice >= size).then(_Y), high=nw.when(twice > size).then(_Y)
        )
        summary = {"n": nw.len(), "low": nw.col("low").min(), "high": nw.col("high").min()}
        # Every key, so that one that is blank here but not in the engine shows.
        aggregates = self._grouped(frame, tuple(self.alias), summary)
        return aggregates if aggregates.are_levels((*self.by, *term), self.alias) else None

    def _rank(self, alias: str, method: Any, within: Term) -> Any:
        keys = [self.alias[name] for name in (*self.by, *within)]
        ranks = nw.col(alias).rank(method)
        return ranks.over(keys) if keys else ranks

    @cached_property
    def _complete(self) -> Any:
        """The rows that have every value, with text keys trimmed as levels are."""
        frame = self._measured.drop_nulls()
        for key, dtype in frame.collect_schema().items():
            column = nw.col(key)
            if dtype in (nw.String, nw.Categorical):
                frame = frame.with_columns(column.cast(nw.String).str.strip_chars(_SPACES))
                frame = frame.filter(~column.is_in(["", "NaN", "nan"]))
            elif dtype.is_float():
                frame = frame.filter(~column.is_nan())
        return frame

    def _aggregated(self, frame: Any, extra: Mapping[str, Any]) -> Aggregates:
        """Group by every key, for the count, means, covariances, extremes and any `extra`."""
        summary = {"n": nw.col("z_y").count(), **extra}
        for v in self.variables:
            z = nw.col(f"z_{v}")
            summary |= {f"mean_{v}": z.mean(), f"cov_{v}_{v}": z.var()}
            summary |= {f"low_{v}": z.min(), f"high_{v}": z.max()}
        for v, w in combinations(self.variables, 2):
            summary[f"cov_{v}_{w}"] = nw.cov(f"z_{v}", f"z_{w}")
        return self._grouped(frame, tuple(self.alias), summary)

    def _grouped(self, frame: Any, names: Term, summary: Mapping[str, Any]) -> Aggregates:
        grouped = frame.group_by([self.alias[name] for name in names]).agg(**summary)
        aggregates = collected(grouped.head(limits.CELLS.most + 1))
        limits.CELLS.check(aggregates.height, "This formula")
        return Aggregates(
            {name: encode(aggregates[self.alias[name]], name) for name in names}, aggregates
        )


def _numbers(column: Any, dtype: Any) -> Any:
    """Return an expression for a column as floats.

    Text comes here only as yes and no. Any other word becomes infinite.
    """
    if dtype == nw.Float32:
        return column.cast(nw.String).cast(nw.Float64)  # so that 0.1 stays a decimal
    if dtype.is_numeric():
        return column.cast(nw.Float64)
    word = column.cast(nw.String).str.strip_chars(_SPACES).str.to_lowercase()
    number: Any = nw.when(~word.is_in(list(MISSING)) & ~word.is_null()).then(np.inf)
    for words, meaning in (counts.YES, 1.0), (counts.NO, 0.0):
        number = nw.when(word.is_in(list(words))).then(meaning).otherwise(number)
    return number.cast(nw.Float64)


def _x_log_y(x: Any, y: Any) -> Any:
    """Return an expression for x log(y) that is 0 at y = 0, where x must be 0 too."""
    return x * nw.when(y > 0).then(y).otherwise(1.0).log()


def _with_transformed(frame: Any, y: Any, transform: Transform, alias: str) -> Any:
    """Return the frame with the transformed `y` as a further column, 'z_' + alias."""
    name = f"z_{alias}"
    if transform.name != "asin":
        inner = y + transform.shift if transform.shift else y
        value = inner.sqrt() if transform.base is None else inner.log(transform.base)
        return frame.with_columns(value.alias(name))
    # Narwhals has no arcsine.
    native = frame.with_columns(root=(y / transform.divisor).sqrt()).to_native()
    if frame.implementation.is_polars():
        native = native.with_columns(pl.col("root").arcsin().alias(name))
    elif frame.implementation.is_duckdb():
        native = native.project(f"*, asin(root) AS {name}")
    else:
        native = native.selectExpr("*", f"asin(root) AS {name}")
    return nw.from_native(native).drop("root")


def has_arcsine(frame: Any) -> bool:
    """Whether `_with_transformed` knows how to ask this frame's engine for an arcsine."""
    kind = frame.implementation
    return bool(kind.is_polars() or kind.is_duckdb() or kind.is_spark_like())


def _sorted_values(column: pl.Series, transform: Transform | None) -> Array:
    """Return a column's usable values, transformed and sorted; a single 0 if it has none."""
    values = column.to_numpy()
    values = values[np.abs(values) < validity.LARGEST_VALUE]
    if transform is not None:
        values = transform.forward(values[transform.accepts(values)])
    return np.sort(values) if values.size else np.zeros(1)


def _shifted(value: Any, first_values: Array) -> tuple[Any, float]:
    """Return an expression for `value` less a middle value, and that middle value.

    This does in an engine what `cells.centred` does in memory. `first_values` are sorted.
    """
    origin = float(first_values[first_values.size // 2])
    shifted = value - origin
    places = int(decimal_places(first_values[:, None])[0])
    quartile_range = (
        first_values[-1 - first_values.size // 4] - first_values[first_values.size // 4]
    )
    # Recovering decimals costs time, and matters only if the leading digits are constant.
    if places and abs(origin) > 100 * quartile_range:
        shifted = (
            nw.when(value.round(places) == value).then(shifted.round(places)).otherwise(shifted)
        )
    return shifted, origin
