"""`ttest`: Welch's or Student's test of two groups, or the t test of pairs or one group."""

from functools import cache

import numpy as np

from groupwise.analyses.running.analysis import Analysis
from groupwise.analyses.two_groups.result import Tested, findings_of
from groupwise.analyses.two_groups.sides import Sides
from groupwise.analyses.two_groups.wilcoxon import tests_of
from groupwise.checks.residuals import means_are_near_normal
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, NotApplicableError
from groupwise.findings import Change, Findings, Note
from groupwise.findings.notes import doubt, info
from groupwise.findings.numbers import p_phrase
from groupwise.model.linear.diagnostics import ppcc
from groupwise.model.t_tests import Difference
from groupwise.request.options import Options

#: A spread below this share of the values is what rounding leaves of none.
_ROUNDING = 1e-13


def analyse(sample: Sample, options: Options) -> Findings:
    """Test one sample's two groups, pairs or single group by their means."""
    sides = Sides(sample, options, "A t test")
    return findings_of(sides, by_means(sides))


def by_means(sides: Sides) -> Tested:
    """Return the t test that suits the formula and the option 'equal_variances'."""
    name, found = _difference(sides)
    lower, upper = sides.kept(*found.limits(sides.tail))
    g_lower, g, g_upper = found.hedges_g(sides.against, sides.tail)
    row = {
        "difference": found.estimate,
        "se": found.se,
        "lower": lower,
        "upper": upper,
        "statistic": found.t(sides.against),
        "df": found.df,
        "p": found.p(sides.against, sides.options.side),
        "g": g,
        **dict(zip(("g_lower", "g_upper"), sides.kept(g_lower, g_upper), strict=True)),
    }
    own = sides.p_values(found.p)
    notes = _of_shape(sides, own) + _of_pooling(sides, own)
    if sides.is_paired:
        message = (
            "g is in standard deviations of the differences: do not set it beside an unpaired g."
        )
        notes.append(info("paired-g", message))
    return Tested(name, ("difference", "lower", "upper"), row, found.p, found.limits, notes)


def _difference(sides: Sides) -> tuple[str, Difference]:
    """Return the name of the test, and the difference with its error."""
    sample, pooled = sides.sample, sides.options.equal_variances
    if pooled and (sides.is_paired or not sides.factor):
        raise BadInputError("'equal_variances' is for two independent groups. Leave it out.")
    if sides.is_paired:
        one, other = sides.matched
        _require_spread(one.size > 1, np.ptp(one - other) > _ROUNDING * np.abs(one).max())
        return "Paired t test", Difference.of_one(one - other)
    if not sides.factor:
        mean, n, ss = sides.one_group_less_value()
        _require_spread(n.item() > 1, ss.any())
        sd = float(np.sqrt(ss / (n - 1)).item())
        return "One-sample t test", Difference(mean, sd / n.item() ** 0.5, n.item() - 1, sd)
    cells, n = sample.cells.single, sample.layout.n
    _require_spread(n.sum() > 2 if pooled else n.min() > 1, cells.ss.any())
    difference = float(np.subtract(*cells.mean[sides.order]))
    if pooled:
        return "Student's t test", Difference.pooled(difference, n, cells.ss)
    return "Welch's t test", Difference.unpooled(difference, n, cells.ss)


def _require_spread(has_enough: object, varies: object) -> None:
    if not has_enough:
        raise NotApplicableError(
            "A t test needs at least two values in each group, or two pairs. With one value in "
            "one group only, set 'equal_variances'."
        )
    if not varies:
        raise NotApplicableError(
            "The values, or their differences, do not vary, so a t test has no error. Use wilcoxon."
        )


def _first_to_change(own: list[float], others: list[float], alpha: float) -> tuple[float, float]:
    """Return the two p-values of the first claim on which two tests disagree, or else the first."""
    pairs = list(zip(own, others, strict=True))
    return next(((p, other) for p, other in pairs if (p < alpha) != (other < alpha)), pairs[0])


def _of_shape(sides: Sides, own: list[float]) -> list[Note]:
    """Check that the errors are normal. If not, doubt a conclusion that ranks do not share."""
    sample, options = sides.sample, sides.options
    if not sample.has_rows:
        message = (
            "This was not checked for outliers or skew. A table of means has no single values."
        )
        return [info("not-checked", message)]
    is_matched = sides.is_paired or not sides.factor
    parts = [np.subtract(*sides.matched)] if is_matched else sides.groups(sample.measured())
    varied = [(part - part.mean()) / part.std() for part in parts if np.ptp(part)]
    residuals = np.concatenate(varied)
    if means_are_near_normal(residuals, min(part.size for part in parts)):
        return []
    if not ppcc(residuals, options.seed, 2 * options.alpha).p < options.alpha:
        return []
    against = cache(tests_of(sides))
    test = against(sides.against)
    p, by_ranks = _first_to_change(
        own, sides.p_values(lambda value, side: against(value).p(side)), options.alpha
    )
    finding = f"The {'differences' if sides.is_paired else 'values'} are skewed, or have outliers."
    could_agree = by_ranks < options.alpha or test.smallest_p < 2 * sides.tail
    if (p < options.alpha) == (by_ranks < options.alpha) or not could_agree:
        outcome = (
            "By ranks the conclusion is the same." if could_agree else "They are too few for ranks."
        )
        return [info("non-normal", f"{finding} {outcome}")]
    message = (
        f"{finding} Wilcoxon's test concludes otherwise ({p_phrase(by_ranks)}, in place of "
        f"{p_phrase(p)}): use wilcoxon, or take logarithms."
    )
    return [doubt("non-normal", message)]


def _of_pooling(sides: Sides, own: list[float]) -> list[Note]:
    """Doubt a pooled test whose finding Welch's test does not share, where spreads differ."""
    sample, options = sides.sample, sides.options
    if not options.equal_variances or sample.layout.n.min() < 2:
        return []
    cells, n = sample.cells.single, sample.layout.n
    welch = Difference.unpooled(float(np.subtract(*cells.mean[sides.order])), n, cells.ss)
    variances = cells.ss / (n - 1)
    p, other = _first_to_change(own, sides.p_values(welch.p), options.alpha)
    # Within a factor of 2 in variance, the two tests differ only by their df.
    if variances.max() < 2 * variances.min() or (p < options.alpha) == (other < options.alpha):
        return []
    message = (
        f"The two groups differ in spread, and Welch's test concludes otherwise "
        f"({p_phrase(other)}, in place of {p_phrase(p)})."
    )
    return [doubt("unequal-variances", message, (), Change(options={"equal_variances": False}))]


ANALYSIS = Analysis(analyse, without_factor=("one group",))
