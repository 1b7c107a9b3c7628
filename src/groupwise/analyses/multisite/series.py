"""The fit of a whole series, and the comparison of its treatments."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress, product

import numpy as np

from groupwise.analyses.compare import compared
from groupwise.analyses.multisite.formulas import environments, series_formula
from groupwise.analyses.multisite.reading import checks_named, part_of
from groupwise.analyses.multisite.trials import Trials, average_errors, trials_have
from groupwise.arrays import Array
from groupwise.comparisons.links import Link
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, TooLargeError, first_sentence, listed, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.tables import Table
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of
from groupwise.model.design.structure import require_two_levels
from groupwise.model.design.terms import level_named, term_named
from groupwise.model.stability.measures import linked_sets
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES


class Series:
    """One response in a series of trials. `given` is a sample from `reading.read`."""

    def __init__(self, given: Sample, options: Options) -> None:
        self.given, self.options, layout = given, options, given.layout
        if layout.count(options.across) < 2:
            raise NotApplicableError(
                f"There is only one trial, as all rows have the same {quoted(options.across)}. "
                "Check 'across'; or, for one trial, use report."
            )
        require_two_levels(layout, given.formula.treatments)
        #: The same rows, without any column of `across` or of blocks that has one value.
        self.sample = part_of(given, np.arange(layout.total))
        self.across = tuple(name for name in options.across if name in self.sample.formula.factors)
        self.factor = self._factor()
        self.name, self.procedure = term_name(self.factor), PROCEDURES[options.test]
        self.trials = Trials(given, options.across, self.factor, options.alpha)
        what = f"a level of {self.name!r}, which 'checks' must name"
        named = (level_named(each, self.trials.levels, what) for each in checks_named(options))
        self.checks = list(dict.fromkeys(named))
        #: Whether each level is that of one factor, so that the rows of Y can err independently.
        self.is_one_factor = len(self.factor) == 1
        self.link = Link.of(given.response.transform)
        #: The kinds of trial that treatments interact with: site, year, and both together.
        self.kinds = environments(self.across)
        self.fit = self._fitted()

    def _factor(self) -> Term:
        formula = self.given.formula
        if self.options.factor is None:
            return formula.treatments
        treatments = replace(formula, factors=formula.treatments)
        return formula.term(term_named(treatments, self.options.factor, "factor"))

    def _fitted(self) -> Fit:
        """Return the fit. If sites and years cannot be told apart, trials stand for both."""
        try:
            return self._fit_of_kinds()
        except NotApplicableError:
            if len(self.kinds) == 1:
                raise
            self.kinds = [self.across]
            return self._fit_of_kinds()

    def _fit_of_kinds(self) -> Fit:
        sample, asked = self.sample, self.options
        formula = series_formula(sample.formula, sample.layout, self.across, self.kinds)
        options = Options(
            method="reml",
            test=asked.test,
            control=self.checks[0] if self.procedure.routine == "control" else None,
            df_method=asked.df_method,
            alpha=asked.alpha,
            seed=asked.seed,
        )
        fit = fit_of(sample.with_formula(formula), options)
        try:
            fit.tests  # noqa: B018 (which fits the model, and so raises whatever that raises)
        except TooLargeError as error:
            raise TooLargeError(
                f"{first_sentence(str(error))} Analyse fewer trials or levels at a time, or give "
                "'across' one column that names each trial."
            ) from None
        except NotApplicableError as error:  # its remedy names terms that the user did not write
            raise NotApplicableError(
                f"{first_sentence(str(error))} Check that the values are true replicates, and "
                "that the trials have enough levels in common."
            ) from None
        return fit

    @cached_property
    def comparison(self) -> Findings:
        """The tables, notes and charts of `compare`."""
        return compared(self.fit, self.factor, (), self.procedure)

    @cached_property
    def order(self) -> Array:
        """The number of each level, from the highest mean to the lowest."""
        number = {level: at for at, level in enumerate(self.trials.levels)}
        return np.array([number[level] for level in self.comparison.tables["groups"]["level"]])

    def in_units(self, values: Array) -> Array:
        """Return means on the scale of the analysis in the data's own units."""
        return self.link.shown(values) if self.link else values

    @cached_property
    def groups(self) -> Table:
        """The means of `compare`, with each level's number of trials and per cent of the checks."""
        groups = self.comparison.tables["groups"]
        means = self.in_units(groups["mean"])
        standard = means[np.isin(groups["level"], self.checks)].mean() if self.checks else np.nan
        groups = groups.with_columns(
            trials=np.count_nonzero(self.trials.n, axis=1)[self.order],
            percent=100 * means / (standard if standard > 0 else np.nan),
        )
        return groups.shown_as(headings={"level": self.name, "percent": "% of checks"})

    @cached_property
    def summary(self) -> Table:
        estimates = self.fit.means(self.factor, ()).families[0].estimates
        _, sed, lsd = average_errors(estimates, self.options.alpha)
        return Table.of("Precision of the series", trials=len(self.trials.names), sed=sed, lsd=lsd)

    @cached_property
    def components(self) -> Table:
        return self.fit.tables["components"].without("level")

    def notes(self) -> Iterator[Note]:
        """Yield the notes on what the model leaves out, and on what the trials cannot show."""
        layout, across = self.sample.layout, self.across
        if constant := [name for name in self.options.across if name not in across]:
            message = f"{quoted(constant)} has one value, so the results hold for that one alone."
            yield info("terms-dropped", message)
        if len(across) == 2 and len(self.kinds) == 1:
            message = (
                f"There are too few trials to tell the effects of {listed(across)} apart. So each "
                "trial is taken as independent, and differences may seem surer than they are."
            )
            yield caution("terms-dropped", message)
        elif len(across) == 2 and layout.count(across) in map(layout.count, self.kinds[:2]):
            inner, outer = sorted(across, key=lambda name: -layout.count([name]))
            message = (
                f"No {inner} is repeated in another {outer}, so the effects of {inner} include "
                f"those of {term_name(across)}."
            )
            yield info("not-repeated", message)
        yield from self._unlinked()
        if self.checks and np.isnan(self.groups["percent"]).all():
            message = "The checks have no positive mean, so there are no per cents of it."
            yield info("no-percent", message)

    def _unlinked(self) -> Iterator[Note]:
        """Yield a doubt if some treatments differ only between trials that nothing links."""
        sets, layout = linked_sets(self.trials.n > 0), self.sample.layout
        if sets.any():
            apart = list(compress(self.trials.names, sets != np.bincount(sets).argmax()))
            message = (
                f"{trials_have(apart)} no {self.name} in common with the rest, so "
                "differences between their levels are mixed up with those between the trials. "
                "Check the labels, or analyse each set of trials on its own."
            )
            yield doubt("unlinked-trials", message)
            return
        for term, kind in product(self.fit.design.treatment_terms, self.kinds):
            if layout.count(term + kind) == layout.count(term):
                name, where = term_name(term), term_name(kind)
                message = (
                    f"Each {name} lies in only one {where}, so the effects of the two cannot be "
                    f"told apart, and the test of {name} means little. Leave it out of the formula."
                )
                yield doubt("unlinked-trials", message, [name])
                return
