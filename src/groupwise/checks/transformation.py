"""A transformation is offered only where a refit shows that it removes a departure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from groupwise.checks.claims import Analysis
from groupwise.checks.residuals import Departure, Evidence
from groupwise.errors import GroupwiseError, listed
from groupwise.findings import Change, Note
from groupwise.findings.notes import info
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.request.formula import Transform

#: To count as cured, a departure must be no longer significant, and at most this share of its size.
_LEFT = 0.5


@dataclass(frozen=True)
class Cure:
    """A transformation with its fit, the departures that it removes, and those that are left."""

    formula: str
    transform: Transform
    fit: Fit
    cured: Sequence[Departure]
    left: Sequence[Departure]

    @property
    def analysis(self) -> Analysis:
        """The fit on the new scale, as a sensitivity analysis."""
        words = f"on the {self.transform.words} scale"
        return replace(Analysis.of(self.fit, words, Change(self.formula)), on_other_scale=True)

    @property
    def note(self) -> Note:
        message = f"Refitting as '{self.formula}' cures {listed(each.name for each in self.cured)}"
        if self.left:
            message += f", although {listed(each.concern.finding for each in self.left)}"
        return info("transformation", f"{message}.", (), Change(self.formula))


def best_cure(
    fit: Fit, evidence: Sequence[Evidence], examine: Callable[[Fit], Sequence[Evidence]]
) -> Cure | None:
    """Return the square root or the logarithm, whichever cures more; None if neither helps.

    `examine` gives the evidence of a refit, stratum by stratum, as `evidence` is of this fit.
    """
    sample, response = fit.sample, fit.sample.response
    values = sample.measured()
    if response.transform or response.form != "value" or values.min() < 0 or not _faults(evidence):
        return None
    cures = []
    for transform in (Transform("sqrt"), Transform("log" if values.min() else "log1p")):
        changed = replace(response, transform=transform)
        try:
            refit = refitted(fit, sample.with_values(transform.forward(values), changed))
            after = examine(refit)
            refit.p  # noqa: B018 (it must have tests to offer)
        except GroupwiseError:
            continue
        left = _faults(after)
        cured = [
            fault
            for one, other in zip(evidence, after, strict=False)
            for fault in _faults([one])
            if _removed(fault.concern.code, one, other)
        ]
        if cured and len(left) < len(_faults(evidence)):
            formula = sample.formula.with_response(response, changed)
            straightness = max(each.sizes["non-normal"] for each in after)
            cures.append((len(left), straightness, Cure(formula, transform, refit, cured, left)))
    return min(cures, key=lambda each: each[:2])[2] if cures else None


def _faults(evidence: Sequence[Evidence]) -> list[Departure]:
    """Return the departures that have a size, and are not slight."""
    return [
        each
        for one in evidence
        for each in one.departures
        if each.concern.code in one.sizes and not each.slight
    ]


def _removed(code: str, before: Evidence, after: Evidence) -> bool:
    remains = any(each.concern.code == code for each in _faults([after]))
    return not remains and after.sizes[code] <= _LEFT * before.sizes[code]
