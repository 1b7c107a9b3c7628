"""One dispersion for all rows, where each row has its own true rate, gives large rows too much say.

Then the richest block, the most abundant level or the largest total decides, and tests are too
bold. Williams (1982), Appl. Statist. 31, 144-148.
"""

from dataclasses import replace

import numpy as np

from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.weighing import sensitivity, weighed
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Change
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.model.glm.residuals import CountResiduals
from groupwise.model.glm.tallies import clumping_for

#: Rows whose means or totals have a smaller coefficient of variation weigh nearly alike.
_UNEVEN = 0.3
#: Slight overdispersion does harm where they differ, so slight evidence of it must do.
_SUSPICIOUS = 0.1
#: Twice the log-likelihood ratio at which one dispersion is plainly the better account.
_AGAINST = -2.0


def as_clumped(fit: Fit) -> list[Analysis]:
    """Return the same analysis with the option dispersion='clumped'."""
    options, change = (
        replace(fit.options, dispersion="clumped"),
        Change(options={"dispersion": "clumped"}),
    )
    return sensitivity("allowing for clumps", lambda: refitted(fit, fit.sample, options), change)


def of_clumping(claims: Claims) -> list[Failed]:
    """Check overdispersed rows that differ widely in their means, or for proportions in totals."""
    fit, counts = claims.fit, claims.fit.counts
    assert counts is not None
    if fit.options.dispersion == "clumped" or not counts.estimates_dispersion:
        return []
    if not chi2_sf(counts.residual_df * counts.dispersion, counts.residual_df) < _SUSPICIOUS:
        return []
    if not fit.sample.rows_at_hand:
        raise NotApplicableError("The rows stay in their engine; report and check fetch them.")
    residuals, sizes = counts.residuals, fit.sample.rows.sizes
    assert sizes is not None
    x = residuals.clump_size[~np.isnan(residuals.room)]
    if not x.size or x.std() <= _UNEVEN * x.mean() or (ratio := _support(residuals)) < _AGAINST:
        return []
    is_by_size = sizes.std() >= _UNEVEN * sizes.mean()
    what = fit.sample.response.companions[0] if is_by_size else "abundance"
    concern = Concern(
        "uneven-rows" if is_by_size else "clumped",
        f"the rows vary more than chance allows, and differ widely in {what}",
        fit.terms_of_interest,
        "With one dispersion, the largest may then count for too much.",
        Strength.of(float(chi2_sf(max(ratio, 0), 1)), fit.options.alpha),
    )
    return weighed(concern, claims, as_clumped(fit))


def _support(residuals: CountResiduals) -> float:
    """Return twice the log-likelihood ratio of clumping over one dispersion phi.

        sum (1 - h) [log(phi) - log(1 + c x)]

    Pearson's residuals are taken as normal, with leverages h. Both phi and c make X^2 equal to its
    df, so the sums of squares cancel.
    """
    free = ~np.isnan(residuals.room)
    squares, room, x = (
        residuals.pearson[free] ** 2,
        residuals.room[free],
        residuals.clump_size[free],
    )
    c = clumping_for(squares, x, room.sum())
    return float(room @ np.log(squares.sum() / room.sum() / (1 + c * x)))
