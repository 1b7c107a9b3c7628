"""What an interlaboratory trial shows, in sentences and in notes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groupwise.analyses.laboratory.precision.material import LIMIT_FACTOR, Material
from groupwise.analyses.laboratory.precision.study import Trial
from groupwise.analyses.laboratory.precision.tables import beyond
from groupwise.analyses.laboratory.screening import Verdict
from groupwise.errors import counted, listed, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import figure

#: ASTM E691 asks for this many before a precision is stated.
_ENOUGH_LABORATORIES = 6
_FAULTS = {"cochran": "wide spread", "grubbs-high": "high mean", "grubbs-low": "low mean"}


def answer(trial: Trial, alpha: float) -> list[str]:
    consistency = filter(None, [_screening(trial), _mandel(trial, alpha)])
    return [f"{_limits(trial)} {_basis(trial)}", " ".join(consistency)]


def _limits(trial: Trial) -> str:
    def span(limit: Callable[[Material], float]) -> str:
        low, high = min(trial.usable, key=limit), max(trial.usable, key=limit)
        if figure(limit(low)) == figure(limit(high)):
            return figure(limit(low))
        return f"from {figure(limit(low))} on {low.name} to {figure(limit(high))} on {high.name}"

    response = trial.sample.response
    what, on = "" if response.is_summary else f" for {response.label}", ""
    if len(trial.usable) > 1:
        on = " on the same material"
    elif trial.material_column:
        on = f" on {trial.usable[0].name}"
    return (
        f"Two results{what}{on} should differ, 95% of the time, by "
        f"less than the repeatability limit ({span(lambda m: m.repeatability_limit)}) if one "
        "laboratory makes both, and by less than the reproducibility limit "
        f"({span(lambda m: m.reproducibility_limit)}) if two laboratories do."
    )


def _basis(trial: Trial) -> str:
    usable = trial.usable
    labs = len({lab for material in usable for lab in material.laboratories})
    words = f"This rests on {sum(m.total for m in usable):,} results from {labs:,} laboratories"
    if len(usable) > 1:
        words += f" on {len(usable):,} materials"
    if trial.excluded:
        return f"{words}, without {listed(trial.excluded)}, excluded as asked."
    return f"{words}; none was excluded."


class _Flag(NamedTuple):
    material: Material
    cell: int
    fault: str

    @property
    def name(self) -> str:
        return self.material.cell_name(self.cell)


def _flagged(trial: Trial, verdict: Verdict) -> list[_Flag]:
    return [
        _Flag(material, screen.cell, _FAULTS[screen.check])
        for material in trial.materials
        for screen in material.screens
        if screen.cell is not None and screen.verdict == verdict
    ]


def _by_laboratory(flags: Iterable[_Flag], most: int = 8) -> str:
    """Such as 'L4 (high mean on B and C; wide spread on C) and L7 (low mean on A)'."""
    materials: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for material, cell, fault in flags:
        materials[material.laboratories[cell]][fault].append(material.name)

    def faults(lab: str) -> Iterator[str]:
        for fault, names in materials[lab].items():
            yield f"{fault} on {listed(names)}" if any(names) else fault

    return listed((f"{lab} ({'; '.join(faults(lab))})" for lab in materials), most)


def _screening(trial: Trial) -> str:
    verdicts = [screen.verdict for material in trial.materials for screen in material.screens]
    if not any(verdicts):
        return "Neither Cochran's nor Grubbs's test could be made."
    found = []
    kinds: tuple[Verdict, ...] = ("outlier", "straggler")
    for verdict in kinds:
        if flags := _flagged(trial, verdict):
            found.append(f"{counted(len(flags), verdict)}, from {_by_laboratory(flags)}")
    tests = "Cochran's and Grubbs's tests"
    if not all(verdicts):
        tests += ", where they could be made,"
    return f"{tests} find {'; and '.join(found) or 'no straggler or outlier'}."


def _mandel(trial: Trial, alpha: float) -> str:
    flags = []
    for material in trial.materials:
        passed = beyond(material, alpha)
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
    return (
        "Repeatability and reproducibility were estimated for each material by one-way analysis "
        f"of variance, as in ISO 5725-2 and ASTM E691. Each limit is {LIMIT_FACTOR} standard "
        f"deviations. Mandel's h and k were judged at the {100 * alpha:g}% level. Cochran's test "
        "and Grubbs's test for one outlier were each made once, on all the laboratories: a "
        "straggler (*) passes the 5% critical value, and an outlier (**) the 1%."
    )


def notes(trial: Trial, exclude: Sequence[str]) -> list[Note]:
    return [*_of_flags(trial, exclude), *_of_materials(trial), *_of_exclusion(trial)]


def _of_flags(trial: Trial, exclude: Sequence[str]) -> Iterator[Note]:
    if outliers := _flagged(trial, "outlier"):
        message = (
            f"The figures include outlying results from {_by_laboratory(outliers)}, and may "
            "overstate how much the method varies. Ask for a cause before you exclude any."
        )
        sample, changes = trial.sample, []
        # An exclusion holds for every response and subset, where these cells may be sound.
        if not sample.subset and not sample.formula.has_several_responses:
            changes.append(Change(options={"exclude": [*exclude, *(f.name for f in outliers)]}))
        yield doubt("outlying-laboratory", message, (), *changes)
    if stragglers := _flagged(trial, "straggler"):
        message = (
            f"The figures include straggling results from {_by_laboratory(stragglers)}. A "
            "straggler calls for inquiry, and is kept unless a fault is found."
        )
        yield caution("straggling-laboratory", message)


def _of_materials(trial: Trial) -> Iterator[Note]:
    def among(materials: Sequence[Material]) -> str:
        return f" for {quoted(m.name for m in materials)}" if trial.material_column else ""

    usable = trial.usable
    if some := [m for m in trial.materials if not m.is_usable]:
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


def _of_exclusion(trial: Trial) -> Iterator[Note]:
    if trial.excluded:
        named = (f"{name!r} ({count:,})" for name, count in trial.excluded.items())
        message = (
            f"As asked, {trial.excluded_results:,} of the {trial.sample.layout.total:,} results "
            f"were excluded before anything was computed: {listed(named, len(trial.excluded))}."
        )
        yield info("excluded", message)
