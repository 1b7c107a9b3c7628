"""Comparisons in several families at once, with one error rate for each or one over all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.adjust import ADJUSTMENTS, Adjustment
from groupwise.comparisons.compare import Comparison, compare, with_p
from groupwise.comparisons.margins import p_of_equivalence
from groupwise.comparisons.pairs import control_among
from groupwise.comparisons.single_step import largest_t
from groupwise.distributions._classical import t_isf, t_sf
from groupwise.errors import NotApplicableError
from groupwise.model.linear.marginal import Family
from groupwise.request.formula import Term
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure

_SIDAK = ADJUSTMENTS["sidak"]


def compare_families(
    families: Sequence[Family], factor: Term, procedure: Procedure, options: Options
) -> list[Comparison]:
    """Compare the levels of `factor` in each family.

    With family='all', t tests are adjusted as one list. Any other test is made in each of the f
    families at the level 1 - (1 - alpha)^(1 / f), and its p becomes 1 - (1 - p)^f.
    """

    def each_by(procedure: Procedure, options: Options) -> list[Comparison]:
        controls = (
            control_among(f.estimates.levels, factor, f.within, procedure, options)
            for f in families
        )
        return [
            compare(f.estimates, procedure, options, c)
            for f, c in zip(families, controls, strict=True)
        ]

    if options.family == "each" or len(families) == 1:
        return each_by(procedure, options)
    if procedure.liberal_from:
        raise NotApplicableError(
            f"{procedure.title} does not hold the error rate even in one family, so family 'all' "
            "cannot. Use test 'tukey' or 'holm'."
        )
    if procedure.routine != "t":
        # Only whether a family has any pair to test is needed of this first pass.
        count = max(
            sum(bool(np.isfinite(c.columns["p"]).any()) for c in each_by(procedure, options)), 1
        )
        assert _SIDAK.level is not None
        found = each_by(procedure, replace(options, alpha=_SIDAK.level(options.alpha, count)))
        return [with_p(c, _over_families(c.columns["p"], count), options.alpha) for c in found]
    adjustment, unadjusted = _adjustment_of(procedure, options), replace(options, adjust="none")
    found = each_by(procedure, unadjusted)
    adjusted = _as_one_list(adjustment, [c.columns["p"] for c in found])
    if adjustment.level is None:
        found = [_without_limits(comparison) for comparison in found]
    else:
        count = max(sum(np.isfinite(p).sum() for p in adjusted), 1)
        found = each_by(
            procedure, replace(unadjusted, alpha=adjustment.level(options.alpha, count))
        )
    return [with_p(c, p, options.alpha) for c, p in zip(found, adjusted, strict=True)]


def _adjustment_of(procedure: Procedure, options: Options) -> Adjustment:
    return ADJUSTMENTS[options.adjust or procedure.adjust]


def _over_families(p: Array, count: int) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(count * np.log1p(-p)))


def _as_one_list(adjustment: Adjustment, lists: Sequence[Array]) -> list[Array]:
    """Return each list of p-values, adjusted together with all the others."""
    ends = np.cumsum([p.size for p in lists])[:-1]
    return np.split(adjustment(np.concatenate(lists)), ends)


def _without_limits(comparison: Comparison) -> Comparison:
    none = np.full(comparison.first.size, np.nan)
    verdicts = replace(comparison.verdicts, critical_value=np.nan, critical_rows=[])
    columns = comparison.columns | {"lower": none, "upper": none}
    return replace(comparison, columns=columns, verdicts=verdicts)


def against_margin(
    comparisons: Sequence[Comparison], margin: float, procedure: Procedure, options: Options
) -> list[dict[str, Array]]:
    """Return, for each family, the columns that test its pairs against the margin.

    A t procedure adjusts by its own rule, and one-sided Dunnett by the multivariate t. The others
    use Bonferroni's rule, which holds whichever edge each pair lies on.
    """
    if procedure.is_stepwise:
        raise NotApplicableError(
            f"{procedure.title} has no form for a 'margin'. Use test 'tukey', 'holm' or 'dunnett'."
        )
    is_joint = options.family == "all"
    unadjusted = [_unadjusted(comparison, margin, options.side) for comparison in comparisons]
    rule = (
        _adjustment_of(procedure, options)
        if procedure.routine == "t"
        else ADJUSTMENTS["bonferroni"]
    )
    if procedure.routine == "control" and options.side != "both":
        adjusted = [_by_largest_t(comparison, margin, options) for comparison in comparisons]
    elif procedure.routine == "t" and is_joint:
        adjusted = _as_one_list(rule, unadjusted)
    else:
        adjusted = list(map(rule, unadjusted))
    if procedure.routine != "t" and is_joint:
        count = sum(bool(np.isfinite(p).any()) for p in adjusted)
        adjusted = [_over_families(p, count) for p in adjusted]
    return [
        {
            "p_equivalence": p,
            "equivalent": np.where(np.isnan(p), np.array(None), (p < options.alpha).astype(object)),
            **_limits_for_margin(comparison, options.alpha),
        }
        for comparison, p in zip(comparisons, adjusted, strict=True)
    ]


def _t_beyond(comparison: Comparison, edge: float, direction: str) -> Array:
    """Return each pair's t for lying above ('high') or below the edge."""
    t = (comparison.columns["difference"] - edge) / comparison.columns["se"]
    return np.asarray(t if direction == "high" else -t)


def _unadjusted(comparison: Comparison, margin: float, side: str) -> Array:
    def one_sided(edge: float, direction: str) -> Array:
        return t_sf(_t_beyond(comparison, edge, direction), comparison.columns["df"])

    return p_of_equivalence(one_sided, margin, side)


def _by_largest_t(comparison: Comparison, margin: float, options: Options) -> Array:
    columns, edge = comparison.columns, -margin if options.side == "high" else margin
    t, p = _t_beyond(comparison, edge, options.side), np.full(comparison.first.size, np.nan)
    if (known := ~np.isnan(t)).any():
        control, others = comparison.second[0], comparison.first[known]
        law = largest_t(comparison.estimates, others, control, 1, options.seed)
        p[known] = law.sf(t[known], columns["df"][known])
    return p


def _limits_for_margin(comparison: Comparison, alpha: float) -> dict[str, Array]:
    """Return each pair's own 1 - 2 alpha limits, which are what readers set beside a margin."""
    columns = comparison.columns
    half_width = t_isf(alpha, columns["df"]) * columns["se"]
    return {
        "margin_lower": columns["difference"] - half_width,
        "margin_upper": columns["difference"] + half_width,
    }
