"""The report: the other analyses, composed, under an answer in plain words."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from groupwise.analyses import anova, check, describe, median_polish, order_statistics, stragglers
from groupwise.checks.advice import Checks
from groupwise.data.sample import Sample
from groupwise.figures.observed import MANY_LEVELS
from groupwise.findings import Findings, Note, Section
from groupwise.findings.charts import Chart
from groupwise.findings.notes import info
from groupwise.findings.tables import Table, stacked
from groupwise.formula import term_name
from groupwise.model.design import Design
from groupwise.model.diagnostics import Residuals
from groupwise.options import Options
from groupwise.reporting import answer, methods
from groupwise.reporting.comparisons import Compared, comparisons
from groupwise.reporting.verdict import Verdict, attempt
from groupwise.running.analysis import Analysis

_Parts = Sequence[str | Table | Chart | Note]


def analyse(sample: Sample, asked: Options) -> Findings:
    censored = sample.censoring is not None
    options = replace(asked, method="rank") if censored else asked
    design = Design.of(sample.formula, sample.layout, options.random)
    leading = anova.analyse(sample, options)
    checks = None if censored else Checks(Residuals(sample, design), options)
    verdict = Verdict.of(sample, design, options, leading, checks)
    compared, left_out = comparisons(sample, design, options, verdict)
    described = describe.analyse(sample, options)

    notes = [*sample.notes, *leading.notes, *verdict.notes, *left_out]
    notes += [note for each in compared for note in each.findings.notes]
    if censored and asked.method != "rank":
        message = "The data have non-detects, so ranks lead, and means and ranges are left out."
        notes.append(info("method-substituted", message))
    opening = answer.sentences(sample, design, options, verdict, compared, notes, checks)
    tables = {"verdict": verdict.table, **leading.tables, **_comparison_tables(compared)}
    tables["description"] = described.tables["groups"]
    anova_tables = [table for name, table in leading.tables.items() if name != "worksheet"]
    sections = [
        Section("The answer", opening),
        Section("Verdict", [verdict.table]),
        Section("The groups", _groups(described, design), essential=False),
        Section("Analysis of variance", anova_tables),
        *(section for each in compared for section in each.sections()),
    ]
    further = _Further(tables, sections)
    if checks is not None:
        further.add_checks(checks)
        further.add_explorations(sample, design, options)
    else:
        reason = (
            "Stragglers and checks of residuals are left out: they need values without non-detects."
        )
        sections.append(Section("Checks", [reason], essential=False))
    notes = list(dict.fromkeys(notes))
    closing = methods.paragraphs(sample, design, asked, verdict, compared, checks)
    sections += [Section("Notes", notes)] * bool(notes)
    sections += [Section(title, text, essential=False) for title, text in closing.items()]

    texts = {"Answer": opening, **closing}
    tables["text"] = Table.of(
        "The report's text",
        part=[title for title, text in texts.items() for _ in text],
        text=[paragraph for text in texts.values() for paragraph in text],
    )
    charts = {**(compared[0].findings.charts if compared else described.charts), **further.charts}
    title = f"Does {sample.response.label} differ by {answer.factors_in_words(design)}?"
    return Findings(title, tables, [*notes, *further.notes], charts, sections)


def _groups(described: Findings, design: Design) -> _Parts:
    """With one factor the comparison shows the same boxes, with letters."""
    treatments = design.formula.treatments
    if design.layout.count(treatments) == design.layout.total and "interaction" in described.charts:
        values = described.tables["groups"].without("n", "min", "p25", "median", "p75", "max")
        return [values, described.charts["interaction"]]
    shown = len(treatments) > 1 or not design.treatment_terms
    few = design.layout.count(treatments) <= MANY_LEVELS
    return [described.tables["groups"], *[described.charts["box"]] * (shown and few)]


def _comparison_tables(compared: Sequence[Compared]) -> dict[str, Table]:
    return {
        name: stacked(each.flat(name) for each in compared)
        for name in ("groups", "pairs")
        if compared
    }


def _worth_showing(table: Table) -> Table:
    """Among many levels, the stragglers alone; of the order statistics, what fits a page."""
    if "slue" in table.columns:
        return table.without("ms", "statistic", "p", "slue_statistic", "slue_p")
    if "straggler" not in table.columns or len(table) <= MANY_LEVELS:
        return table
    caption = f"{table.caption}. The stragglers among {len(table):,} levels"
    return replace(table.take(table["straggler"].astype(bool)), caption=caption)


class _Further:
    """Parts that may not apply. Each adds its tables and section, or one line of reason."""

    def __init__(self, tables: dict[str, Table], sections: list[Section]) -> None:
        self.tables, self.sections = tables, sections
        self.notes: list[Note] = []
        self.charts: dict[str, Chart] = {}

    def add(
        self, title: str, run: Callable[[], Findings], tables: dict[str, str], charts: str
    ) -> None:
        found = attempt(run)
        if isinstance(found, str):
            self.sections.append(Section(title, [f"Left out. {found}"], essential=False))
            return
        self.tables |= {name: found.tables[own] for own, name in tables.items()}
        notes = found.notes
        parts: _Parts = [
            *(_worth_showing(found.tables[own]) for own in tables),
            *(found.charts[kind] for kind in charts.split()),
            *(note for note in notes if note.code != "slue-bound"),
        ]
        self.sections.append(Section(title, parts, essential=False))
        self.notes += notes

    def add_checks(self, checks: Checks) -> None:
        sample, design, options = checks.residuals.sample, checks.residuals.design, checks.options
        method = "range" if options.method == "range" else "nair"
        mains = [t for t in design.treatment_terms if len(t) == 1 and design.layout.count(t) > 2]

        def out_of_line() -> Findings:
            one = term_name(mains[0]) if len(mains) == 1 else None
            found = stragglers.analyse(sample, replace(options, method=method, factor=one))
            return replace(found, notes=[n for n in found.notes if n.code == "many-stragglers"])

        if mains:
            self.add(
                "Is one level out of line?", out_of_line, {"stragglers": "stragglers"}, "limits"
            )
        found = check.findings_of(checks)
        self.add("Checks", lambda: found, {"checks": "checks", "outliers": "outliers"}, "residuals")
        self.charts |= found.charts

    def add_explorations(self, sample: Sample, design: Design, options: Options) -> None:
        factors = design.formula.factors
        if (
            len(factors) != 2
            or any(design.nesting.parents.values())
            or min(design.layout.count([f]) for f in factors) < 3
        ):
            return
        self.add(
            "Median polish",
            lambda: median_polish.analyse(sample, options),
            {"effects": "effects", "additivity": "additivity"},
            "heatmap",
        )
        if design.layout.n.max() == 1:
            self.add(
                "Order statistics",
                lambda: order_statistics.analyse(sample, options),
                {"tests": "order_statistics"},
                "means",
            )


ANALYSIS = Analysis(analyse)
