"""What bears on the verdict of a gauge study. A note is a doubt if the verdict may turn on it."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from groupwise.analyses.laboratory.gauge import control
from groupwise.analyses.laboratory.gauge.components import Components, by_means
from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.analyses.laboratory.gauge.words import verdicts
from groupwise.analyses.laboratory.screening import cochran
from groupwise.errors import counted, listed
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import figure, p_phrase
from groupwise.request.options import Options

#: The AIAG manual's standard study has this many parts.
_ENOUGH_PARTS = 10
#: The cautious level for pooling: an interaction with a smaller p may well be real.
_CAUTIOUS_POOL = 0.25
#: Names for a column of parts, but not 'department' or 'sampler'.
_PART = re.compile(r"(?<!de)part|piece|sample(?!r)|item|unit|specimen|batch", re.IGNORECASE)
_OPERATOR = re.compile(r"operator|appraiser|inspector|technician|analyst", re.IGNORECASE)


def notes(study: Study, components: Components, options: Options) -> list[Note]:
    """Return every note on the study, its readings and its estimates."""
    coarse = list(_notes_on_resolution(study, components, options))
    return [
        *_notes_on_roles(study),
        # Where most ranges are 0, a single step would pass for a wild trial.
        *(coarse or _notes_on_ranges(study)),
        *_notes_on_pooling(study, components, options),
        *_notes_on_unseen_interaction(study, components, options),
        *_notes_on_layout(study, options),
        *_notes_on_estimates(components),
    ]


def _notes_on_roles(study: Study) -> Iterator[Note]:
    """Warn if parts and operators seem swapped, as only their order in the formula tells."""
    part, operator = study.part, study.operator
    if operator is None:
        return
    if _PART.search(part) or _OPERATOR.search(operator):
        swapped = False
    else:
        by_name = _OPERATOR.search(part) or _PART.search(operator)
        swapped = bool(by_name) or study.parts < study.operators
    if swapped:
        message = (
            f"{part!r} was taken for the parts, and {operator!r} for the operators. If it is the "
            "other way round, every share is wrong: swap them in the formula."
        )
        other = (part, "/", operator) if study.is_nested else (operator, "*", part)
        yield doubt("parts-first", message, (), Change(study.formula(*other)))
    elif study.is_nested and study.sample.layout.count([part]) < study.parts:
        message = (
            f"The operators share labels of {part!r}, which are taken for different parts, as the "
            "formula says. If they are the same parts, write "
            f"{study.formula(part, '*', operator)!r}."
        )
        yield caution("shared-labels", message)


def _notes_on_resolution(study: Study, components: Components, options: Options) -> Iterator[Note]:
    """Warn if readings are rounded too far to show the repeatability.

    Rounding to a step q errs by q / sqrt(12), even if every repeat agrees.
    """
    repeatability = components.sd("repeatability")
    finer = "Record another digit, or use a finer gauge."
    if not repeatability:
        message = (
            "No trial differs from its repeat, so the resolution is too coarse to show the "
            f"repeatability, which is not truly 0. {finer}"
        )
        yield doubt("resolution", message)
        return
    gaps = np.diff(np.unique(study.sample.rows.values))
    step = gaps[gaps > 1e-6 * repeatability].min()
    if repeatability >= step / 2:
        return
    ranges = study.ranges[study.repeats > 1]
    message = (
        f"The resolution is coarse: readings move in steps of {step:.6g}, and "
        f"{np.count_nonzero(ranges == 0):,} of the {ranges.size:,} ranges are 0. Rounding hides "
        f"variation, so the gauge may be worse than it looks. {finer}"
    )
    unseen = {"repeatability": repeatability**2 + step**2 / 12}
    worse = replace(components, estimates={**components.estimates, **unseen})
    if verdicts(worse, options.tolerance) != verdicts(components, options.tolerance):
        yield doubt("resolution", message)
    else:
        yield caution("resolution", message)


def _notes_on_ranges(study: Study) -> Iterator[Note]:
    """Warn of cells whose readings differ widely.

    Some range passes its limit in many sound studies, so a doubt needs Cochran's outlier.
    """
    chart, n = control.range_chart(study), study.repeats
    screen = cochran(study.sample.cells.ss[:, 0] / np.where(n > 1, n - 1, np.nan), n)
    wide = np.flatnonzero(chart.values > chart.upper)
    if screen.cell is not None and screen.verdict == "outlier":
        message = (
            f"The trials of {listed(study.cell_names(np.array([screen.cell])))} differ by "
            f"{figure(study.ranges[screen.cell])}, far more than the others, and make the gauge "
            "look worse. Look for a slip in those readings, or repeat them."
        )
        yield doubt("wild-trial", message)
        wide = wide[wide != screen.cell]
    if wide.size:
        message = (
            f"The trials of {listed(study.cell_names(wide))} differ by more than the upper limit "
            "of the range chart. They are included; look for a cause."
        )
        yield caution("wide-range", message)


def _notes_on_pooling(study: Study, components: Components, options: Options) -> Iterator[Note]:
    """Say that the interaction was pooled, and whether keeping it changes the verdict."""
    if not components.is_pooled:
        return
    p = components.interaction_p
    message = (
        f"The interaction of {study.part!r} and {study.operator!r} ({p_phrase(p)}, above "
        f"{options.pool:g}) was pooled with repeatability."
    )
    if components.limits:
        message += " The confidence limits take it to be absent."
    if p > _CAUTIOUS_POOL:
        yield info("pooled", message)
        return
    keep = Change(options={"pool": _CAUTIOUS_POOL})
    kept = by_means(study, _CAUTIOUS_POOL, options.alpha)
    if verdicts(kept, options.tolerance) != verdicts(components, options.tolerance):
        yield doubt("pooled", f"{message} It may be real, and then the verdict changes.", (), keep)
    else:
        yield caution("pooled", f"{message} It may be real, but the verdict stands.", (), keep)


def _notes_on_unseen_interaction(
    study: Study, components: Components, options: Options
) -> Iterator[Note]:
    """Warn if means show an interaction, which the range method cannot estimate."""
    if components.tests is not None or not study.is_crossed:
        return
    fuller = by_means(study, options.alpha, options.alpha)
    if not fuller.variances.get("interaction"):
        return
    message = (
        "The operators disagree more on some parts than on others, which ranges cannot see. By "
        f"means, the gauge's standard deviation is {figure(fuller.sd('gauge'))}"
    )
    change = Change(options={"method": "mean"})
    if verdicts(fuller, options.tolerance) != verdicts(components, options.tolerance):
        yield doubt("unseen-interaction", f"{message}, and the verdict changes.", (), change)
    else:
        yield caution("unseen-interaction", f"{message}.", (), change)


def _notes_on_layout(study: Study, options: Options) -> Iterator[Note]:
    if study.parts < _ENOUGH_PARTS:
        message = (
            f"The study variation and the categories rest on only {study.parts} parts; "
            f"{_ENOUGH_PARTS} or more are usual, drawn from the whole spread of the process."
        )
        yield caution("few-parts", message)
    if not study.is_balanced:
        message = (
            "The numbers of readings are unequal. The components come from type III mean squares "
            "and have no confidence limits; tests of parts and operators may be approximate."
        )
        empty = study.parts * study.operators - study.sample.layout.size
        if study.is_crossed and empty:
            message += f" There is no reading at all in {counted(empty, 'cell')}."
        yield caution("unequal-trials", message)
    if options.tolerance is not None and study.sample.formula.has_several_responses:
        message = (
            f"Every response is judged against the one tolerance, {options.tolerance:.12g}. "
            "If theirs differ, analyse each on its own."
        )
        yield caution("one-tolerance", message)


def _notes_on_estimates(components: Components) -> Iterator[Note]:
    if components.negative:
        message = (
            f"The variance of {listed(components.negative)} came out negative, and is taken as 0."
        )
        if components.limits:
            message += " The confidence limits use the mean squares as they are."
        yield info("component-zeroed", message)
