"""Welch's test and the means that go with it: a one-way layout whose variances are not pooled."""

from functools import cached_property

import numpy as np

from groupwise.data.cells import Cells
from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Error, Fit, Means, Method
from groupwise.fits.classical.mean_squares import grand_mean
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.linear.residual_strata import Stratum, residual_strata
from groupwise.model.linear.welch import separate_estimates, welch_test
from groupwise.request.formula import RESIDUAL, Term, term_name
from groupwise.request.procedures import Procedure

TEST_COLUMNS = "term df test statistic error_term error_df p"


class WelchFit(Fit):
    """The one-way analysis in which each mean is weighted by n / s^2 of its own group.

    Welch (1951), Biometrika 38, 330-336; `welch_test` has the statistic.
    """

    title = "Welch's test"
    in_words = "by Welch's test"
    assumes = Assumption.NORMAL_ERRORS
    usual_test = "games-howell"

    @property
    def methods(self) -> list[Method]:
        words = "Welch's test, which does not assume equal variances"
        return [Method(words, "Welch (1951), Biometrika 38, 330-336")]

    @cached_property
    def tests(self) -> Table:
        return _welch_table(self.design, self.sample.cells)

    @property
    def notes(self) -> list[Note]:
        n, notes = self.design.layout.n, _of_constant_level(self.design, self.sample.cells)
        # A rule of thumb. Calibration gives 9.6% at a nominal 5% for groups of 2, 4, 7 and 12.
        if n.size < 3 or n.min() >= max(5, n.size):
            return notes
        message = "With groups this small for their number, Welch's test tends to reject too often."
        return [*notes, caution("small-groups", message)]

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        if procedure and procedure.variance != "groups" and procedure.routine != "control":
            raise NotApplicableError(
                f"{procedure.title} pools the variances, and method 'welch' does not. "
                f"Use test {self.usual_test!r}, or method 'mean'."
            )
        return unpooled_means(self.design, self.sample.cells, factor, [])

    @cached_property
    def strata(self) -> list[Stratum]:
        """The residuals, with each group's scaled to one spread, so that only shape is judged."""
        sample, cells = self.sample, self.sample.cells.single
        sd = np.sqrt(cells.ss / np.maximum(sample.layout.n - 1, 1))
        stretch = np.divide(sd.mean(), sd, out=np.ones(sd.size), where=sd > 0)
        cell = sample.rows.cell.index
        means = cells.mean[cell] + cells.origin
        values = means + (sample.measured() - means) * stretch[cell]
        return residual_strata(sample.with_values(values, sample.response), self.design)


def unpooled_means(design: Design, cells: Cells, factor: Term, notes: list[Note]) -> Means:
    """Return one-way means that each have their own variance, for the Games-Howell test.

    Their overall test is Welch's, where that is defined.
    """
    estimates, notes = separate_estimates(design, cells), notes + _of_constant_level(design, cells)
    if factor != design.formula.factors:
        raise NotApplicableError(
            "The Games-Howell test needs a one-way layout. Leave out 'factor' and 'within'."
        )
    try:
        tests = _welch_table(design, cells).take(slice(1))
    except NotApplicableError as error:
        tests = Table.from_rows("", TEST_COLUMNS, [{"term": term_name(factor)}])
        notes.append(caution("no-overall-test", f"There is no overall test. {error}"))
    # Calibration gives 5.4% at a nominal 5% for groups of 6, and 10.8% for 2, 4, 7 and 12.
    if estimates.n.min() < 6:
        message = "With fewer than 6 values in a group, the Games-Howell test may reject too often."
        notes.append(caution("small-groups", message))
    families = [Family({}, np.arange(design.layout.size), estimates)]
    return Means(factor, (), families, tests, Error(), grand_mean(cells, design.layout.n), notes)


def _of_constant_level(design: Design, cells: Cells) -> list[Note]:
    """Say which levels have no spread, and so are taken as known exactly."""
    labels = design.layout.labels(design.formula.factors, np.flatnonzero(cells.single.ss == 0))
    message = f"{quoted(labels)} has no spread, so its mean is taken as exact, and gives no df."
    return [info("constant-group", message)] if labels else []


def _welch_table(design: Design, cells: Cells) -> Table:
    f, df, error_df = welch_test(design, cells)
    tested = {
        "term": term_name(design.formula.factors),
        "df": df,
        "test": "F",
        "statistic": f,
        "error_term": RESIDUAL,
        "error_df": error_df,
        "p": float(f_sf(f, df, error_df)),
    }
    caption = "Welch's analysis of variance, which does not assume equal variances"
    return Table.from_rows(caption, TEST_COLUMNS, [tested, {"term": RESIDUAL, "df": error_df}])
