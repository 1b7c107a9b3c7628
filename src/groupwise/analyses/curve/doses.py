"""Which factor is the dose, and its levels as amounts."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from groupwise.arrays import Array
from groupwise.data.flag_names import words_in
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import doubt, info
from groupwise.model.design.structure import factor_named
from groupwise.reading.columns.amounts import Amounts, amounts_of

#: Among doses, a level that is made of these words can only mean none.
_UNTREATED = {"control", "ctrl", "untreated", "vehicle", "none", "nil", "dmso", "check", "utc"}
#: Within these bounds the fourth power of a dose stays inside a float.
_DOSES = (1e-50, 1e50)
#: A column of the doses' units has one of the first words in its name, and perhaps of the second.
_UNIT, _DOSE = {"unit", "units", "uom"}, {"dose", "dosage", "conc", "concentration", "rate", "of"}


def _is_untreated(level: str) -> bool:
    words = set(re.findall(r"[^\s()_-]+", level.lower()))
    return bool(words) and words <= _UNTREATED


def as_doses(levels: Sequence[str]) -> Amounts | None:
    return amounts_of(["0" if _is_untreated(level) else level for level in levels])


def dose_factor(sample: Sample, named: str | None) -> str:
    """Return the factor that was named as the dose, or else the only one that could be."""
    treatments = sample.formula.treatments
    if named is not None:
        dose = factor_named(sample.formula, named, "dose")
        if dose not in treatments:
            raise BadInputError(
                f"{dose!r} is a block or a random term, so it cannot be the dose. Write it "
                "straight after '~'."
            )
        return dose
    if not treatments:
        raise BadInputError("The formula has no dose. Write its column straight after '~'.")
    levels = {name: sample.layout.factors[name].levels for name in treatments}
    likely = [name for name, own in levels.items() if any(each[:1].isdigit() for each in own)]
    found = [name for name, own in levels.items() if as_doses(own)]
    found = [name for name in found if not all(map(_is_untreated, levels[name]))]
    # A likely factor will be refused, but with the level that is at fault.
    if len(chosen := found or likely or treatments) == 1:
        return chosen[0]
    cause = f"{quoted(found)} could each be" if found else "No factor has only amounts, to be"
    raise BadInputError(f"{cause} the dose. Name it with the option 'dose'.")


def doses_of(name: str, levels: Sequence[str]) -> tuple[Amounts, list[Note]]:
    """Return the levels as doses, with notes on how they were read; or refuse one that is none."""
    amounts, words = as_doses(levels), list(filter(_is_untreated, levels))
    if amounts is None:
        wrong = [each for each in levels if each not in words and not amounts_of([each])]
        cause = "which is no amount" if wrong else "whose units cannot be put on one scale"
        raise BadInputError(
            f"The dose {name!r} has {quoted(wrong or levels)}, {cause}. With 'recode', give each "
            "dose as a number, or with units of one kind, such as '10 nM' and '1 uM'; or leave "
            "those rows out with 'where'."
        )
    for level, value in zip(levels, amounts.values, strict=True):
        if value and not _DOSES[0] <= value <= _DOSES[1]:
            advice = "If these are logarithms, give the doses themselves."
            raise BadInputError(
                f"The dose {name!r} has the value {quoted([level])}, but a dose "
                + (f"is not below 0. {advice}" if value < 0 else "lies between 1e-50 and 1e50.")
            )
    said = [f"{quoted(words)} is read as a {name} of 0."] if words else []
    if amounts.unit:
        said.append(f"Each {name} is read as an amount, in {amounts.unit}.")
    # 1 uM and 1000 nM are one dose, whatever the rounding of their units.
    values = [float(f"{value:.13g}") for value in amounts.values]
    return Amounts(values, amounts.unit), [info("dose-read", " ".join(said))] if said else []


def of_unit_columns(sample: Sample, dose: str, is_dosed: Array) -> Iterator[Note]:
    """Yield a doubt if another column may give bare doses several units. `is_dosed` marks cells."""
    source = sample.source
    if not sample.has_rows or source.is_derived(dose):
        return
    for at, name in enumerate(source.names):
        words = set(words_in(name))
        if not (words & _UNIT and words <= _UNIT | _DOSE | set(words_in(dose))):
            continue
        rows = sample.rows.source_rows(np.flatnonzero(is_dosed[sample.rows.cell.index]))
        cells = source.fetch([at])[0].gather(rows).to_list()
        units = sorted({cell.strip() for cell in cells if isinstance(cell, str)} - {""})
        sizes = amounts_of([f"1 {unit}" for unit in units])
        if sizes and len({f"{size:.6g}" for size in sizes.values}) > 1:
            pairs = (f"{unit}={size:.10g}" for unit, size in zip(units, sizes.values, strict=True))
            message = (
                f"The column {name!r} has {quoted(units)}, but each {dose} was taken as a bare "
                f"number. If those are its units, the curves are wrong. To put the doses in "
                f"{sizes.unit}, 'recode' that column ({', '.join(pairs)}) and 'derive' its product "
                f"with {dose}."
            )
            yield doubt("dose-units", message)
