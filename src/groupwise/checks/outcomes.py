"""What comes of a check: it passes, it fails, or it was not run."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from groupwise.checks.claims import Analysis
from groupwise.findings import Note, Severity

#: Evidence with a p below this is no accident, even among the dozen checks of one result.
NO_ACCIDENT = 1e-3


class Strength(Enum):
    """How strong the evidence of a flaw is. Each value says how far a finding must move.

    Among many findings some always lie near alpha, and any refit moves a few across it. So one of
    m findings is overturned only if its p in the sensitivity analysis is past

        alpha (1 + value log10(m))

    The weaker the evidence, the further that is. The values were set by the calibration of claims.
    """

    #: Too weak to speak of. It counts only if it takes a finding away.
    FAINT = 5.0
    #: As weak, but of a flaw that would do much harm.
    SUSPECTED = 2.0
    #: Significant, but no more than one of several checks would be by chance.
    WEAK = 3.0
    CLEAR = 1.6
    STRONG = 1.3
    #: A fact of the design, which no test was needed to find.
    CERTAIN = 0.0

    @property
    def is_faint(self) -> bool:
        return self in (Strength.FAINT, Strength.SUSPECTED)

    @property
    def is_sure(self) -> bool:
        return self in (Strength.STRONG, Strength.CERTAIN)

    @classmethod
    def of(cls, p: float, alpha: float) -> "Strength":
        """Return the strength of the evidence from a check whose own test gave this p."""
        if not p < alpha:
            return cls.FAINT
        return cls.STRONG if p < NO_ACCIDENT else cls.CLEAR if p < alpha / 5 else cls.WEAK


@dataclass(frozen=True)
class Concern:
    """A flaw that a check has found, before it is known whether it matters."""

    code: str
    #: A clause, such as "the residuals are strongly skewed".
    finding: str
    #: The names of the terms whose tests it threatens, and so their pairs and contrasts too.
    terms: Sequence[str]
    #: A sentence on what that means for the reader.
    meaning: str = ""
    strength: Strength = Strength.CLEAR
    #: The first analysis is plainly invalid, and the answer is to come from the other one.
    supersedes: bool = False


@dataclass(frozen=True)
class Passed:
    """A check that ran, and found nothing to speak of."""

    #: What was checked, such as "unequal spread".
    subject: str


@dataclass(frozen=True)
class Failed:
    """A flaw, weighed. Its note is a doubt if it changes a claim."""

    concern: Concern
    note: Note
    #: The sensitivity analysis that overturned a claim, if one did.
    overturning: Analysis | None = None

    @property
    def is_doubt(self) -> bool:
        return self.note.severity is Severity.DOUBT


@dataclass(frozen=True)
class NotRun:
    """A check that applies to this analysis, and could not be made."""

    subject: str
    #: A sentence that says why.
    reason: str
    #: Whether it was stopped by size or by a failed fit, and not by the kind of data.
    was_stopped: bool = True


Outcome = Passed | Failed | NotRun
