"""How much more precisely one fit compares the treatments than another does."""

from dataclasses import replace

import numpy as np

from groupwise.errors import GroupwiseError
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted

#: A change in precision of less than this is none to speak of.
_SLIGHT = 0.05


def relative_efficiency(fit: Fit, other: Fit) -> float:
    """Return the other fit's mean variance of a difference over this one's; NaN if it has none.

    The differences are those of the treatment factor with most levels.
    """
    design = fit.design
    mains = [term for term in design.treatment_terms if not design.is_interaction(term)]
    if not mains:
        return np.nan
    factor, variances = max(mains, key=design.layout.count), []
    for each in (other, fit):
        try:
            covariance = each.means(factor, ()).families[0].estimates.covariance
        except GroupwiseError:
            return np.nan
        variances.append(np.trace(covariance) - covariance.sum() / len(covariance))
    return float(variances[0] / variances[1])


def gain_in_words(efficiency: float) -> str:
    return f"differences are as precise as with {efficiency - 1:.0%} more replicates"


def gain_from_field(fit: Fit) -> str:
    """Return the sentence on what field() gained over the formula without it, if any."""
    formula = fit.sample.formula
    if not formula.field:
        return ""
    try:
        plain = refitted(
            fit,
            fit.sample.with_formula(replace(formula, field=())),
            replace(fit.options, df_method="kenward-roger"),
        )
        efficiency = relative_efficiency(fit, plain)
    except GroupwiseError:
        return ""
    alone = "the blocks alone" if formula.block_terms or formula.error_terms else "ignoring it"
    if efficiency > 1 + _SLIGHT:
        return f"Allowing for the field gains over {alone}: {gain_in_words(efficiency)}."
    return "" if np.isnan(efficiency) else f"Allowing for the field gains nothing over {alone}."
