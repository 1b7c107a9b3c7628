"""`contrasts`: planned and polynomial contrasts among marginal means."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from groupwise.analyses.running.analysis import Analysis
from groupwise.arrays import Array
from groupwise.checks import claims
from groupwise.checks.comparing import notes_for_comparing
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.links import Link
from groupwise.comparisons.notes import of_scale
from groupwise.comparisons.separation import WIDE_GAP, SeparatedEstimates, endless
from groupwise.data.sample import Sample
from groupwise.data.validity import in_subset
from groupwise.distributions._classical import t_isf, t_sf
from groupwise.errors import BadInputError, NotApplicableError, quoted
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Rule, Strip
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of, needs_of
from groupwise.model.design.terms import factor_and_within, level_named
from groupwise.model.estimates import Estimates
from groupwise.reading.columns.levels import as_numbers, label
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options, Weights

_DEGREES = ("linear", "quadratic", "cubic", "quartic")


def analyse(sample: Sample, options: Options) -> Findings:
    """Test contrasts of the chosen factor, with the notes of the checks that bear on it."""
    fit = fit_of(sample, options)
    factor, within = factor_and_within(fit.design, options)
    findings = contrasts_of(fit, factor, within)
    questions = [WhichContrasts(factor, within, options)]
    findings.notes += notes_for_comparing(fit, factor, within, questions)
    return findings


class WhichContrasts(claims.AmongMeans):
    """Which of the contrasts in the option 'weights' are significant?"""

    def put_to(self, analysis: claims.Analysis) -> claims.Answers:
        if analysis.means_of is None:
            return claims.NO_ANSWERS
        is_polynomial, found = isinstance(self.options.weights, str), {}
        for family in analysis.means_of(self.factor, self.within, None):
            names, weights = _weights(self.options.weights, family.estimates.levels, "a level")
            rows = _table("", names, weights, family.estimates, self.options).rows()
            # A trend that is straight on one scale is curved on another.
            for row in rows[:1] if is_polynomial and analysis.on_other_scale else rows:
                subject = f"the contrast {row['contrast']!r}"
                if is_polynomial:
                    subject = f"the {row['contrast']} trend in {self.term}"
                if row["p"] is not None:
                    found[subject + self.place(family)] = claims.Claim(
                        row["p"], np.sign(row["statistic"])
                    )
        return claims.Answers.of(found)


def contrasts_of(fit: Fit, factor: Term, within: Term) -> Findings:
    """Test the contrasts in the option 'weights' among `factor`, at each level of `within`."""
    sample, options, means = fit.sample, fit.options, fit.means(factor, within)
    name = term_name(means.factor)
    notes = means.notes + of_scale(fit.scale.transform)
    adjustment = ADJUSTMENTS[options.adjust or "none"]
    link = Link.of(fit.scale.transform)
    on_scale = f" on the {link.words} scale" if link and link.of_model else ""
    caption = (
        f"Contrasts of {sample.response.label} among {name}{on_scale}, with {adjustment.title}"
    )
    tables, labels = [], []
    for family in means.families:
        what = f"a level of {name!r}{in_subset(family.within)}"
        names, weights = _weights(options.weights, family.estimates.levels, what)
        table = _table(caption, names, weights, family.estimates, options)
        if link and link.of_model and not isinstance(options.weights, str):
            table = _with_ratios(table, weights, link)
        tables.append(table.led_by(family.within))
        labels += [", ".join([*family.within.values(), contrast]) for contrast in names]
    table = stacked(tables)
    if adjustment.level is None:
        message = "A stepwise adjustment has no intervals: the limits are for each contrast alone."
        notes.append(info("unadjusted-limits", message))
    if np.isnan(table["p"]).any():
        notes.append(
            caution(
                "untested-contrast",
                "A contrast or its error cannot be estimated, and is left empty.",
            )
        )
    intervals = np.column_stack([table["lower"], table["estimate"], table["upper"]])
    intervals[np.isinf(table["estimate"])] = np.nan
    panel = Strip(
        labels,
        "Contrast",
        "Estimate",
        intervals=intervals,
        marked=table["p"] < options.alpha,
        rules=[Rule(0)],
    )
    words = f"{caption}, and {100 * (1 - options.alpha):g}% limits. Filled points are significant."
    return Findings(
        "Contrasts", {"contrasts": table}, notes, {"contrasts": Chart(words, lambda: [panel])}
    )


def _table(
    caption: str, names: list[str], weights: Array, estimates: Estimates, options: Options
) -> Table:
    """Test each row w of `weights` by t = w'm / se(w'm), where m holds the means.

    Under separation, t is the signed root of the rise in deviance instead. So it is near
    separation, if Wald's t misses a contrast that the deviance finds.
    """
    # Estimable if the weights sum to zero within each class of comparable means.
    classes = estimates.classes[:, None] == np.unique(estimates.classes)
    balanced = np.abs(weights @ classes).max(axis=1) <= 1e-9 * np.abs(weights).sum(axis=1)
    estimable = np.where(balanced, 1, np.nan)
    variance, df = estimates.of_contrasts(weights)
    estimate, se = weights @ estimates.mean * estimable, np.sqrt(variance) * estimable
    adjustment = ADJUSTMENTS[options.adjust or "none"]
    tests = max(int(np.isfinite(se).sum()), 1)
    level = adjustment.level(options.alpha, tests) if adjustment.level else options.alpha
    t = estimate / se
    if isinstance(estimates, SeparatedEstimates):
        separated = balanced & (
            np.abs(weights) @ estimates.hidden > 1e-9 * np.abs(weights).max(axis=1)
        )
        t[separated] = [
            estimates.profile.t_by_deviance(row @ estimates.rows) for row in weights[separated]
        ]
        t[separated & (t == 0)] = np.nan  # infinities of opposite sign say nothing
        estimate[separated] = np.where(np.isnan(t[separated]), np.nan, endless(t[separated]))
        se[separated] = np.nan
    critical = t_isf(level / 2, df)
    lower, upper = estimate - critical * se, estimate + critical * se
    if isinstance(estimates, SeparatedEstimates):
        is_wide = np.abs(estimate) > WIDE_GAP * np.maximum(weights, 0).sum(axis=1)
        near = is_wide & np.isfinite(se) & ((weights != 0) @ estimates.sparse)
        is_one_pair = weights.shape[1] == 2 and estimates.understated.any()
        for at in np.flatnonzero((near & (np.abs(t) < critical)) | is_one_pair):
            row = weights[at] @ estimates.rows
            if (
                abs(by_deviance := estimates.profile.t_by_deviance(row)) > critical[at]
                or is_one_pair
            ):
                t[at] = by_deviance
                lower[at], upper[at] = estimates.limits_of(row[None], critical[[at]]).ravel()
    return Table.of(
        caption,
        contrast=names,
        estimate=estimate,
        se=se,
        lower=lower,
        upper=upper,
        statistic=t,
        df=df * estimable,
        p=adjustment(2 * t_sf(np.abs(t), df)),
    )


def _with_ratios(table: Table, weights: Array, link: Link) -> Table:
    """Add the ratio of each contrast's positive side to its negative side.

    The weights are scaled to sum to 1 on each side, so their size does not matter.
    """
    ends = np.array([table["estimate"], table["lower"], table["upper"]])
    ratio, lower, upper = link.ratios(ends / np.maximum(weights, 0).sum(axis=1))
    ratios = {"ratio": ratio, "ratio_lower": lower, "ratio_upper": upper}
    return table.with_columns(**ratios).shown_as(
        [*ratios, "estimate"], {"ratio": link.ratio_heading}, hidden=["lower", "upper"]
    )


def _weights(given: Weights, levels: Sequence[str], what: str) -> tuple[list[str], Array]:
    """Return the contrasts' names, and a row of weights for each, from the user's option."""
    if isinstance(given, str) and given == "polynomial":
        return _polynomials(levels)
    if not (
        isinstance(given, Mapping) and given and all(isinstance(w, Mapping) for w in given.values())
    ):
        raise BadInputError(
            "'weights' takes 'polynomial', or named contrasts such as "
            "{'A against B': {'A': 1, 'B': -1}}."
        )
    weights = np.zeros((len(given), len(levels)))
    for row, (name, by_level) in zip(weights, given.items(), strict=True):
        for level, weight in by_level.items():
            if not (isinstance(weight, Real) and np.isfinite(float(weight))):
                raise BadInputError(f"The weight of {level!r} in {name!r} must be a number.")
            row[list(levels).index(level_named(label(level), levels, what))] += float(weight)
        if not row.any() or abs(row.sum()) > 1e-9 * np.abs(row).sum():
            fault = f"sum to {row.sum():.6g}" if row.any() else "are all zero"
            raise BadInputError(
                f"The weights of {name!r} {fault}, but a contrast's must sum to zero with some "
                "on each side. For thirds, write 1/3, or scale to whole numbers."
            )
    return [str(name) for name in given], weights


def _polynomials(levels: Sequence[str]) -> tuple[list[str], Array]:
    """Return orthonormal polynomials in the levels' values, up to the quartic, with names.

    Each has a positive leading coefficient, so a positive linear contrast is a rise.
    """
    numbers = as_numbers(levels)
    if len(levels) < 2:
        raise NotApplicableError(
            "A polynomial contrast needs at least two levels. Leave out 'within'."
        )
    if None in numbers or len(set(numbers)) < len(levels):
        raise NotApplicableError(
            f"Polynomial contrasts need levels that are distinct numbers, to know their spacing, "
            f"and these are {quoted(levels)}. Write them as plain numbers, or give planned weights."
        )
    x = np.array(numbers, dtype=float)
    degree = min(len(levels) - 1, len(_DEGREES))
    basis, triangle = np.linalg.qr(
        np.vander((x - x.mean()) / np.ptp(x), degree + 1, increasing=True)
    )
    return list(_DEGREES[:degree]), (basis * np.sign(np.diag(triangle))).T[1:]


ANALYSIS = Analysis(analyse, needs_of)
