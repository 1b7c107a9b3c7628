"""A result laid out for a quality record: the conclusion and its doubts, the evidence, the rest."""

from collections.abc import Sequence
from pathlib import Path

from groupwise.analyses.provenance import checksums, with_preparation
from groupwise.data.sample import Sample
from groupwise.findings import Findings, Note, Section
from groupwise.findings.charts import Charts
from groupwise.findings.notes import doubts_in, gravest_first
from groupwise.findings.tables import Table
from groupwise.version import __version__


def quality_record(
    sample: Sample,
    title: str,
    *,
    answer: Sequence[str],
    evidence: Sequence[Section],
    methods: str,
    tables: dict[str, Table],
    charts: Charts,
    notes: Sequence[Note],
) -> Findings:
    """Lay out a study's findings: the answer with its doubts, evidence, notes and methods."""
    every = gravest_first([*sample.notes, *notes])
    doubts = doubts_in(every)
    others = [note for note in every if note not in doubts]
    closing = [with_preparation(sample, methods), _provenance(sample)]
    sections = [Section("The answer", [*answer, *doubts]), *evidence]
    if others:
        sections.append(Section("Notes", others))
    sections.append(Section("Methods", [*closing, checksums(sample)], essential=False))

    texts = {"Answer": [*answer, *(f"Doubt: {note}" for note in doubts)], "Methods": closing}
    text = Table.of(
        "The report's text",
        part=[part for part, paragraphs in texts.items() for _ in paragraphs],
        text=[paragraph for paragraphs in texts.values() for paragraph in paragraphs],
    )
    return Findings(title, tables | {"text": text}, every, charts, sections)


def _provenance(sample: Sample) -> str:
    """Say which version and file gave the figures, and that they certify nothing."""
    path = sample.source.path
    origin = f" from the file {Path(path).name}" if path else ""
    return (
        f"Computed by groupwise {__version__}{origin}. The formulas follow those documents as "
        "they are commonly quoted; this is no certification."
    )
