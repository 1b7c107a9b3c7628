"""The committee's table: a row for each level and a column for each site, year or trial."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from groupwise.analyses.multisite.series import Series
from groupwise.arrays import Array
from groupwise.data.validity import subset_words
from groupwise.errors import capitalised, listed
from groupwise.findings.glossary import COLUMNS, Column
from groupwise.findings.numbers import decimals_for
from groupwise.findings.tables import Lettered, Table, View
from groupwise.model.stability.measures import Additive, linked_sets
from groupwise.output.display import ABOUT_RANGES, compact_letters
from groupwise.request.formula import Term

#: A dash stands for a level that was not grown there, and a dagger marks a check.
_ABSENT, _CHECK = "\u2013", "\u2020"


class Place(NamedTuple):
    """One column: a trial, or all the trials of a site or a year. NaN marks what it lacks."""

    name: str
    trials: int
    means: Array
    mean: float
    cv: float
    lsd: float


def places(series: Series, term: Term) -> list[Place]:
    """Return a column for each level of a term of `across`, in any order that the user stated."""
    trials, source, keys = series.trials, series.given.source, []
    for name in term:
        levels = series.given.layout.factors[name].levels
        order = list(source.in_stated_order(name, levels) or levels)
        keys.append([order.index(level) for level in trials.places[name]])
    which = np.unique(np.transpose(keys), axis=0, return_inverse=True)[1].ravel()
    found = []
    for chosen in (np.flatnonzero(which == at) for at in range(which.max() + 1)):
        y, cv = trials.means[:, chosen], trials.column("cv")[chosen]
        means = Additive.of(y).means
        sets = linked_sets(~np.isnan(y))
        if sets.any():  # nothing puts such trials on one scale, so each level has its own average
            means = np.where(np.isnan(y).all(axis=1), np.nan, _row_means(y))
        found.append(
            Place(
                " ".join(trials.places[name][chosen[0]] for name in term),
                chosen.size,
                means,
                trials.column("mean")[chosen].mean(),
                _row_means(cv[None]).item(),
                trials.errors[2, chosen[0]] if chosen.size == 1 else np.nan,
            )
        )
    return found


def _row_means(table: Array) -> Array:
    """Return the mean of the known values in each row; NaN where there are none."""
    known = (~np.isnan(table)).sum(axis=1)
    return np.asarray(np.nansum(table, axis=1) / np.where(known, known, np.nan))


def _text(value: float, decimals: int, letters: str = "", absent: str = "") -> Lettered | None:
    if not np.isfinite(value):
        return Lettered(absent) if absent else None
    if decimals > 7 or abs(value) >= 1e12:
        return Lettered(f"{value:.3e}", letters)
    return Lettered(f"{round(value, decimals) + 0.0:.{decimals}f}", letters)


def _decimals(series: Series) -> int:
    """Return the decimals that show the standard error of a difference to two figures."""
    means = series.groups["mean"]
    errors = series.in_units(means + series.summary["sed"]) - series.in_units(means)
    return max(decimals_for(errors) or 0, 0)


def committee_table(series: Series, term: Term, in_full: bool = True) -> Table:
    """Return the table by the levels of `term`. With no term it has only the series' means.

    Unless it is `in_full`, it leaves each level's per cent and number of trials to another table.
    """
    groups, decimals, alpha = series.groups, _decimals(series), series.options.alpha
    shown, is_plain = places(series, term) if term else [], series.link is None
    total = len(series.trials.names)
    whole = Place(
        "Mean",
        total,
        groups["mean"],
        _row_means(groups["mean"][None]).item(),
        _row_means(series.trials.column("cv")[None]).item(),
        series.summary["lsd"].item(),
    )
    every = [*shown, whole]
    closing = {
        "Mean": [_text(series.in_units(np.array(p.mean)).item(), decimals) for p in every],
        "CV (%)": [_text(p.cv if is_plain else np.nan, 1) for p in every],
        f"LSD ({alpha:g})": [_text(p.lsd if is_plain else np.nan, decimals) for p in every],
    }
    if any(place.trials > 1 for place in shown):
        closing["Trials"] = [_text(place.trials, 0) for place in every]
    closing = {name: cells for name, cells in closing.items() if any(cells)}

    columns: dict[str, list[str | None]] = {"level": [*groups["level"], *closing]}
    own, blank = {}, [None] * len(closing)

    def add(key: str, heading: str, cells: list[Lettered | None]) -> None:
        columns[key], own[key] = list(cells), Column(heading, "text", "")

    for at, place in enumerate(shown):
        key, means = place.name, series.in_units(place.means[series.order])
        while key in COLUMNS or key in columns:
            key += "_trial"
        cells = [_text(mean, decimals, absent=_ABSENT) for mean in means]
        add(key, place.name, cells + [row[at] for row in closing.values()])
    lettered = zip(series.in_units(groups["mean"]), _letters(series), strict=True)
    cells = [_text(mean, decimals, letters, "n.e.") for mean, letters in lettered]
    add("mean", "Mean", cells + [row[-1] for row in closing.values()])
    if in_full and not np.isnan(groups["percent"]).all():
        marks = [_CHECK if level in series.checks else "" for level in groups["level"]]
        cells = [_text(each, 0, mark) for each, mark in zip(groups["percent"], marks, strict=True)]
        add("percent", "% of checks", cells + blank)
    if in_full and (groups["trials"] < total).any():
        add("trials", "Trials", [*(_text(count, 0) for count in groups["trials"]), *blank])

    footnote = " ".join(_footnote(series, shown, list(closing)))
    if "percent" in columns:
        footnote += f" {_CHECK}: a check."
    view = View(headings={"level": series.name}, footnote=footnote, closing=len(closing))
    return replace(Table.of(_caption(series, term), own, **columns), view=view)


def _letters(series: Series) -> list[str]:
    """Return each level's letters; or, for a test against one check, a star if it differs."""
    groups, pairs = series.groups, series.comparison.tables["pairs"]
    if series.fit.options.control is None:
        return [compact_letters(each) for each in groups["letters"]]
    differing = set(pairs["level"][pairs["differ"].astype(bool)])
    return ["*" * (level in differing) for level in groups["level"]]


def _caption(series: Series, term: Term) -> str:
    sample = series.given
    what = f"{f'{series.link.typical} of' if series.link else 'mean'} {sample.response.column}"
    subset = f", for {subset_words(sample.subset)}" if sample.subset else ""
    trials = f"{len(series.trials.names):,} trials"
    return f"{capitalised(what)} by {listed([series.name, *term])}, in {trials}{subset}."


def _footnote(series: Series, shown: list[Place], closing: list[str]) -> Iterator[str]:
    groups, control = series.groups, series.fit.options.control
    test = f"({series.comparison.title}, alpha {series.options.alpha:g})."
    if control is not None:
        yield f"Means marked * differ significantly from {control} {test}"
    else:
        yield f"Means that share a letter do not differ significantly {test}"
    if any("-" in compact_letters(each) for each in groups["letters"]):
        yield ABOUT_RANGES
    if any(np.isnan(place.means).any() for place in shown):
        yield f"{_ABSENT}: no mean in that column's trials."
    if np.isnan(groups["mean"]).any():
        yield "n.e.: not estimable."
    if (groups["trials"] < len(series.trials.names)).any():
        yield "Means are adjusted for the trials that a level was not in."
    if series.link:
        yield f"Tests are on {series.given.response.label}, so no LSD or CV is given."
        return
    if "CV (%)" in closing:
        yield "The CV is from each trial's own residual, and is averaged over trials."
    if any(name.startswith("LSD") for name in closing):
        yield "The LSD is an average, for one pair chosen beforehand."
