"""From the checks of a fit to advice, worded by the size of each departure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._normality import LARGEST_SAMPLE
from groupwise.errors import counted, listed
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import p_phrase
from groupwise.formula import Response, Transform, written
from groupwise.model.diagnostics import BoxCox, Residuals, Test, ppcc
from groupwise.options import Options

#: Below this many residual df the checks detect almost nothing.
_FEW = 10
_POWERS = {"sqrt": 0.5, "log": 0.0, "log1p": 0.0}
_FAULTS = {
    "non-normal": "the non-normality",
    "unequal-variances": "the unequal variances",
    "nonadditivity": "the non-additivity",
}


@dataclass(frozen=True)
class Concern:
    code: str
    #: A clause, such as "the residuals are strongly skewed".
    finding: str
    #: None if the departure is significant but too small to matter.
    remedy: str | None

    @property
    def note(self) -> Note:
        finding = self.finding[0].upper() + self.finding[1:]
        if self.remedy is None:
            return caution("slight-departure", f"{finding}, but too slightly to affect the tests.")
        return doubt(self.code, f"{finding}. {self.remedy}")


class Checks:
    def __init__(self, residuals: Residuals, options: Options) -> None:
        self.residuals, self.options = residuals, options
        self.normality: Test = ppcc(residuals.values * (not residuals.all_zero), options.seed)
        self.variances: Test = residuals.brown_forsythe()
        self.additivity: Test = residuals.nonadditivity()

    @cached_property
    def box_cox(self) -> BoxCox | None:
        return self.residuals.box_cox(self.options.alpha)

    @cached_property
    def extreme_rows(self) -> Array:
        """Beyond 3 standard errors, and more than the sample's size makes likely; worst first."""
        size = np.nan_to_num(np.abs(self.residuals.studentized))
        rows = np.flatnonzero(size > 3)
        rows = rows[self.residuals.outlier_p(rows) < 0.5]
        return rows[np.argsort(-size[rows], kind="stable")]

    @cached_property
    def concerns(self) -> list[Concern]:
        found = (self._shape(), self._spread(), self._curvature(), self._outliers())
        return [concern for concern in found if concern]

    @property
    def serious(self) -> list[Concern]:
        return [concern for concern in self.concerns if concern.remedy]

    def notes(self) -> list[Note]:
        notes = [concern.note for concern in self.concerns]
        if self.cure:
            notes.append(info("transformation", self.cure))
        residuals = self.residuals
        if residuals.all_zero:
            return [
                caution(
                    "no-error", "The formula fits every value exactly: there is nothing to check."
                )
            ]
        if residuals.df < _FEW:
            message = (
                f"With only {residuals.df} residual df there are too few data for these checks to "
                "detect much. Passing them says little; rely on what is known of such data."
            )
            notes.append(caution("too-few", message))
        elif not notes:
            notes.append(info("checks-passed", "The checks find no reason to doubt the F tests."))
        if np.isnan(self.variances[0]):
            notes.append(
                caution("too-few", "The groups have too few values to compare their variances.")
            )
        elif residuals.blocks_mask_spread and "unequal-variances" not in self.faults:
            message = (
                "The Brown-Forsythe test can miss unequal variances here, as blocks or random "
                "terms make most of the spread within a treatment. Look at the residual plots."
            )
            notes.append(caution("masked-variances", message))
        return notes

    @property
    def faults(self) -> dict[str, Concern]:
        """What a transformation might mend, by code."""
        return {concern.code: concern for concern in self.serious if concern.code in _FAULTS}

    @cached_property
    def cure(self) -> str | None:
        """A transformation, but only one that a refit shows to help."""
        sample = self.residuals.sample
        values = sample.measured()
        if not self.faults or sample.response.transform or values.min() < 0:
            return None
        trials = {name: self._refit(name) for name in ("sqrt", "log" if values.min() else "log1p")}
        helpful = [name for name, after in trials.items() if self._is_bettered_by(after)]
        if not helpful:
            return None
        best = self.box_cox.power if self.box_cox else 0.25
        name = min(helpful, key=lambda n: (len(trials[n].faults), abs(_POWERS[n] - best)))
        left = trials[name].faults
        cured = listed(_FAULTS[code] for code in self.faults if code not in left)
        formula = f"{name}({written(sample.response.column)}) ~ {sample.formula.right_side}"
        although = f", although {listed(c.finding for c in left.values())}" * bool(left)
        return f"Refitting as '{formula}' {f'cures {cured}' if cured else 'helps much'}{although}."

    def _refit(self, transform: str) -> "Checks":
        sample = self.residuals.sample
        values = Transform(transform).forward(sample.measured())
        refit = sample.with_values(values, Response(sample.response.column, Transform(transform)))
        return Checks(Residuals(refit, self.residuals.design), self.options)

    def _is_bettered_by(self, other: "Checks") -> bool:
        far_straighter = 1 - other.normality[0] < (1 - self.normality[0]) / 4
        mends_shape = "non-normal" in self.faults and far_straighter
        return other.faults.keys() < self.faults.keys() or mends_shape

    def _shape(self) -> Concern | None:
        r, p = self.normality
        skewness = self.residuals.skewness
        # Past the largest sample with a p-value, any visible departure is significant.
        if not (
            p < self.options.alpha or (self.residuals.values.size > LARGEST_SAMPLE and r < 0.999)
        ):
            return None
        if self.residuals.strongly_skewed:
            finding = f"the residuals are strongly skewed (skewness {skewness:.1f}, PPCC {r:.3f})"
        else:
            finding = f"the residuals are not normal (PPCC {r:.3f})"
        if r >= 0.98 and not self.residuals.strongly_skewed:
            return Concern("non-normal", finding, None)
        remedy = "The F tests lose power and may mislead: prefer ranks (method 'rank')."
        return Concern("non-normal", finding, remedy)

    def _spread(self) -> Concern | None:
        if not self.variances[1] < self.options.alpha:
            return None
        sds = self.residuals.treatment_sds
        low, high = np.nanmin(sds), np.nanmax(sds)
        finding = f"the groups' variances differ (sd from {low:.3g} to {high:.3g})"
        if high < (2 if np.ptp(self.residuals.treatment_cells.sizes) == 0 else 1.3) * low:
            return Concern("unequal-variances", finding, None)
        if self.residuals.design.is_one_way:
            remedy = "Use Welch's test (method 'welch') and Games-Howell (test 'games-howell')."
        else:
            remedy = "One pooled error misjudges some comparisons: transform, or split with 'by'."
        return Concern("unequal-variances", finding, remedy)

    def _curvature(self) -> Concern | None:
        f, p = self.additivity
        if not p < self.options.alpha:
            return None
        finding = f"the effects are not additive (Tukey's test, {p_phrase(p)})"
        if f < 0.05 * self.residuals.df:
            return Concern("nonadditivity", finding, None)
        remedy = (
            "The non-additivity inflates the error: transform, add the interaction, or use ranks."
        )
        return Concern("nonadditivity", finding, remedy)

    def _outliers(self) -> Concern | None:
        rows = self.extreme_rows
        rows = rows[self.residuals.outlier_p(rows) < self.options.alpha]
        if not rows.size:
            return None
        sample = self.residuals.sample
        where = sample.source.place(sample.rows.source_rows(rows))
        verb = "lies" if rows.size == 1 else "lie"
        finding = f"{counted(rows.size, 'value')} {verb} far from the fit ({where})"
        return Concern("outliers", finding, "Check for a slip; keep what is real.")
