"""From treatments and options to a plan's tables, words, map and field book."""

import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import PCG64, RandomState

from groupwise.analyses.pair_power import TEST_NAMES
from groupwise.analyses.plan import designs, incomplete, skeleton
from groupwise.analyses.plan.designs import Design
from groupwise.analyses.plan.field_map import field_map
from groupwise.analyses.plan.sizing import Size, limits_of_the_power, sized
from groupwise.analyses.plan.trial import SITE, Trial
from groupwise.errors import BadInputError, UnusedOptionError, listed
from groupwise.findings import Command, Findings, Origin, Section
from groupwise.findings.glossary import COLUMNS, Column
from groupwise.findings.notes import gravest_first
from groupwise.findings.tables import Table, stacked
from groupwise.findings.whole import FieldBook
from groupwise.output.result import Result
from groupwise.request.formula import written
from groupwise.request.options import Options
from groupwise.request.record import Record

DESIGNS: dict[str, type[Design]] = {
    "one-way": designs.OneWay,
    "blocks": designs.Blocks,
    "latin-square": designs.LatinSquare,
    "split-plot": designs.SplitPlot,
    "strip-plot": designs.StripPlot,
    "alpha": incomplete.Alpha,
    "row-column": incomplete.RowColumn,
    "augmented": incomplete.Augmented,
}
#: The terminal lists the plots only if they are no more than this.
_PLOTS_ON_SCREEN = 100


def planned(treatments: Any, options: Options, stated: Mapping[str, Any]) -> Result:
    """Size and randomise a trial. `stated` are the options that are not at their defaults."""
    trial = Trial.of(treatments, options)
    design = DESIGNS[options.design](trial, options)
    trial.require_own_names([*([SITE] if trial.sites else []), "plot", "row", "col", *design.units])
    test = _test(trial, options, stated.get("test"))
    size = sized(design, options, test)
    seed = stated.get("seed", secrets.randbelow(10**9))
    book = FieldBook(
        _analysis(design, test, options.alpha),
        trial.responses,
        list(trial.factors),
        design.units,
        SITE if trial.sites else None,
        options.design,
        seed,
    )
    findings = _findings(design, size, book, test, options.alpha)
    record = Record("plan", None, {"treatments": trial.given, **stated, "seed": seed})
    return Result(findings, Origin(record))


def _test(trial: Trial, options: Options, stated: str | None) -> str:
    """Return the test that both sizes the trial and will analyse it, so that the power is true."""
    if trial.control:
        if stated not in (None, "dunnett"):
            raise UnusedOptionError(
                f"'test' is {stated!r}, but with a 'control', or one check, the others are "
                "compared with it by Dunnett's test. Leave out one or the other."
            )
        return "dunnett"
    if stated == "dunnett":
        raise BadInputError("Dunnett's test needs a 'control'. Name that level.")
    return stated or ("tukey" if options.difference is None else "lsd")


def _analysis(design: Design, test: str, alpha: float) -> Record:
    """Return the analysis that the field book is to hold."""
    trial = design.trial
    formula = f"{' + '.join(map(written, trial.responses))} ~ {design.right_side}"
    options: dict[str, Any] = {"across": [SITE]} if trial.is_series else {}
    factor, control = trial.control or (next(iter(trial.factors)), None)
    if trial.is_series and (control or trial.checks):
        options["checks"] = [control] if control else list(trial.checks)
    elif control:
        options["control"] = control
    if len(trial.factors) > 1 and options.keys() & {"checks", "control"}:
        options["factor"] = factor
    if test != "tukey" and "control" not in options:
        options["test"] = test
    if alpha != Options.alpha:
        options["alpha"] = alpha
    return Record("multisite" if trial.is_series else "report", formula, options)


def _findings(design: Design, size: Size, book: FieldBook, test: str, alpha: float) -> Findings:
    trial, r = design.trial, size.replicates
    plots, lines = _plots(design, r, book.seed), skeleton.at_one_site(design, r)
    caption = f"Skeleton analysis{' of each site' if trial.is_series else ''}"
    if isinstance(design, incomplete.Searched):
        caption += ", with no recovery between blocks: REML will give the error somewhat more df"
    skeletons = {"skeleton": skeleton.table(caption, lines)}
    notes = [*trial.notes, *design.notes(r), *(limits_of_the_power(design) if size.pair else ())]
    notes += skeleton.few_df_at_one_site(design, r, alpha)
    if trial.is_series:
        series = skeleton.over_sites(lines, len(trial.sites))
        skeletons["series"] = skeleton.table("Skeleton analysis over all sites", series)
        notes += skeleton.few_df_over_sites(series, len(trial.sites), alpha)
    notes, chart = gravest_first(notes), field_map(plots, book)
    formula = Command(book.analysis.formula)
    how = (
        "Save the plan as .xlsx for the field book, and fill that in. Then 'groupwise run' or the "
        "page analyses it, with no formula to write."
    )
    sections = [
        Section("", [*_in_words(design, size, len(plots), book.seed), *notes]),
        Section("Analysis", [_comparisons(trial, test), formula, *skeletons.values()]),
        Section("Field book", [how]),
        Section("Layout", [chart, plots], essential=len(plots) <= _PLOTS_ON_SCREEN),
    ]
    tables = {"plots": plots, **skeletons, "summary": _summary(design, size, book, len(plots))}
    return Findings(
        f"Plan: {design.title}", tables, notes, {"field": chart}, sections, field_book=book
    )


def _plots(design: Design, r: int, seed: int) -> Table:
    """Return every plot. Each site has its own stream of draws, so that more can be added."""
    trial, tables = design.trial, []
    own = {name: Column(name, "text", "") for name in trial.factors}
    own |= {SITE: Column("Site", "text", "")} if trial.sites else {}
    for number, site in enumerate(trial.sites or [""]):
        layout = design.layout(r, RandomState(PCG64([number, seed])))
        n = layout.treatment.size
        codes = zip(
            trial.factors.items(), np.unravel_index(layout.treatment, trial.sizes), strict=True
        )
        columns = {
            **({SITE: site} if site else {}),
            "plot": number * n + np.arange(n) + 1,
            "row": layout.row + 1,
            "col": layout.col + 1,
            **{name: unit + 1 for name, unit in layout.units.items()},
            **{name: np.array(levels, dtype=object)[code] for (name, levels), code in codes},
        }
        tables.append(Table.of("Plots, in walking order", own, **columns))
    return stacked(tables)


def _summary(design: Design, size: Size, book: FieldBook, plots: int) -> Table:
    is_exact = book.seed < 2**53  # as a float, which is how a table holds its numbers
    return Table.of(
        "Summary",
        {} if is_exact else {"seed": COLUMNS["seed"]._replace(kind="text")},
        formula=book.analysis.formula,
        replicates=size.replicates,
        plots=plots,
        efficiency=design.efficiency(size.replicates),
        seed=book.seed if is_exact else str(book.seed),
        **({"power": size.power} if size.pair else {}),
    )


def _in_words(design: Design, size: Size, plots: int, seed: int) -> list[str]:
    """Return the paragraphs that say what is to be laid out, and what it can show."""
    trial, r = design.trial, size.replicates
    kinds = " by ".join(f"{name} at {len(each)} levels" for name, each in trial.factors.items())
    treatments = f"{trial.v:,} treatments" + (f" ({kinds})" if len(trial.factors) > 1 else "")
    sites = f" at each of {len(trial.sites)} sites" if trial.is_series else ""
    first = (
        f"{treatments}, {design.in_words(r)}{sites}. That takes {plots:,} plots. A plot is "
        f"whatever gets one treatment, such as a piece of land, a pot, a well or an animal. "
        f"Seed {seed} repeats this randomisation."
    )
    paragraphs = [first]
    if isinstance(design, incomplete.Searched):
        paragraphs.append(
            f"Its efficiency is {design.efficiency(r):.3f}, where complete blocks have 1. No "
            f"design of these sizes can pass {design.efficiency_bound(r):.3f}."
        )
    if size.pair:
        paragraphs.append(
            f"With {r:,} replicates the power is {size.power:.2f} {size.pair.aim} between two "
            f"treatments{' at one site' if trial.is_series else ''}, if plots that are treated "
            f"alike have a standard deviation of {size.pair.sigma:g}."
        )
    return paragraphs


def _comparisons(trial: Trial, test: str) -> str:
    which = f"Each level of {trial.control[0]}" if trial.control else "Pairs"
    against = f" with {trial.control[1]}" if trial.control else ""
    sentence = f"{which} will be compared{against} by {TEST_NAMES[test]}"
    return f"{sentence}, with this formula for {listed(trial.responses)}:"
