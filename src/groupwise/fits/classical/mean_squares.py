"""The base of the fits by means, ranks and ranges, which test terms against mean squares."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.tables import Table
from groupwise.fits import design_notes, error_notes
from groupwise.fits.base import Error, Fit, Means, Method
from groupwise.fits.marginal_notes import notes_on_means, terms_behind
from groupwise.model.linear.marginal import Marginals
from groupwise.model.linear.variation import Variation, by_means
from groupwise.request.formula import Term
from groupwise.request.procedures import Procedure


class MeanSquareFit(Fit):
    """A fit in which each term's error is the combination of mean squares that matches it.

    The combination comes from the expected mean squares, and its df from Satterthwaite (1946),
    Biometrics Bulletin 2, 110-114. A subclass supplies the cells and the table of tests.
    """

    @property
    @abstractmethod
    def cells(self) -> Cells:
        """The summaries by cell of what is analysed: the values, or their ranks."""

    @property
    @abstractmethod
    def _tests_by_row(self) -> Table:
        """The table of tests in the design's order of rows, for each response in turn."""

    @cached_property
    def variation(self) -> Variation:
        """The mean square of each term, and the error that it is tested against."""
        return by_means(self.design, self.cells, self.options.ss_type, self.options.restricted)

    @cached_property
    def _errors_of_means(self) -> Variation:
        """The mean squares behind the standard errors of means.

        With random terms they are always of type III and the unrestricted model, whatever the
        overall tests use.
        """
        options = self.options
        if self.design.random_terms and (options.restricted or options.ss_type != 3):
            return by_means(self.design, self.cells)
        return self.variation

    @property
    def _responses(self) -> list[str]:
        return [self.sample.response.label]

    @cached_property
    def tests(self) -> Table:
        """The table of tests as a split plot is printed: each error below the terms it tests."""
        design = self.design
        rows = list(range(len(design.terms)))
        if self.options.ss_type != 1:
            rows.sort(key=lambda row: design.place_in_table(design.terms[row]))
        starts = len(design.names) * np.arange(len(self._responses))
        return self._tests_by_row.take(np.add.outer(starts, [*rows, design.residual_row]).ravel())

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"tests": self.tests}
        if self.design.random_terms:
            names = [self.design.names[row] for row in self.variation.expectations.random_rows]
            tables["components"] = Table.of(
                "Variance components",
                term=names * len(self._responses),
                variance=self.variation.components.T.ravel(),
            )
        return tables

    @cached_property
    def _model_notes(self) -> list[Note]:
        """The notes on the design and on the errors, which every subclass gives."""
        on_errors = error_notes.of_errors(self.variation, self._responses)
        return design_notes.of_design(self.design, self.options) + on_errors

    @property
    def _methods_of_errors(self) -> list[Method]:
        """The sentence for Methods on how errors were chosen, if any term is random."""
        if not self.design.random_terms:
            return []
        words = (
            "Each term was tested against the error given by its expected mean square in the "
            "unrestricted model, with approximate df where needed"
        )
        return [Method(words, "Satterthwaite (1946), Biometrics Bulletin 2, 110-114")]

    def error_of(self, term: Term) -> Error:
        return self._error(self.variation, term)

    def _error(self, variation: Variation, term: Term) -> Error:
        row, errors = self.design.terms.index(term), variation.errors
        residual = variation.ms[-1].item() if variation.df[-1] else np.nan
        return Error(errors.variance[row].item(), errors.df[row].item(), residual=residual)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        return self._marginal_means(factor, within, self._errors_of_means, self.notes)

    def _marginal_means(
        self, factor: Term, within: Term, errors: Variation, notes: list[Note]
    ) -> Means:
        """Return the marginal means of `factor`, with standard errors from `errors`."""
        marginals = Marginals.of(self.design, factor, within)
        if not errors.ms[errors.expectations.usable].any():
            raise NotApplicableError(
                "The formula fits every value exactly, so there is no error to judge differences "
                "by. Check that the rows are true replicates; for ranks, use test 'dunn'."
            )
        terms = terms_behind(self.design, factor, within)
        return Means(
            factor,
            within,
            marginals.families(self.cells, errors),
            self._tests_by_row.take(np.array([self.design.terms.index(term) for term in terms])),
            self._error(errors, terms[-1]),
            grand_mean(self.cells, self.design.layout.n),
            notes_on_means(self, marginals, notes),
        )


def grand_mean(cells: Cells, n: Array) -> float:
    """Return the mean of all values of one response, from its cells and their sizes `n`."""
    return float((n @ cells.mean / n.sum() + cells.origin).item())


def f_table(caption: str, variation: Variation, untested: Array | None = None) -> Table:
    """Return the analysis of variance table. `untested` marks rows that get no F.

    F = MS / error MS
    partial eta^2 = df F / (df F + error df)
    partial omega^2 = df (F - 1) / (df (F - 1) + N)
    """
    design, responses = variation.design, variation.ms.shape[1]
    f = variation.f if untested is None else np.where(untested[:, None], np.nan, variation.f)
    df, error_df = variation.df[:, None], np.where(np.isnan(f), np.nan, variation.errors.df)
    excess = df * (f - 1)
    omega = excess / (excess + design.layout.total)
    if design.random_terms:  # omega squared assumes one error for all terms
        omega[:] = np.nan
    is_tested = ~np.isnan(f).T.ravel()
    error_names = np.tile(variation.expectations.error_names, responses)
    return Table.of(
        caption,
        term=design.names * responses,
        df=np.tile(variation.df, responses),
        ss=np.nan_to_num(variation.ms * df).T.ravel(),
        ms=variation.ms.T.ravel(),
        test=np.where(is_tested, "F", np.array(None)),
        statistic=f.T.ravel(),
        error_term=np.where(is_tested, error_names, np.array(None)),
        error_df=error_df.T.ravel(),
        p=f_sf(f, df, error_df).T.ravel(),
        partial_eta_squared=(df * f / (df * f + error_df)).T.ravel(),
        partial_omega_squared=omega.T.ravel(),
    )


def type_in_words(ss_type: int) -> str:
    """Return a phrase such as "type III sums of squares"."""
    return f"type {('I', 'II', 'III')[ss_type - 1]} sums of squares"
