"""Mean squares, however they were estimated, and the F tests and components that follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.structure import Design
from groupwise.model.linear.expectations import Expectations
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.satterthwaite import (
    TOO_FEW_TO_TEST,
    Components,
    Precision,
    collapses,
    product,
    satterthwaite,
)
from groupwise.request.formula import term_name


@dataclass(frozen=True)
class Variation:
    """The mean squares of an analysis of variance, with its F tests and variance components.

    Arrays have a row for each term and the residual, and a column for each response.
    """

    expectations: Expectations
    df: Array
    ms: Array

    @property
    def design(self) -> Design:
        return self.expectations.design

    @cached_property
    def errors(self) -> Precision:
        """The mean square and df that test each row; NaN where there is none."""
        usable = self.expectations.usable
        ms, df = np.full((2, *self.ms.shape), np.nan)
        for row, weights in enumerate(self.expectations.error_weights):
            if self.df[row]:
                parts = weights[usable, None] * self.ms[usable]
                ms[row], df[row] = satterthwaite(parts, self.df[usable])
        for row, response in np.argwhere(self.truncated):
            multiples = self.expectations.error_multiples[row, :, None]
            mended = self.components_of(response).without_negatives().precision(multiples)
            ms[row, response], df[row, response] = mended.variance.item(), mended.df.item()
        return Precision(ms, df)

    @cached_property
    def truncated(self) -> Array:
        """Which errors a negative component would spoil, so that it is taken as zero in them."""
        usable, negative = self.expectations.usable, self.components < 0
        truncated = np.zeros(self.ms.shape, dtype=bool)
        if negative.any() and not np.isnan(self.components).any():
            for row, weights in enumerate(self.expectations.error_weights):
                held = negative[self.expectations.error_multiples[row] > 0].any(axis=0)
                parts = weights[usable, None] * self.ms[usable]
                collapsed = collapses(parts, self.df[usable], TOO_FEW_TO_TEST)
                truncated[row] = held & collapsed & (self.df[row] > 0)
        return truncated

    def components_of(self, response: int) -> Components:
        """Return the variance components of the response in this column."""
        usable = self.expectations.usable
        weights = self.expectations.component_weights[:, usable]
        return Components(weights, self.ms[usable, response], self.df[usable].astype(float))

    @cached_property
    def f(self) -> Array:
        return np.asarray(self.ms / self.errors.variance)

    @cached_property
    def p(self) -> Array:
        return f_sf(self.f, self.df[:, None], self.errors.df)

    @cached_property
    def components(self) -> Array:
        """The ANOVA estimates of the variance components, a row each. They may be negative."""
        usable = self.expectations.usable
        return product(self.expectations.component_weights[:, usable], self.ms[usable])


def by_means(design: Design, cells: Cells, ss_type: int = 3, restricted: bool = False) -> Variation:
    """Return the ordinary analysis of variance, in which each mean square is SS / df."""
    model = LinearModel.of(design)
    df = model.degrees_of_freedom(ss_type)
    tested = [
        row for row, term in enumerate(design.terms) if term not in design.formula.block_terms
    ]
    if not df[tested].any():
        raise NotApplicableError(
            f"No treatment can be tested: {quoted(map(term_name, design.terms))} are "
            "confounded, so their effects cannot be told apart. Leave out one of them."
        )
    ms = model.sums_of_squares(cells, ss_type) / np.where(df > 0, df, np.nan)[:, None]
    return Variation(Expectations.of(model, ss_type, restricted), df, ms)
