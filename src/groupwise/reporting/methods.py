"""The report's close: a methods paragraph, its references, and how to reproduce it."""

import shlex
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from groupwise.checks.advice import Checks
from groupwise.data.sample import Sample
from groupwise.errors import listed
from groupwise.findings import Command
from groupwise.model.design import Design
from groupwise.options import Options
from groupwise.procedures import FAMILY_REFERENCES, FAMILY_WORDS, PROCEDURES
from groupwise.reporting.comparisons import Compared, title_of
from groupwise.reporting.design_words import design_in_words
from groupwise.reporting.verdict import ALIGNED, RANK_TRANSFORM, Verdict
from groupwise.version import __version__

_RANK_TESTS = {
    "Kruskal-Wallis": (
        "the Kruskal-Wallis test",
        "Kruskal and Wallis (1952), J. Amer. Statist. Assoc. 47, 583-621",
    ),
    "Friedman": (
        "Friedman's statistic, with the other factors as blocks",
        "Skillings and Mack (1981), Technometrics 23, 171-177",
    ),
    RANK_TRANSFORM: (
        "the rank transform, with the design's own error terms",
        "Conover and Iman (1981), Amer. Statist. 35, 124-129",
    ),
    ALIGNED: (
        "the aligned rank transform for interactions",
        "Wobbrock and others (2011), Proceedings of CHI, 143-146",
    ),
}
_SATTERTHWAITE = "Satterthwaite (1946), Biometrics Bulletin 2, 110-114"


def paragraphs(
    sample: Sample,
    design: Design,
    asked: Options,
    verdict: Verdict,
    compared: Sequence[Compared],
    checks: Checks | None,
) -> dict[str, list[str]]:
    options = asked if checks else replace(asked, method="rank")
    references: list[str] = []

    def cite(reference: str) -> str:
        references.append(reference)
        authors, year = reference.split("), ")[0].split(" (")
        return f"({authors} {year})"

    def in_words(family: str) -> str:
        if family == "range":
            return f"an analysis by ranges {cite(FAMILY_REFERENCES['range'])}"
        if family == "rank":
            used = [_RANK_TESTS[name] for name in dict.fromkeys(verdict.table["rank_test"]) if name]
            return listed(f"{words} {cite(reference)}" for words, reference in used) or "ranks"
        return "analysis of variance with type III sums of squares"

    applied = [
        f
        for f in FAMILY_WORDS
        if f != options.method and not np.isnan(list(verdict.p[f].values())).all()
    ]
    words = [
        f"The design was {design_in_words(design)}.",
        f"The response, {sample.response.label} (n = {sample.layout.total:,}), "
        f"was analysed by {in_words(options.method)}.",
    ]
    if design.random_terms:
        words.append(
            "Each term was tested against the error given by its expected mean square in the "
            f"unrestricted model, with approximate df where needed {cite(_SATTERTHWAITE)}."
        )
    if sample.censoring is not None:
        words.append(
            f"Values beyond the most inclusive reporting limit ({sample.censoring.labels}) were "
            f"treated as tied {cite(FAMILY_REFERENCES['rank'])}."
        )
    if applied:
        words.append(f"The tests were checked by {', and by '.join(map(in_words, applied))}.")
    for ran in {each.options.test: each.options for each in compared}.values():
        ranked = (PROCEDURES[ran.test].method or ran.method) == "rank"
        compared_by = "mean ranks" if ranked else "estimated marginal means"
        words.append(
            f"The {compared_by} were compared by {title_of(ran)} "
            f"{cite(PROCEDURES[ran.test].reference)}"
            + ", within the levels of any factor with which they interacted"
            * any(c.within for c in compared)
            + "."
        )
    if checks is not None:
        words.append("Residuals were checked for normality, equal variances and outliers.")
    words.append(
        f"The significance level was {options.alpha:g}. The analysis used groupwise {__version__}."
    )
    return {
        "Methods": [" ".join(words)],
        "References": [f"{reference}." for reference in sorted(set(references))],
        "To reproduce": [
            Command(_call(sample, asked)),
            f"groupwise {__version__}, seed {asked.seed}.",
        ],
    }


def _call(sample: Sample, options: Options) -> str:
    """The command, or for data that came as a frame the Python call, with every option set."""
    source, text = sample.source, sample.formula.text
    given = {k: v for k, v in asdict(options).items() if v != getattr(Options, k)} | {
        "seed": options.seed
    }
    if source.path is None:
        arguments = [f"{k}={list(v) if isinstance(v, tuple) else v!r}" for k, v in given.items()]
        return f"groupwise.report(data, {text!r}, {', '.join(arguments)})"
    given |= {name: value for name, value in asdict(source.dialect).items() if value}
    flags = [
        f"--{name.replace('_', '-')}={each}"
        for name, value in given.items()
        for each in (value if isinstance(value, tuple) else [value])
    ]
    return shlex.join(["groupwise", "report", Path(source.path).name, text, *flags])
