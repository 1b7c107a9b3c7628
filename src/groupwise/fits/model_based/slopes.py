"""The covariates of a model-based fit: their slopes, their lines, and the notes on adjusting."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.links import Link
from groupwise.comparisons.separation import hidden_levels
from groupwise.distributions._classical import t_isf, t_sf
from groupwise.errors import listed
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table, stacked
from groupwise.fits.model_based.families import ResponseFamily
from groupwise.model.mixed.fixed import Effect
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Term, term_name

#: A level has next to no data this many standard deviations from its own mean of a covariate.
_BEYOND_THE_DATA = 3


@dataclass(frozen=True)
class Slopes:
    """The slopes of a fitted model that has at least one covariate."""

    family: ResponseFamily

    @cached_property
    def table(self) -> Table:
        """Each slope with its limits and test; one for each level where slopes differ."""
        return stacked(self._table_of(e) for e in self.family.model.fixed.effects if e.covariate)

    def _table_of(self, effect: Effect) -> Table:
        assert effect.covariate is not None
        model, estimator, scale = self.family.model, self.family.estimator, self.family.scale
        term = model.fixed.slopes[effect.covariate].design.nesting.with_parents(effect.factors)
        rows, known = model.fixed.slope_rows(effect.covariate, term)
        variance, df = (np.where(known, each, np.nan) for each in estimator.slope_precision(rows))
        subject = f"Slopes{scale.after_a_test}"
        if (link := Link.of(scale.transform)) and link.of_model:
            subject = f"Slopes on the {link.words} scale"
            known = ~np.isnan(variance)  # a separated slope is infinite
        return slopes_table(
            subject,
            effect.name,
            model.design.layout.labels(term) if term else None,
            np.where(known, rows @ estimator.slopes, np.nan),
            Precision(variance, df),
            model.options.alpha,
        )

    def parallel(self, covariate: str) -> FTest | None:
        """Return the F test of giving each treatment its own slope; None if there is none."""
        model = self.family.model
        own = [Effect(term, covariate) for term in model.design.treatment_terms]
        columns = model.fixed.added_slopes(own, self.family.records)
        return self.family.estimator.test_of_added(columns) if columns.size else None

    def lines(self, covariate: str) -> tuple[Array, Array]:
        """Return each treatment's mean at the covariate's mean, and its slope; NaN if unknown."""
        model = self.family.model
        term = model.design.treatment_factors
        (family,) = self.family.estimated_means(model.fixed.factors.marginals(term))
        means = family.estimates
        has_mean = (means.classes == 0) & ~hidden_levels(means)
        rows, has_slope = model.fixed.slope_rows(covariate, term)
        return (
            np.where(has_mean, means.mean + means.origin, np.nan),
            np.where(has_slope, rows @ self.family.estimator.slopes, np.nan),
        )

    def notes_on_adjusting(self, factor: Term, p: Mapping[str, float]) -> Iterator[Note]:
        """Yield what a reader of the adjusted means of `factor` must know. `p` is by term."""
        model, name = self.family.model, term_name(factor)
        yield info("covariate-adjusted", f"Means are adjusted to {listed(self.family.centres)}.")
        for covariate in model.fixed.slopes:
            if self._lies_apart(covariate, factor):
                message = (
                    f"Some levels of {name!r} have no values of {covariate!r} near its mean, "
                    "so their adjusted means extend the line beyond their own data."
                )
                yield caution("extrapolated", message, [name])
        for effect in model.fixed.effects:
            differ = p.get(effect.name, np.nan) < model.options.alpha
            if effect.covariate and set(effect.factors) & set(factor) and differ:
                message = (
                    f"The slopes {effect.name!r} differ ({p_phrase(p[effect.name])}), so these "
                    f"differences hold only at the mean of {effect.covariate!r}. The fitted lines "
                    "show the rest."
                )
                yield caution("separate-slopes", message, [name])

    def _lies_apart(self, covariate: str, factor: Term) -> bool:
        """Return whether the covariate's overall mean lies beyond the data of some level."""
        layout = self.family.model.design.layout
        means, ss = self.family.records.by_level(covariate, layout.partition(factor))
        df = layout.total - means.size
        return bool(np.abs(means).max() ** 2 * df > _BEYOND_THE_DATA**2 * ss)


def slopes_table(
    subject: str,
    term: str,
    levels: list[str] | None,
    estimate: Array,
    precision: Precision,
    alpha: float,
) -> Table:
    """Return the table of one term's slopes, each with t limits. `subject` begins the caption."""
    se, df = np.sqrt(precision.variance), precision.df
    margin = t_isf(alpha / 2, df) * se
    return Table.of(
        f"{subject}, with {100 * (1 - alpha):g}% limits",
        term=term,
        level=levels,
        estimate=estimate,
        se=se,
        lower=estimate - margin,
        upper=estimate + margin,
        df=df,
        p=2 * t_sf(np.abs(estimate / se), df),
    )
