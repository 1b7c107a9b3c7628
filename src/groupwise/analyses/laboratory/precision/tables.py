"""The tables of an interlaboratory study, and the forms in which they are printed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from groupwise.analyses.laboratory.precision.material import Material
from groupwise.analyses.laboratory.precision.study import Study
from groupwise.analyses.laboratory.screening import MARKS, critical_h, critical_k
from groupwise.arrays import Array
from groupwise.findings.glossary import COLUMNS, Column
from groupwise.findings.tables import Table, stacked


def tables(study: Study, alpha: float) -> dict[str, Table]:
    """Return the result's three tables, each with the rows of every material."""

    def over_materials(table: Callable[[Material], Table]) -> Table:
        parts = [table(material) for material in study.materials]
        whole = stacked(parts).shown_as(headings={"level": study.lab_column})
        if not study.material_column:
            return whole
        names = np.array([material.name for material in study.materials], dtype=object)
        return whole.led_by({study.material_column: names.repeat(list(map(len, parts)))})

    return {
        "precision": over_materials(_precision),
        "laboratories": over_materials(lambda material: _laboratories(material, alpha)),
        "screening": over_materials(_screening),
    }


def _precision(material: Material) -> Table:
    table = Table.of(
        "Standard deviations, and limits for the difference of two results",
        laboratories=material.p,
        n=material.total,
        mean=material.mean,
        sd_repeatability=material.sd_repeatability,
        sd_between=material.sd_between,
        sd_reproducibility=material.sd_reproducibility,
        repeatability_limit=material.repeatability_limit,
        reproducibility_limit=material.reproducibility_limit,
    )
    return _footed(table, "r: repeatability. L: between laboratories. R: reproducibility.")


def _laboratories(material: Material, alpha: float) -> Table:
    return Table.of(
        "Each laboratory's results, with Mandel's h and k",
        level=material.laboratories,
        n=material.n,
        mean=material.means + material.origin,
        sd=np.sqrt(material.variances),
        h=material.h,
        k=material.k,
        h_critical=critical_h(material.p, alpha),
        k_critical=critical_k(material.n, alpha),
    )


def _screening(material: Material) -> Table:
    screens = material.screens
    return Table.of(
        "Cochran's test of the largest spread, and Grubbs's of the highest and lowest means",
        {"statistic": COLUMNS["statistic"]._replace(kind="share")},  # its third decimal matters
        check=[screen.check for screen in screens],
        level=[None if s.cell is None else material.laboratories[s.cell] for s in screens],
        statistic=[screen.statistic for screen in screens],
        critical_5=[screen.critical_5 for screen in screens],
        critical_1=[screen.critical_1 for screen in screens],
        verdict=[screen.verdict for screen in screens],
    )


def printed_screening(table: Table) -> Table:
    """Return the screening table with ISO's stars, and 'no test' where none could be made."""
    words = [f"{v}{MARKS[v]}" if v in MARKS else v or "no test" for v in table["verdict"]]
    return replace(table, columns=table.columns | {"verdict": np.array(words, dtype=object)})


def beyond_critical(material: Material, alpha: float) -> dict[str, Array]:
    """Return, for h and for k, a mask of the laboratories that pass the critical value."""
    return {
        "h": np.abs(material.h) > critical_h(material.p, alpha),
        "k": material.k > critical_k(material.n, alpha),
    }


def printed_laboratories(study: Study, material: Material, alpha: float) -> Table:
    """Return one material's table of laboratories, with its critical values in a footnote."""
    table, passed = _laboratories(material, alpha), beyond_critical(material, alpha)
    flags = [", ".join(name for name in passed if passed[name][at]) for at in range(material.p)]
    critical = [
        f"{name} {value:.2f}" if np.isfinite(value) else f"{name} none"
        for name, value in (("|h|", table["h_critical"][0]), ("k", table["k_critical"][0]))
    ]
    caption = f"{study.material_column} = {material.name}" if material.name else table.caption
    table = replace(table, caption=caption, own={"beyond": Column("Beyond critical", "text", "")})
    table = table.with_columns(beyond=flags).without("h_critical", "k_critical")
    table = table.shown_as(headings={"level": study.lab_column})
    return _footed(table, f"Critical values at {100 * alpha:g}%: {', '.join(critical)}.")


def _footed(table: Table, footnote: str) -> Table:
    return replace(table, view=replace(table.view, footnote=footnote))
