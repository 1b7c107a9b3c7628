"""How the errors of a model go together: independently, or by variance components."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import term_named
from groupwise.model.mixed.model import Structure
from groupwise.request.formula import RESIDUAL, Term, term_name
from groupwise.request.options import Options


class Covariance:
    """The covariance of a model's errors. This base class is the simplest: V = sigma^2 I."""

    is_independent: ClassVar[bool] = True
    #: Whether it needs single rows, as their errors go together.
    is_correlated: ClassVar[bool] = False
    #: The options that it adds to those of its fit.
    own_options: ClassVar[tuple[str, ...]] = ()

    def __init__(self, sample: Sample, as_written: Design, options: Options) -> None:
        self.sample, self.as_written, self.options = sample, as_written, options

    @cached_property
    def repeated(self) -> Term:
        """The factor over whose levels errors go together, such as time."""
        return ()

    @cached_property
    def design(self) -> Design:
        """The design as this covariance reads it."""
        return self.as_written

    @cached_property
    def variance_term(self) -> Term:
        """The term whose levels have each their own residual variance; empty if all share one."""
        named = self.options.variances
        return () if named is None else term_named(self.design.formula, named, "variances")

    @cached_property
    def structure(self) -> Structure:
        """The sources of variance, as the REML solver takes them."""
        design, term = self.design, self.variance_term
        levels = design.layout.labels(term) if term else []
        return Structure(
            design.layout.n,
            {term_name(each): design.layout.partition(each) for each in design.random_terms},
            design.layout.partition(term),
            tuple(f"{RESIDUAL} in {level}" for level in levels) or (RESIDUAL,),
        )


class VarianceComponents(Covariance):
    """V = sum_k sigma_k^2 Z_k Z_k' + R, for random terms k and a diagonal R.

    R has one variance, or one for each level of the option 'variances'.
    """

    is_independent = False
    own_options: ClassVar[tuple[str, ...]] = ("df_method", "variances")

    @cached_property
    def design(self) -> Design:
        """The design, in which a random term with one row in each level is the residual itself."""
        if self.options.ss_type != 3 or self.options.restricted:
            raise NotApplicableError(
                "REML gives type 3 tests of the unrestricted model. "
                "Leave out 'ss_type' and 'restricted'."
            )
        design = self.as_written
        formula, layout = design.formula, design.layout
        single = [term for term in design.random_terms if layout.count(term) == layout.total]
        if not single:
            return design
        formula = replace(formula, error_terms=(*formula.error_terms, *single))
        return Design.of(formula, layout, self.options.random)
