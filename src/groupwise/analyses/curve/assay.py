"""A sample read as curves: which cells make each curve's points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groupwise import limits
from groupwise.analyses.curve.doses import dose_factor, doses_of, of_unit_columns
from groupwise.arrays import Array
from groupwise.data.cells import Layout, Partition
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, listed, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.model.curves.criteria import Curves
from groupwise.reading.columns.amounts import amounts_of
from groupwise.request.formula import Term, term_name


@dataclass(frozen=True)
class Assay:
    """The curves of one sample, before any is fitted."""

    sample: Sample
    #: The dose's column, and the unit that its levels named, if any.
    dose: str
    unit: str
    #: The treatment factors whose levels have a curve each, and those levels; [None] without any.
    factors: Term
    levels: Sequence[str | None]
    curves: Curves
    #: Each cell's point, or -1 if it is left out.
    point: Array
    notes: list[Note]

    @classmethod
    def of(cls, sample: Sample, named: str | None) -> "Assay":
        layout, dose = sample.layout, dose_factor(sample, named)
        amounts, notes = doses_of(dose, layout.factors[dose].levels)
        x = np.array(amounts.values)[layout.factors[dose].codes]
        if not amounts.unit:
            notes += of_unit_columns(sample, dose, x > 0)
        factors = tuple(name for name in sample.formula.treatments if name != dose)
        groups, labels = layout.partition(factors), layout.labels(factors)
        is_curve = groups.sum(x) > 0
        if not is_curve.any():
            message = f"Every value of {dose!r} is 0, and a curve needs more doses."
            if sample.subset:
                message += (
                    " If these rows are the others' control, they serve no curve here: move their "
                    "factor from 'by' to the formula."
                )
            raise NotApplicableError(message)
        limits.CURVES.check(is_curve.sum(), repr(term_name(factors)))
        distinct, rank = np.unique(x, return_inverse=True)
        points = Partition.by([groups.index, rank], layout.size)
        limits.POINTS.check(points.count, "This analysis")
        group, at = groups.index[points.members], distinct[rank[points.members]]
        own = {int(each): np.flatnonzero(group == each) for each in np.flatnonzero(is_curve)}
        controls = _controls(layout, factors, is_curve, group[at == 0])
        notes += _on_controls(controls, labels)
        for control, served in controls.items():
            for each in served:
                own[each] = np.r_[np.flatnonzero(group == control), own[each]]
        levels = [labels[each] or None for each in own]
        curves, number = _curves(at, list(own.values()))
        return cls(sample, dose, amounts.unit, factors, levels, curves, number[points.index], notes)

    def without(self, points: Array) -> "Assay":
        """Return the assay less the points that are marked."""
        own = [row[(row >= 0) & ~points[row]] for row in self.curves.point]
        curves, number = _curves(self.curves.dose, own)
        return replace(self, curves=curves, point=np.append(number, -1)[self.point])

    @property
    def names(self) -> list[str]:
        """The levels for a sentence, where a bare number would not be taken for a name."""
        factor = term_name(self.factors)
        return [
            f"{factor} {level}"
            if level and level[0].isdigit() and amounts_of([level])
            else level or ""
            for level in self.levels
        ]

    def named(self, chosen: Array, most: int = 8) -> str:
        """Return words such as ' for A and B' for the marked curves; none if they have no names."""
        names = [name for name, marked in zip(self.names, chosen, strict=True) if marked]
        return f" for {listed(names, most)}" if self.factors else ""


def _curves(dose: Array, own: Sequence[Array]) -> tuple[Curves, Array]:
    """Return curves with these points, and each point's new number; -1 if no curve has it."""
    used, number = np.unique(np.concatenate(own)), np.full(dose.size, -1)
    number[used] = np.arange(used.size)
    point = np.full((len(own), max(map(len, own))), -1)
    for row, points in zip(point, own, strict=True):
        row[: points.size] = number[points]
    return Curves(dose[used], point), number


def _controls(
    layout: Layout, factors: Term, is_curve: Array, have_zero: Array
) -> dict[int, list[int]]:
    """Return, for each level that has only dose 0, the curves that take it as their control.

    Those are the curves with no dose 0 of their own, and the same level of any other factor.
    """
    if is_curve.all():
        return {}
    members, labels = layout.partition(factors).members, layout.labels(factors)
    served: dict[int, list[int]] = {}
    for control in np.flatnonzero(~is_curve).tolist():
        fits = is_curve & ~np.isin(np.arange(is_curve.size), have_zero)
        for own in (layout.factors[name] for name in factors):
            codes = own.codes[members]
            if codes[control] in codes[is_curve]:
                fits &= codes == codes[control]
            elif (amount := amounts_of([own.levels[codes[control]]])) and amount.values[0]:
                fits[:] = False  # it had some amount of another treatment
        for other, theirs in served.items():
            if fits[theirs].any():
                raise NotApplicableError(
                    f"{labels[other]!r} and {labels[control]!r} have only dose 0, and either could "
                    "be the untreated control. Give them one name, or leave one out with 'where'."
                )
        served[control] = np.flatnonzero(fits).tolist()
    return served


def _on_controls(served: Mapping[int, Sequence[int]], labels: Sequence[str]) -> Iterator[Note]:
    for control, curves in served.items():
        if curves:
            names = listed(labels[each] for each in curves)
            message = (
                f"{labels[control]!r} has only dose 0, and is the untreated control for {names}."
            )
            yield info("shared-control", message)
    if idle := [labels[control] for control, curves in served.items() if not curves]:
        message = (
            f"Left out, with only dose 0: {quoted(idle)}. Such a level is used only if it is "
            "untreated, and some curve has no dose 0 of its own."
        )
        yield caution("control-unused", message)
