"""The evidence that a design is right to leave a column out."""

from collections.abc import Iterator, Sequence

from groupwise.analyses.suggest.assignment import (
    COMPLETE,
    Assignment,
)
from groupwise.analyses.suggest.evidence import Evidence
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import Hint

GROUPING = "a grouping of"


def of_unused(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """A column is rightly left out if the design accounts for it."""
    grouped = False
    for name in design.unused:
        if piece := accounted_for(survey, design, name):
            # Only one grouping counts, or the finest column would win by their number alone.
            is_grouping = piece.why.startswith(GROUPING)
            yield piece._replace(weight=0) if grouped and is_grouping else piece
            grouped |= is_grouping and piece.weight > 0
        elif survey[name].even and survey.misfit([name], design.factors) < 0.2:
            yield Evidence("is left out, though crossed with the treatments by plan", -1.5)


def accounted_for(survey: Survey, design: Assignment, name: str) -> Evidence | None:
    """Return why an unused column adds nothing to a design; None if it might."""
    factors, about = design.factors, (name,)
    for other in (*design.used, *design.axes):
        if survey.same_groups([name], [other]):
            return Evidence(f"makes the same groups as {other}", 0, about)
    for some in (factors, design.trials):
        parts = [other for other in some if survey.constant(other, about)]
        if len(parts) > 1 and survey.same_groups(about, parts):
            crossed = survey.filled(*([part] for part in parts)) > 0.9 or survey.has_control(parts)
            return Evidence(f"the combinations of {listed(parts)}", 2.5 * crossed, about)
    for other in design.used:
        if survey.constant(name, [other]):
            return Evidence(f"{GROUPING} {other}", 0.7 * (other not in design.units), about)
    if survey.constant(name, factors):
        return Evidence(f"{GROUPING} the treatments", 0, about)
    if _only_counts(survey, design, name):
        return Evidence("numbers the rows or samples of each group", 2.5, about)
    frame = (*design.trials, *design.blocks)
    if frame and survey[name].serial and not survey.replicated(*frame, name):
        return Evidence(f"numbers the plots of each {frame[-1]}", 0, about)
    if any(survey.same_groups([*frame, name], [*frame, unit]) for unit in design.units):
        return Evidence("names the same units as another column", 0, about)
    return None


def _only_counts(survey: Survey, design: Assignment, name: str) -> bool:
    """Whether a column tells apart the rows of one plot or unit, and does nothing else."""
    column, holders = survey[name], (*design.blocks, *design.units)
    if not holders or not (column.serial or column.hinted(Hint.SAMPLE, Hint.REPLICATE)):
        return False
    # Plants and their leaves may both be numbered, and then neither alone tells the rows apart.
    tells_apart = column.hinted(Hint.SAMPLE) or not survey.replicated(*design.used, name)
    if not (survey.replicated(*design.used) and tells_apart):
        return False
    if survey.filled([name], design.used) < COMPLETE:
        return False
    return column.hinted(Hint.TECHNICAL) or _comes_after(survey, name, holders)


def _comes_after(survey: Survey, name: str, others: Sequence[str]) -> bool:
    """Whether a column stands to the right of some other: sheets name the larger unit first."""
    order = list(survey.columns)
    return order.index(name) > min(map(order.index, others))
