"""What an interlaboratory study shows, in sentences and in notes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groupwise.analyses.laboratory.precision.material import LIMIT_FACTOR, Material
from groupwise.analyses.laboratory.precision.study import Study
from groupwise.analyses.laboratory.precision.tables import beyond_critical
from groupwise.analyses.laboratory.screening import Verdict
from groupwise.errors import counted, listed, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import figure
from groupwise.reading.columns.levels import as_number

#: ASTM E691 asks for this many before a precision is stated.
_ENOUGH_LABORATORIES = 6
_FAULTS = {"cochran": "wide spread", "grubbs-high": "high mean", "grubbs-low": "low mean"}


def answer(study: Study, alpha: float) -> list[str]:
    """Return two paragraphs: the precision, and how consistent the laboratories are."""
    consistency = filter(None, [_screening(study), _mandel(study, alpha)])
    return [f"{_limits(study)} {_extent(study)}", " ".join(consistency)]


def _laboratory(name: str) -> str:
    """Return a laboratory's or cell's name for a sentence, where a bare number reads as a count."""
    return f"laboratory {name}" if name[:1].isdigit() else name


def _material(material: Material) -> str:
    """Return a material's name for a sentence, where a bare number would be a result."""
    return f"material {material.name}" if as_number(material.name) is not None else material.name


def _limits(study: Study) -> str:
    """State the repeatability and reproducibility limits, or their span over the materials."""

    def span(limit: Callable[[Material], float]) -> str:
        low, high = min(study.usable, key=limit), max(study.usable, key=limit)
        if figure(limit(low)) == figure(limit(high)):
            return figure(limit(low))
        least, most = (f"{figure(limit(end))} on {_material(end)}" for end in (low, high))
        return f"from {least} to {most}"

    response = study.sample.response
    what, on = "" if response.is_summary else f" for {response.label}", ""
    if len(study.usable) > 1:
        on = " on the same material"
    elif study.material_column:
        on = f" on {_material(study.usable[0])}"
    return (
        f"Two results{what}{on} should differ, 95% of the time, by "
        f"less than the repeatability limit ({span(lambda m: m.repeatability_limit)}) if one "
        "laboratory makes both, and by less than the reproducibility limit "
        f"({span(lambda m: m.reproducibility_limit)}) if two laboratories do."
    )


def _extent(study: Study) -> str:
    """Say how many results, laboratories and materials the figures rest on."""
    usable = study.usable
    labs = len({lab for material in usable for lab in material.laboratories})
    words = f"This rests on {sum(m.total for m in usable):,} results from {labs:,} laboratories"
    if len(usable) > 1:
        words += f" on {len(usable):,} materials"
    if study.excluded:
        left_out = listed(map(_laboratory, study.excluded))
        return f"{words}, without {left_out}, excluded as asked."
    return f"{words}; none was excluded."


class _Flag(NamedTuple):
    """A laboratory's cell that a test points to, and its fault in words."""

    material: Material
    cell: int
    fault: str

    @property
    def name(self) -> str:
        return self.material.cell_name(self.cell)


def _flagged(study: Study, verdict: Verdict) -> list[_Flag]:
    return [
        _Flag(material, screen.cell, _FAULTS[screen.check])
        for material in study.materials
        for screen in material.screens
        if screen.cell is not None and screen.verdict == verdict
    ]


def _by_laboratory(flags: Iterable[_Flag], most: int = 8) -> str:
    """Word the flags, as in 'L4 (high mean on B; wide spread on C) and L7 (low mean on A)'."""
    materials: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for material, cell, fault in flags:
        materials[material.laboratories[cell]][fault].append(_material(material))

    def faults(lab: str) -> Iterator[str]:
        for fault, names in materials[lab].items():
            yield f"{fault} on {listed(names)}" if any(names) else fault

    return listed((f"{_laboratory(lab)} ({'; '.join(faults(lab))})" for lab in materials), most)


def _screening(study: Study) -> str:
    """Say what Cochran's and Grubbs's tests found."""
    verdicts = [screen.verdict for material in study.materials for screen in material.screens]
    if not any(verdicts):
        return "Neither Cochran's nor Grubbs's test could be made."
    found = []
    kinds: tuple[Verdict, ...] = ("outlier", "straggler")
    for verdict in kinds:
        if flags := _flagged(study, verdict):
            found.append(f"{counted(len(flags), verdict)}, from {_by_laboratory(flags)}")
    tests = "Cochran's and Grubbs's tests"
    if not all(verdicts):
        tests += ", where they could be made,"
    return f"{tests} find {'; and '.join(found) or 'no straggler or outlier'}."


def _mandel(study: Study, alpha: float) -> str:
    """Say which laboratories Mandel's h and k point to; nothing, if none."""
    flags = []
    for material in study.materials:
        passed = beyond_critical(material, alpha)
        for at in np.flatnonzero(passed["h"]).tolist():
            flags.append(_Flag(material, at, "high mean" if material.h[at] > 0 else "low mean"))
        for at in np.flatnonzero(passed["k"]).tolist():
            flags.append(_Flag(material, at, "wide spread"))
    if not flags:
        return ""
    return (
        f"Mandel's h and k, which each flag about {100 * alpha:g}% of sound results by chance, "
        f"point to {_by_laboratory(flags, most=5)}."
    )


def methods(alpha: float) -> str:
    """Return the paragraph that names the methods and their standards."""
    return (
        "Repeatability and reproducibility were estimated for each material by one-way analysis "
        f"of variance, as in ISO 5725-2 and ASTM E691. Each limit is {LIMIT_FACTOR} standard "
        f"deviations. Mandel's h and k were judged at the {100 * alpha:g}% level. Cochran's test "
        "and Grubbs's test for one outlier were each made once, on all the laboratories: a "
        "straggler (*) passes the 5% critical value, and an outlier (**) the 1%."
    )


def notes(study: Study, exclude: Sequence[str]) -> list[Note]:
    """Return the notes on outlying laboratories, on each material, and on what was excluded."""
    return [*_outlier_notes(study, exclude), *_material_notes(study), *_exclusion_notes(study)]


def _outlier_notes(study: Study, exclude: Sequence[str]) -> Iterator[Note]:
    if outliers := _flagged(study, "outlier"):
        message = (
            f"The figures include outlying results from {_by_laboratory(outliers)}, and may "
            "overstate how much the method varies. Ask for a cause before you exclude any."
        )
        sample, changes = study.sample, []
        # An exclusion holds for every response and subset, where these cells may be sound.
        if not sample.subset and not sample.formula.has_several_responses:
            changes.append(Change(options={"exclude": [*exclude, *(f.name for f in outliers)]}))
        yield doubt("outlying-laboratory", message, (), *changes)
    if stragglers := _flagged(study, "straggler"):
        message = (
            f"The figures include straggling results from {_by_laboratory(stragglers)}. A "
            "straggler calls for inquiry, and is kept unless a fault is found."
        )
        yield caution("straggling-laboratory", message)


def _material_notes(study: Study) -> Iterator[Note]:
    def among(materials: Sequence[Material]) -> str:
        return f" for {quoted(m.name for m in materials)}" if study.material_column else ""

    usable = study.usable
    if some := [m for m in study.materials if not m.is_usable]:
        message = (
            f"There is no precision{among(some)}: it takes two laboratories, and two results from "
            "at least one of them."
        )
        yield caution("no-precision", message)
    if some := [m for m in usable if m.p < _ENOUGH_LABORATORIES]:
        message = (
            f"There are fewer than {_ENOUGH_LABORATORIES} laboratories{among(some)}, the least "
            "that ASTM E691 accepts. The true reproducibility may be far from this estimate."
        )
        yield doubt("few-laboratories", message)
    if some := [m for m in usable if m.sd_repeatability == 0]:
        message = (
            f"Each laboratory repeats its own result exactly{among(some)}. A repeatability of 0 "
            "means that results were rounded too far, or copied. Ask for another decimal."
        )
        yield doubt("resolution", message)
    if some := [m for m in usable if np.ptp(m.n)]:
        message = (
            f"The laboratories gave unequal numbers of results{among(some)}. The precision allows "
            "for that, but the critical values are approximate: one with few results is flagged "
            "too often."
        )
        yield caution("unequal-replicates", message)
    if some := [m for m in usable if m.between_variance < 0]:
        message = (
            f"The variance between laboratories came out negative{among(some)} and is taken as 0, "
            "so reproducibility equals repeatability."
        )
        yield info("component-zeroed", message)


def _exclusion_notes(study: Study) -> Iterator[Note]:
    if study.excluded:
        named = (f"{name!r} ({count:,})" for name, count in study.excluded.items())
        message = (
            f"As asked, {study.excluded_results:,} of the {study.sample.layout.total:,} results "
            f"were excluded before anything was computed: {listed(named, len(study.excluded))}."
        )
        yield info("excluded", message)
