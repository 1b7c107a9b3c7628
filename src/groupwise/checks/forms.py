"""A plain response that looks like small counts, yes and no, or per cents near a bound.

Its look proves nothing, as scores are whole numbers too. So it is mentioned only if the analysis
that would suit it comes to another conclusion.
"""

import re
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import Concern, Failed
from groupwise.checks.weighing import (
    on_other_scale,
    sensitivity,
    weighed,
)
from groupwise.data.sample import Sample
from groupwise.findings import Change
from groupwise.findings.notes import doubts_in
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import refitted
from groupwise.request.formula import Response, Transform

#: Counts are small if some treatment's mean is below this.
_SMALL = 10
#: Scores vary much less than counts of their size would.
_LEAST_DISPERSION, _AMPLE_DF = 0.6, 100
#: A share this near to 0 or 1 cannot vary as those in the middle do.
_NEAR = 0.1
_PER_CENT = re.compile(r"%|pct|per ?cent|perc\b|porcent|pourcent|prozent", re.IGNORECASE)
_SHARE = re.compile(r"share|prop|frac|ratio|cover|surviv|germin|anteil", re.IGNORECASE)


def of_form(claims: Claims, departs: bool) -> list[Failed]:
    """Check the look of the response. `departs` if its residuals have failed some check."""
    fit = claims.fit
    sample, response = fit.sample, fit.sample.response
    if response.transform or response.form != "value":
        return []
    values = sample.measured()
    if Assumption.NORMAL_ERRORS not in fit.assumes or values.min() < 0:
        return []
    name, is_whole = response.column, bool((values == np.rint(values)).all())
    terms = fit.terms_of_interest
    if is_whole and values.max() == 1:
        concern = Concern("looks-binary", f"the values of {name} are all 0 or 1", terms)
        return _offered(claims, concern, replace(response, form="proportion"))
    if whole := _whole_of(name, values, departs):
        unit = "per cents" if whole == 100 else "shares"
        concern = Concern(
            "looks-bounded",
            f"the values of {name} look like {unit} near a bound",
            terms,
            meaning="If they come from numbers that were counted, proportion(y, n) is best.",
        )
        arcsine = Transform("asin", divisor=whole)
        return _offered(claims, concern, replace(response, transform=arcsine))
    groups = sample.row_groups(fit.design.treatment_factors)
    is_small = (groups.sum(values) / groups.sizes).min() < _SMALL
    if is_whole and is_small and (departs or values.min() == 0) and not _vary_too_little(sample):
        concern = Concern(
            "looks-counted",
            f"the values of {name} look like small counts",
            terms,
            meaning="Counts vary more where there are more, and their effects tend to multiply.",
        )
        return _offered(claims, concern, replace(response, form="count"))
    return []


def _vary_too_little(sample: Sample) -> bool:
    """Return whether ample replicates vary too little for counts, as scores do."""
    cells, n = sample.cells.single, sample.layout.n
    mean = cells.mean + cells.origin
    varied = mean > 0
    df, pearson = (n[varied] - 1).sum(), (cells.ss[varied] / mean[varied]).sum()
    return bool(df >= _AMPLE_DF and pearson < df * _LEAST_DISPERSION / 2)


def _whole_of(name: str, values: Array, departs: bool) -> float | None:
    """Return 1 or 100 if the values seem to be parts of that, and some lie near a bound."""
    most = values.max()
    if most <= 100 and (_PER_CENT.search(name) or most == 100 or (most > 90 and departs)):
        whole = 100.0
    elif (most <= 1 and _SHARE.search(name) and (departs or most == 1 or values.min() == 0)) or (
        1 - _NEAR < most <= 1 and (departs or most == 1 or values.min() == 0)
    ):
        whole = 1.0
    else:
        return None
    return whole if values.min() < _NEAR * whole or most > (1 - _NEAR) * whole else None


def _offered(claims: Claims, concern: Concern, response: Response) -> list[Failed]:
    """Return a doubt if the analysis of this form of the response suits it and disagrees."""
    fit = claims.fit
    change = Change(fit.sample.formula.with_response(fit.sample.response, response))
    others = sensitivity(
        f"as {response.text}", lambda: refitted(fit, _read_as(fit.sample, response)), change
    )
    if not others or not _suits(others[0].fit):
        return []
    return [each for each in weighed(concern, claims, on_other_scale(others)) if each.overturning]


def _suits(other: Fit | None) -> bool:
    if other is None or doubts_in(other.notes):
        return False
    return other.counts is None or other.counts.dispersion >= _LEAST_DISPERSION


def _read_as(sample: Sample, response: Response) -> Sample:
    """Return the sample as if its response were written so: transformed, or as counts."""
    values = sample.rows.values
    if response.transform:
        return sample.with_values(response.transform.forward(values), response)
    other = sample.with_values(values, response)
    other.held = replace(other.rows, sizes=np.ones(values.size))
    return other
