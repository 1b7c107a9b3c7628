"""What a paper shows of each level, from the tables of its comparison."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from groupwise.analyses.charts.observed import axis_label, observed_sds, shown_per
from groupwise.arrays import Array
from groupwise.data.ranks import quantiles, sorted_within
from groupwise.data.sample import Sample
from groupwise.findings.tables import Table
from groupwise.findings.traits import Centre, Spread, Typical
from groupwise.fits.base import Fit
from groupwise.request.formula import Term


class Kind(NamedTuple):
    """Which centre and which spread are shown for each level."""

    centre: Centre
    spread: Spread


def has_own_medians(groups: Table) -> bool:
    """Whether `groups` comes from Peto's test, which has Kaplan-Meier medians and no means."""
    return "mean" not in groups.columns


def kind_shown(fit: Fit, groups: Table, spread: str) -> Kind:
    """Choose the centre and spread that suit the fit, given the `spread` that was asked for.

    A standard error or deviation belongs to a mean on the scale on which it was found, so ranks get
    medians with quartiles, and back-transformed means get confidence limits.
    """
    kind = Kind("mean", "sd" if spread == "sd" else "se")
    if has_own_medians(groups):
        kind = Kind("median", "none")
    elif fit.scale.ranks is not None:
        kind = Kind("median", "quartiles" if fit.sample.rows_at_hand else "none")
    elif "back_mean" in groups.columns:
        kind = Kind("back", "limits")
    return kind._replace(spread="none") if spread == "none" else kind


def typical(
    fit: Fit, factor: Term, within: Term, tables: Mapping[str, Table], spread: str
) -> Typical:
    """Return the centre, spread and letters of each group of within + factor, in layout order."""
    sample, term = fit.sample, within + factor
    columns = sample.layout.columns(term)
    names = map(":".join, zip(*(columns[name] for name in factor), strict=True))
    rows = list(zip(*(columns[name] for name in within), names, strict=True))
    place = {row: at for at, row in enumerate(_rows(tables["groups"], within))}
    groups = tables["groups"].take(np.array([place[row] for row in rows]))
    kind, unknown = kind_shown(fit, groups, spread), np.full(len(rows), np.nan)
    if kind.centre == "mean":
        value, precision = groups["mean"], groups["se"]
        margin = observed_sds(sample, term) if kind.spread == "sd" else precision
        lower, upper = value - margin, value + margin
    else:
        if kind.centre == "back":
            lower, value, upper = (groups[f"back_{end}"] for end in ("lower", "mean", "upper"))
        elif has_own_medians(groups):
            lower, value, upper = unknown, in_own_units(sample, groups["median"]), unknown
        elif sample.rows_at_hand:
            lower, value, upper = _quartiles(sample, term)
        else:
            lower, value, upper = unknown, in_own_units(sample, sample.medians(term)), unknown
        lower, value, upper = (each * shown_per(sample) for each in (lower, value, upper))
        with np.errstate(invalid="ignore"):
            precision = (upper - lower) / 2
        if not np.isfinite(
            value
        ).any():  # every median is beyond a limit, but a quartile may not be
            precision = np.where(np.isfinite(upper), upper, lower) / 10
    if kind.spread == "none":
        lower = upper = unknown
    letters = [each or "" for each in groups["letters"]]
    if fit.options.control is not None:
        pairs = tables["pairs"].take(tables["pairs"]["differ"].astype(bool))
        differing = set(_rows(pairs, within))
        letters = ["*" if row in differing else "" for row in rows]
    return Typical(*kind, rows, value, lower, upper, precision, letters)


def _quartiles(sample: Sample, term: Term) -> tuple[Array, Array, Array]:
    """Return each group's quartiles in the data's units, infinite beyond a reporting limit.

    One that is interpolated between '<1' and 40 need not be below 1. Such a median is unknown, and
    such a quartile is put as far from the median as it could be.
    """
    parts, limits = sample.row_groups(term), sample.censoring
    ordered = in_own_units(sample, sorted_within(sample.ordinal, parts))

    def of(values: Array) -> Array:
        return quantiles(values, parts.sizes, 0.25, 0.5, 0.75).T

    found = of(ordered)
    lower, median, upper = found
    if limits is None:
        return lower, median, upper
    floor, ceiling = in_own_units(sample, np.array([limits.floor, limits.ceiling]))
    at_most, at_least = of(np.maximum(ordered, floor)), of(np.minimum(ordered, ceiling))
    may_pass_floor = np.isneginf(found) & (at_most > floor)
    may_pass_ceiling = np.isposinf(found) & (at_least < ceiling)
    return (
        np.where(may_pass_ceiling[0], at_least[0], lower),
        np.where(may_pass_floor[1] | may_pass_ceiling[1], np.nan, median),
        np.where(may_pass_floor[2], at_most[2], upper),
    )


def own_name(sample: Sample) -> str:
    """Return the name of the response in the data's own units, before any transformation."""
    return sample.response.column if sample.response.transform else axis_label(sample)


def in_own_units(sample: Sample, values: Array) -> Array:
    """Undo any transformation of the response. Values beyond a reporting limit stay infinite."""
    transform, known = sample.response.transform, np.isfinite(values)
    if transform is None:
        return values
    return np.where(known, transform.back(np.where(known, values, 0)), values)


def _rows(table: Table, within: Term) -> list[tuple[str, ...]]:
    """Return each row's key: its levels of `within`, which lead the table, and its level."""
    names = [*list(table.columns)[: len(within)], "level"]
    return list(zip(*(table[name] for name in names), strict=True))
