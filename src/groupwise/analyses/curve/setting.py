"""The criterion that an assay's design calls for: least squares, REML or the binomial deviance."""

from dataclasses import dataclass, field

import numpy as np

from groupwise import limits
from groupwise.analyses.curve.assay import Assay
from groupwise.analyses.curve.request import Request
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.fits.model_based import reml_notes
from groupwise.model.curves.binomial import Binomial
from groupwise.model.curves.criteria import NULL, Criterion, MixedSquares, Squares, inverse
from groupwise.model.curves.problems import Held
from groupwise.model.curves.shapes import Shape
from groupwise.model.mixed.matrices import beside, one_in_each_row
from groupwise.model.mixed.model import MixedModel, Structure
from groupwise.model.mixed.records import Records
from groupwise.request.formula import RESIDUAL, Term, term_name
from groupwise.request.options import Options


@dataclass(frozen=True)
class Setting:
    """An assay with its criterion. The response is measured from `origin`, to keep its digits."""

    assay: Assay
    criterion: Criterion
    origin: float = 0
    notes: list[Note] = field(default_factory=list)
    #: What is held in curves of proportions, whose direction is settled beforehand.
    held: Held | None = None

    def choices(self, shape: Shape, request: Request, count: int) -> list[Held]:
        """Return what may be held in `count` curves: two ways, if that hangs on their direction."""
        fixed, slope = request.fixed, abs(request.fixed.get("slope", 0)) or None
        if self.held is not None and count == len(self.held.sign):
            return [self.held]
        if self.held is not None:  # one curve for all has a natural response if any has
            return [Held(self.held.coefficients.max(axis=0)[None], self.held.sign[:1], slope)]
        values = np.full(len(shape.constant), np.nan)
        for at, name in enumerate(shape.can_hold[:2]):
            values[at] = fixed.get(name, np.nan) - self.origin
        ways = [(values, 0)]
        if "bottom" in fixed or "top" in fixed:
            ways = [(values, 1), (values[::-1], -1)]
        return [Held(np.tile(row, (count, 1)), np.full(count, sign), slope) for row, sign in ways]


def setting_of(assay: Assay, request: Request) -> Setting:
    """Return the criterion for an assay's response and design."""
    sample = assay.sample
    if sample.response.form == "proportion":
        return _of_proportions(assay, request)
    cells, used = sample.cells.single, assay.point >= 0
    n, mean, point = sample.layout.n[used], cells.mean[used], assay.point[used]
    if not cells.ss[used].any() and not np.ptp(mean):
        raise NotApplicableError(
            f"Every value of {sample.response.label} is the same, so there is no curve to fit. "
            "Check the column."
        )
    blocks = _block_columns(assay, n)
    if random_terms(assay):
        return _with_random_terms(assay, Records.of_means(n, mean, cells.ss[used]), blocks)
    points = Partition(point, assay.curves.dose.size)
    information, means = points.sum(n).astype(float), points.mean(mean, n)
    loads = points.sum(n[:, None] * blocks)

    def less_blocks(residuals: Array) -> Array:
        return np.asarray(residuals - blocks @ (blocks.T @ (n * residuals)))

    if (loads**2).sum() > 1e-20 * information.min():  # the blocks are not complete and even
        information = np.diag(information) - loads @ loads.T
        score = points.sum(n * less_blocks(mean - means[point]))
        means = means + np.linalg.lstsq(information, score, rcond=NULL)[0]
    pure_error = float(cells.ss[used].sum() + n @ less_blocks(mean - means[point]) ** 2)
    criterion = Squares(means, information, pure_error, int(n.sum()), blocks.shape[1])
    return Setting(assay, criterion, cells.origin)


def random_terms(assay: Assay) -> list[Term]:
    """Return the random terms, less any that is the residual or repeats an earlier one."""
    layout = assay.sample.layout
    terms: list[Term] = []
    for term in assay.sample.formula.error_terms:
        count = layout.count(term)
        is_repeat = any(layout.count(t) == layout.count({*t, *term}) == count for t in terms)
        if count < layout.total and not is_repeat:
            terms.append(term)
    return terms


def _groups(assay: Assay, term: Term) -> Partition:
    """Return the cells that are used, grouped by a term."""
    index = assay.sample.layout.partition(term).index[assay.point >= 0]
    return Partition.by([index], index.size)


def indicators(assay: Assay, terms: list[Term]) -> Array:
    """Return a 0/1 column for each level of these terms, with a row for each cell that is used."""
    groups, size = [_groups(assay, term) for term in terms], int((assay.point >= 0).sum())
    limits.ESTIMATOR.check(size * sum(each.count for each in groups), "This design")
    return np.hstack([np.zeros((size, 0)), *(np.eye(g.count)[g.index] for g in groups)])


def orthonormal(columns: Array, n: Array) -> Array:
    """Return columns with the same span, orthonormal over the rows of cells of sizes `n`."""
    if not columns.size:
        return columns
    sizes, axes = np.linalg.eigh((columns.T * n) @ columns)
    kept = sizes > NULL * max(sizes[-1], 1)
    return np.asarray(columns @ (axes[:, kept] / np.sqrt(sizes[kept])))


def _block_columns(assay: Assay, n: Array) -> Array:
    """Return orthonormal columns for block effects that sum to zero over the blocks."""
    formula = assay.sample.formula
    columns = indicators(assay, list(formula.block_terms))
    if not columns.size:
        return columns
    columns -= columns[_groups(assay, formula.blocks).members].mean(axis=0)
    columns, curves = orthonormal(columns, n), assay.curves
    owner = curves.owner[assay.point[assay.point >= 0]]
    for index, what in ((owner, "the curves' heights"), (assay.point[assay.point >= 0], "")):
        groups = Partition.by([index], index.size)
        overlap = groups.sum(n[:, None] * columns) / np.sqrt(groups.sum(n))[:, None]
        confounded = np.count_nonzero(np.linalg.svdvals(overlap) > 1 - 1e-9)
        if confounded and (what or confounded == groups.count - owner.max() - 1):
            raise NotApplicableError(
                f"The blocks {quoted(map(term_name, formula.block_terms))} hold different "
                f"treatments, so {what or 'the effects of the dose'} cannot be told from theirs. "
                "Write them in 'Error(...)' in place of '|', or leave them out."
            )
    return columns


def _with_random_terms(assay: Assay, records: Records, blocks: Array) -> Setting:
    """Fit a mean for each point by REML, and return the criterion of those means."""
    point, count = assay.point[assay.point >= 0], assay.curves.dose.size
    n = records.weight.astype(int)
    left = blocks - Partition(point, count).mean(blocks, n)[point]
    if orthonormal(left, n).shape != blocks.shape or n.sum() <= count + blocks.shape[1]:
        raise NotApplicableError(
            "With random terms each dose needs its own mean and some replicates, and this design "
            "does not give them. Write every kind of block after '|', or leave some out."
        )
    x = beside([one_in_each_row(point, np.ones(point.size), count), blocks])
    random = {term_name(term): _groups(assay, term) for term in random_terms(assay)}
    model = MixedModel(x, records, Structure(n, random, _groups(assay, ()), (RESIDUAL,)))
    estimates = model.inference("kenward-roger").estimates(
        np.eye(count, x.shape[1]), levels=(), n=n, origin=0, classes=np.zeros(count)
    )
    information = inverse(estimates.covariance)
    criterion = MixedSquares(estimates.mean, information, 0, int(n.sum()), 0, estimates)
    # Their remedies are options that `curve` does not have.
    notes = [
        Note(note.code, note.message, note.severity)
        for note in reml_notes.of_variances(model, Options())
    ]
    return Setting(assay, criterion, assay.sample.cells.single.origin, notes)


def _of_proportions(assay: Assay, request: Request) -> Setting:
    """Return the deviance, for curves from 0 to 1 unless some untreated units responded."""
    rows, curves, fixed = assay.sample.rows, assay.curves, request.fixed
    assert rows.sizes is not None
    point = assay.point[rows.cell.index]
    events, sizes = (
        curves.spread(np.bincount(point + 1, each)[1:]) for each in (rows.events, rows.sizes)
    )
    expected = sizes * (events.sum(axis=1) / sizes.sum(axis=1))[:, None]
    rises = ((events - expected) @ np.arange(events.shape[1])).sum() >= -1e-9
    near, far = ("bottom", "top") if rises else ("top", "bottom")
    start, end = fixed.get(near, float(not rises)), fixed.get(far, float(rises))
    is_control = curves.x[:, 0] == 0
    responded = is_control & ((events if rises else sizes - events)[:, 0] > 0)
    is_free = responded & (near not in fixed)
    is_dropped = is_control & ~is_free & (start in (0, 1))
    notes = []
    if is_free.any():
        message = (
            f"At dose 0 the share is not {start:g}{assay.named(is_free)}, so {near!r} is "
            "estimated, and each effect is a part of the way from there."
        )
        notes.append(info("natural-response", message))
    if is_dropped.any():
        message = (
            f"The rows at dose 0 are left out{assay.named(is_dropped)}, as {near!r} is held at "
            f"{start:g}."
        )
        if (against := is_dropped & responded).any():
            message += f" They contradict that{assay.named(against)}: leave it out of 'fixed'."
        notes.append((caution if against.any() else info)("control-unused", message))
        assay = assay.without(np.isin(np.arange(curves.dose.size), curves.point[is_dropped, 0]))
    coefficients = np.column_stack([np.where(is_free, np.nan, start), np.full(len(curves), end)])
    sign, slope = np.full(len(curves), 1 if rises else -1), abs(fixed.get("slope", 0)) or None
    used, cell = assay.point >= 0, rows.cell.index
    kept, blocks = used[cell], _block_columns(assay, assay.sample.layout.n[used])
    limits.ESTIMATOR.check(kept.sum() * (blocks.size and sum(blocks.shape)), "This design")
    criterion = Binomial(
        rows.events[kept],
        rows.sizes[kept],
        assay.point[cell[kept]],
        blocks[(np.cumsum(used) - 1)[cell[kept]]],
    )
    return Setting(assay, criterion, 0, notes, Held(coefficients, sign, slope))
