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

#: A dispersion up to the first leaves too little to share out wrongly. More does harm where rows
#: differ, so evidence of it as slight as the second must do.
_HARMLESS, _SUSPICIOUS = 1.4, 0.1
#: The coefficient of variation of the rows' dispersions under clumping. Below the first, the two
#: models weigh the rows nearly alike; above the second, one dispersion can treble the error rate.
_UNEVEN, _VERY_UNEVEN = 0.3, 0.6
#: In those two cases, twice the log-likelihood ratio below which one dispersion is accepted. The
#: more harm a wrong choice would do, the plainer the evidence must be.
_ACCEPTED, _ACCEPTED_IF_VERY_UNEVEN = -1.0, -6.0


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
    df = counts.residual_df
    if not chi2_sf(df * counts.dispersion / _HARMLESS, df) < _SUSPICIOUS:
        return []
    if not fit.sample.rows_at_hand:
        raise NotApplicableError("The rows stay in their engine; report and check fetch them.")
    ratio, unevenness = _against_one_dispersion(counts.residuals)
    is_very_uneven = unevenness > _VERY_UNEVEN
    if unevenness < _UNEVEN or ratio < (_ACCEPTED_IF_VERY_UNEVEN if is_very_uneven else _ACCEPTED):
        return []
    sizes = fit.sample.rows.sizes
    assert sizes is not None
    is_by_size = sizes.std() >= _UNEVEN * sizes.mean()
    what = fit.sample.response.companions[0] if is_by_size else "abundance"
    if is_by_size and fit.sample.response.of_failures:
        what = "their totals"
    strength = Strength.of(float(chi2_sf(max(ratio, 0), 1)), fit.options.alpha)
    concern = Concern(
        "uneven-rows" if is_by_size else "clumped",
        f"the rows vary more than chance allows, and differ widely in {what}",
        fit.terms_of_interest,
        "With one dispersion, the largest may then count for too much.",
        Strength.SUSPECTED
        if is_very_uneven and strength.value > Strength.SUSPECTED.value
        else strength,
    )
    return weighed(concern, claims, as_clumped(fit))


def _against_one_dispersion(residuals: CountResiduals) -> tuple[float, float]:
    """Return the evidence for clumping c over one dispersion phi, and how much the two differ.

        twice the log-likelihood ratio = sum (1 - h) [log(phi) - log(1 + c x)]

    Pearson's residuals are taken as normal, with leverages h. Both phi and c make X^2 equal to its
    df, so the sums of squares cancel. The second number is the CV of 1 + c x.
    """
    free = ~np.isnan(residuals.room)
    if not free.any():
        return 0.0, 0.0
    squares, room, x = (
        residuals.pearson[free] ** 2,
        residuals.room[free],
        residuals.clump_size[free],
    )
    own = 1 + clumping_for(squares, x, room.sum()) * x
    return float(room @ np.log(squares.sum() / room.sum() / own)), float(own.std() / own.mean())
