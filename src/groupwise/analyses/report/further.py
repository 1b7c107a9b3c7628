"""The report's optional parts: Peto's test, stragglers, checks and two-way explorations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from groupwise.analyses import check, median_polish, order_statistics, stragglers
from groupwise.analyses.charts.observed import MANY_LEVELS
from groupwise.analyses.rank_tests import peto
from groupwise.analyses.report.judgement import Judgement
from groupwise.checks.reporting_limits import has_several_limits
from groupwise.errors import GroupwiseError, first_sentence
from groupwise.findings import Findings, Note, Section
from groupwise.findings.charts import Chart
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.findings.whole import Division
from groupwise.fits.choice import fit_beside


@dataclass
class Further:
    """The optional parts that apply to this sample, all run when it is made.

    Each adds its tables and its section, or one line that says why it was left out.
    """

    judgement: Judgement
    tables: dict[str, Table] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    charts: dict[str, Chart] = field(default_factory=dict)

    def __post_init__(self) -> None:
        sample = self.judgement.sample
        if has_several_limits(sample):
            self._add_peto()
        if not self.judgement.checked.has_residuals:
            need = "values without non-detects" if sample.has_rows else "single values"
            reason = f"Stragglers and checks of residuals are left out: they need {need}."
            self.sections.append(Section("Checks", [reason], False, division="evidence"))
            return
        self._add_stragglers()
        checks = check.findings_of(self.judgement.checked)
        names = {name: name for name in checks.tables}
        self._add("Checks", lambda: checks, names, ["residuals"], "evidence")
        self.charts |= checks.charts
        self._add_explorations()

    def _add(
        self,
        title: str,
        run: Callable[[], Findings],
        tables: dict[str, str],
        charts: Sequence[str],
        division: Division = "appendix",
    ) -> None:
        """Run a part and add its section; an error of any kind becomes its reason for absence.

        `tables` maps the names of the part's tables to their names in the report.
        """
        try:
            findings = run()
        except GroupwiseError as error:
            reason = f"Left out. {first_sentence(str(error))}"
            self.sections.append(Section(title, [reason], False, division=division))
            return
        self.tables |= {name: findings.tables[key] for key, name in tables.items()}
        # A warning there is of that part alone, which the answer does not rest on.
        own = (note for note in findings.notes if note not in self.judgement.notes)
        notes = [info(note.code, note.message, note.terms) for note in own]
        shown = [_worth_showing(findings.tables[key]) for key in tables]
        parts: list[Table | Chart | Note] = [
            *shown,
            *(findings.charts[kind] for kind in charts),
            *notes,
        ]
        self.sections.append(Section(title, parts, False, division=division))
        self.notes += notes

    def _add_peto(self) -> None:
        sample, options = self.judgement.sample, self.judgement.options
        tables = {"tests": "peto", "groups": "kaplan_meier"}
        self._add(
            "Each limit as reported",
            lambda: peto.analyse(sample, options),
            tables,
            ["curves"],
            "evidence",
        )

    def _add_stragglers(self) -> None:
        """Test for one outlying level in each treatment factor that has three or more."""
        lead = self.judgement.lead
        design, test = lead.design, stragglers.TESTS.get(lead.basis, stragglers.TESTS["nair"])
        mains = [t for t in design.treatment_terms if len(t) == 1 and design.layout.count(t) > 2]
        if not mains or not lead.sample.formula.is_plain:
            return

        def run() -> Findings:
            fit = fit_beside(lead, test.fit)
            terms = mains if len(mains) == 1 else stragglers.main_effects(fit.design)
            return stragglers.stragglers_in(fit, terms, test)

        self._add("Is one level out of line?", run, {"stragglers": "stragglers"}, ["limits"])

    def _add_explorations(self) -> None:
        """Add median polish and order statistics, for a crossed table of at least 3 x 3."""
        sample, options = self.judgement.rows, self.judgement.options
        design, factors = self.judgement.lead.design, sample.formula.factors
        two_way = len(factors) == 2 and not any(design.nesting.parents.values())
        if not two_way or not sample.formula.is_plain:
            return
        if min(design.layout.count([name]) for name in factors) < 3:
            return
        self._add(
            "Median polish",
            lambda: median_polish.analyse(sample, options),
            {"effects": "effects", "additivity": "additivity"},
            ["heatmap"],
        )
        if design.layout.n.max() == 1:
            self._add(
                "Order statistics",
                lambda: order_statistics.analyse(sample, options),
                {"tests": "order_statistics"},
                ["means"],
            )


def _worth_showing(table: Table) -> Table:
    """Cut a table to fit a page: only the stragglers of many levels, and fewer columns."""
    if "slue" in table.columns:
        return table.without("ms", "statistic", "slue_statistic")
    if "straggler" not in table.columns or len(table) <= MANY_LEVELS:
        return table
    caption = f"{table.caption}. The stragglers among {len(table):,} levels"
    return replace(table.take(table["straggler"].astype(bool)), caption=caption)
