"""Comparisons by Peto's test: each pair on its own rows, within any other factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from groupwise import limits
from groupwise.analyses.charts.bars import bars_chart
from groupwise.analyses.charts.observed import about_boxes, box_panel
from groupwise.analyses.rank_tests.layout import require_fixed
from groupwise.analyses.rank_tests.peto import GroupSummaries, notes_on_test, require_information
from groupwise.arrays import Array
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.compare import members_of, pairs_among
from groupwise.comparisons.letters import letters_of
from groupwise.comparisons.notes import of_liberal, of_untested, title_of
from groupwise.comparisons.pairs import control_among
from groupwise.data.ranks import midranks
from groupwise.data.validity import subset_words
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Strip
from groupwise.findings.notes import info
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit
from groupwise.model.ranks.censored import PetoTest, Walk, pair_z
from groupwise.model.ranks.peto_permutation import peto_p
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure

#: More panels than this would be too small to read on a page.
_PANELS = 12
#: A pair's test takes as long as ranking this many values, however few it has.
_OVERHEAD = 10_000


@dataclass(frozen=True)
class _Family:
    """The levels at one level of `within`. Its arrays are in the levels' own order."""

    within: dict[str, str]
    levels: list[str]
    n: Array
    control: str | None
    #: The rows of every family, not of this one alone.
    walk: Walk
    overall: PetoTest
    procedure: Procedure
    options: Options

    @cached_property
    def order(self) -> Array:
        """The positions of the levels by their mean score, the highest first."""
        return midranks(-self.overall.scores / self.n, tolerance=1e-12).argsort(kind="stable")

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        """The first and second level of each pair, as positions in `order`."""
        return pairs_among([self.levels[at] for at in self.order], self.control)

    @cached_property
    def pairs(self) -> Table:
        first, second = (self.order[end] for end in self._ends)
        groups, levels = self.overall.groups, np.array(self.levels, dtype=object)
        work = (self.n[first] + self.n[second] + _OVERHEAD).sum()
        limits.RERANKED.check(work, self.procedure.title)
        ends = zip(groups[first], groups[second], strict=True)
        z = np.array([pair_z(self.walk, one, other) for one, other in ends])
        tails = {"both": 2 * ndtr(-np.abs(z)), "high": ndtr(-z), "low": ndtr(z)}
        p = ADJUSTMENTS[self.options.adjust or self.procedure.adjust](tails[self.options.side])
        return Table.of(
            "Pairs, each on its own rows: z is positive where the first level is the higher",
            level=levels[first],
            versus=levels[second],
            z=z,
            statistic=z**2,
            p=p,
            differ=np.where(np.isnan(p), np.array(None), (p < self.options.alpha).astype(object)),
        )

    @cached_property
    def letters(self) -> Array:
        """Each level's letters; None if levels are compared only with a control."""
        (first, second), k = self._ends, len(self.levels)
        differs = self.pairs["p"] < self.options.alpha
        lettered = k if self.control is None and k > 1 else 0
        letters = np.empty(k, dtype=object)
        members = members_of(k, lettered, first[differs], second[differs])
        letters[self.order] = [each or None for each in letters_of(members)]
        return letters

    def groups_table(self, caption: str, medians: Array) -> Table:
        table = Table.of(
            caption,
            level=self.levels,
            n=self.n,
            median=medians[self.overall.groups],
            letters=self.letters,
        )
        return table.take(self.order).led_by(self.within)

    def boxes(self, all_boxes: Strip, name: str) -> Strip:
        """Return this family's boxes from a panel of all groups, with their letters."""
        return replace(
            all_boxes.take(self.overall.groups),
            levels=self.levels,
            level_label=name,
            letters=list(self.letters) if self.control is None else (),
            title=subset_words(self.within),
        )


def peto_compared(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> Findings:
    """Compare `factor` at each level of `within`. Of the fit, only data and options are used."""
    sample, options, name = fit.sample, fit.options, term_name(factor)
    require_fixed(fit.design, procedure.title)
    blocks = _blocks(fit, factor, within, procedure)
    summary = GroupSummaries(sample, within + factor)
    families = _families(fit, factor, within, blocks, procedure)
    tests = [family.overall for family in families]
    require_information(sample, name, tests)

    title = title_of(procedure, options.adjust, "")
    subject = f"{sample.response.label} by {name}"
    if within:
        subject += f", within each {term_name(within)}"
    caption = f"Kaplan-Meier medians of {subject}: {title}, alpha {options.alpha:g}"
    tables = {
        "groups": stacked(family.groups_table(caption, summary.medians) for family in families),
        "pairs": stacked(family.pairs.led_by(family.within) for family in families),
        "tests": _overall(f"{name} within {term_name(within)}" if within else name, tests, options),
    }
    notes = [
        *summary.notes(),
        *notes_on_test(summary, tests, blocks, tables["pairs"]["p"], options.alpha),
        *of_liberal(title, procedure, max(len(f.levels) for f in families), options, None),
        *of_untested(int(np.isnan(tables["pairs"]["z"]).sum())),
    ]
    if blocks:
        message = (
            f"Levels are compared within each {term_name(blocks)!r}, which finds a difference that "
            "runs the same way throughout. Medians pool them."
        )
        notes.append(info("within-strata", message, [name]))

    def boxes() -> list[Strip]:
        whole = box_panel(sample, within + factor)
        return [family.boxes(whole, name) for family in families[:_PANELS]]

    about = [f"{subject}.", about_boxes(sample)]
    if options.control is None:
        about.append(
            f"Levels of a panel that share a letter do not differ significantly ({title})."
        )
    if len(families) > _PANELS:
        about.append(f"Only the first {_PANELS} panels are drawn.")
    charts = {"box": Chart(" ".join(about), boxes), "curves": summary.chart()}
    charts["bars"] = bars_chart(fit, factor, within, tables, title)
    return Findings(title, tables, notes, charts)


def _overall(term: str, tests: list[PetoTest], options: Options) -> Table:
    """Return the overall test. The families are independent, so their chi-squares add."""
    statistic, df = sum(t.statistic for t in tests if t.df), sum(t.df for t in tests)
    p = float(chi2_sf(statistic, df))
    if len(tests) == 1:
        p, _ = peto_p(tests[0], options.alpha, options.seed)
    return Table.of("The overall test", term=term, statistic=statistic, df=df, p=p)


def _blocks(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> Term:
    """Return the other factors, within which levels are compared. Refuse any that is nested."""
    layout, parents, name = fit.sample.layout, fit.design.nesting.parents, term_name(factor)
    blocks = tuple(each for each in layout.factors if each not in within + factor)
    nested = any(
        inner in parents[outer] or outer in parents[inner] for inner in factor for outer in blocks
    )
    if nested or (blocks and layout.count(within + blocks) == layout.size):
        raise NotApplicableError(
            f"{procedure.title} compares levels within each {term_name(blocks)!r}, but the levels "
            f"of {name!r} are not crossed with it. Leave {quoted(blocks)} out of the formula, or "
            "use test 'conover'."
        )
    return blocks


def _families(
    fit: Fit, factor: Term, within: Term, blocks: Term, procedure: Procedure
) -> list[_Family]:
    """Return a family of comparisons for each level of `within`."""
    layout, options = fit.sample.layout, fit.options
    walk = Walk.of(fit.sample, within + factor, within + blocks)
    families = []
    for at, chosen, levels, n in layout.families(factor, within):
        control = control_among(levels, factor, at, procedure, options)
        overall = PetoTest(walk.only(chosen), chosen)
        families.append(_Family(at, levels, n, control, walk, overall, procedure, options))
    return families
