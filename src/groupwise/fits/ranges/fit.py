"""The analysis by ranges: each mean square is replaced by a squared mean range (Eklund 1966)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Change, Note, Section
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.tables import Table
from groupwise.fits.base import Error, Means, Method, Scale
from groupwise.fits.classical.mean_squares import MeanSquareFit
from groupwise.fits.error_notes import sampled
from groupwise.fits.ranges.worksheet import worksheet_sections, worksheet_table
from groupwise.model.design.structure import factor_named
from groupwise.model.linear.expectations import Expectations
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.linear.variation import Variation
from groupwise.model.ranges.analysis import SIMULATIONS, MeanRanges, by_ranges
from groupwise.request.formula import Term
from groupwise.request.procedures import BASIS_REFERENCES, Procedure

#: Standard errors by which a mean range may fall short of what normal data would give. Normal
#: data exceed the first about one time in ten, so it counts only where means disagree; they
#: hardly ever exceed the second.
_SUSPECT, _INVALID = 1.3, 3.0
#: A mean range that gives this share of the standard deviation is near enough, however sure
#: the shortfall is in a large sample. It is a judgement.
_HARMLESS_SHARE = 0.9
#: Ranges that keep a smaller share of the residual's df get a caution. It is a judgement.
_EFFICIENT_SHARE = 0.6
_BY_MEANS = Change(options={"method": "mean"})


class RangeFit(MeanSquareFit):
    """The analysis of variance with each sigma estimated as sqrt(m) mean range / c.

    The ranges are of means of m values, and c is Patnaik's scale factor. A main effect is tested by
    the studentized range q, and a term that has its own sigma by F.
    """

    title = "Analysis by ranges"
    basis = "range"
    in_words = "by ranges"
    own_options = ("unequal", "p_method=simulation", "ranges")

    @property
    def cells(self) -> Cells:
        self.sample.require_rows(self.title)
        return self.sample.cells

    @cached_property
    def _ranges(self) -> MeanRanges:
        return by_ranges(self.design, self.cells, self.options)

    @cached_property
    def variation(self) -> Variation:
        return self._ranges.variation

    @cached_property
    def _errors_of_means(self) -> Variation:
        """The range estimates, combined as in the unrestricted model with type III expectations."""
        unrestricted = Expectations.of(LinearModel.of(self.design), 3, False)
        return replace(self.variation, expectations=unrestricted)

    @property
    def _simulated(self) -> bool:
        return self.options.p_method == "simulation"

    @cached_property
    def _tests_by_row(self) -> Table:
        ranges, variation = self._ranges, self.variation
        tested = ~np.isnan(ranges.statistic)

        def where_sigma(values: Array | list[float]) -> Array:
            return np.where(ranges.has_sigma, values, np.nan)

        return Table.of(
            "Each error from a mean range",
            term=self.design.names,
            df=np.where(ranges.has_sigma, variation.df, ranges.full_df),
            mean_range=where_sigma(ranges.mean_ranges),
            c=where_sigma([estimator.constants.c for estimator in ranges.estimators]),
            sigma=where_sigma(np.sqrt(variation.ms.ravel())),
            test=np.where(tested, np.where(ranges.by_q, "q", "F"), np.array(None)),
            means=ranges.means,
            statistic=ranges.statistic,
            error_term=np.where(tested, variation.expectations.error_names, np.array(None)),
            error_df=variation.errors.df.ravel(),
            p=ranges.simulated_p(self.options.seed) if self._simulated else ranges.approximate_p(),
        )

    @property
    def tables(self) -> dict[str, Table]:
        return super().tables | {"worksheet": worksheet_table(self._ranges, self.cells)}

    @property
    def sections(self) -> Sequence[Section]:
        plain = list(super().tables.values())
        return [Section("", plain), *worksheet_sections(self._ranges, self.cells)]

    @property
    def methods(self) -> list[Method]:
        return [Method("ranges", BASIS_REFERENCES["range"]), *self._methods_of_errors]

    @property
    def scale(self) -> Scale:
        return replace(super().scale, after_a_test=" with the error from ranges")

    def _error(self, variation: Variation, term: Term) -> Error:
        """Return a term's error, with the mean range behind it if it rests on just one."""
        error = super()._error(variation, term)
        row = variation.expectations.error_row(self.design.terms.index(term))
        if row is None:
            return error
        ranges = self._ranges
        return replace(error, mean_range=ranges.mean_ranges[row], estimator=ranges.estimators[row])

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        if procedure and procedure.variance == "groups":
            raise NotApplicableError(
                f"The {procedure.title} needs each group's variance, and has no form on ranges. "
                "Use method 'mean'."
            )
        return super().means(factor, within)

    @cached_property
    def notes(self) -> list[Note]:
        notes = self._model_notes + self._notes_on_ranges()
        if self._simulated:
            notes.append(sampled(SIMULATIONS, "simulated normal data sets", self.options.seed))
        return notes

    def _notes_on_ranges(self) -> list[Note]:
        """Return the notes on where range tests are liberal or wasteful, or 'ranges' was idle."""
        ranges, options, notes = self._ranges, self.options, []
        if ranges.unequal and options.unequal == "unweighted":
            message = (
                "The unweighted range test ignores the unequal sizes, and rejects too often: 11% "
                "at a nominal 5% for sizes from 4 to 10, and 33% for 2 to 15."
            )
            notes.append(doubt("unweighted", message, (), Change(options={"unequal": "weighted"})))
        residual = self.design.residual_row
        kept, drawn_on = self.variation.df[residual], ranges.estimators[residual].full_df
        if drawn_on < ranges.full_df[residual]:
            message = (
                f"Ranges take their error from {drawn_on:,} of the residual's "
                f"{ranges.full_df[residual]:,} df, and leave out interactions that the formula "
                "pools with it. If those exist, p-values by ranges are too small."
            )
            if self._unconfirmed:
                notes.append(doubt("range-error", message, self._unconfirmed, _BY_MEANS))
            else:
                notes.append(caution("range-error", f"{message} Means find no less."))
        notes += self._notes_on_tails()
        if kept < _EFFICIENT_SHARE * drawn_on:
            message = (
                f"Ranges keep only {kept:,.1f} of the residual's {drawn_on:,} df here, and long "
                "ranges lean hard on normality. Method 'mean' uses all of the data."
            )
            notes.append(caution("range-efficiency", message))
        if options.ranges is not None:
            name = factor_named(self.design.formula, options.ranges, "ranges")
            if not any(name in estimator.along for estimator in ranges.estimators):
                message = (
                    f"No table has {name!r} as a side, so the option 'ranges' changed nothing."
                )
                notes.append(info("ranges-unused", message))
        return notes

    @cached_property
    def _unconfirmed(self) -> list[str]:
        """The terms that are significant by ranges but not by means."""
        alpha, design = self.options.alpha, self.design
        by_means = dict(zip(design.names, self._ranges.ordinary.p.ravel(), strict=True))
        names = design.terms_of_interest
        return [name for name in names if self.p[name] < alpha and not by_means[name] < alpha]

    def _notes_on_tails(self) -> list[Note]:
        """Doubt the tests if the mean range understates sigma, as it does with heavy tails."""
        shortfall = self._ranges.shortfall
        message = (
            "A few groups hold the extreme values, as happens with heavy tails, so the mean range "
            f"gives only {shortfall.share:.0%} of the error's standard deviation. Range tests then "
            "reject too often."
        )
        if shortfall.z > _INVALID and shortfall.share < _HARMLESS_SHARE:
            return [doubt("heavy-tails", message, (), _BY_MEANS)]
        if shortfall.z > _SUSPECT and self._unconfirmed:
            message += f" Means do not confirm the test of {quoted(self._unconfirmed)}."
            return [doubt("heavy-tails", message, self._unconfirmed, _BY_MEANS)]
        return []
