"""Two-level designs with no residual: each effect is judged against the small ones, by Lenth."""

from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_sf, t_isf
from groupwise.errors import NotApplicableError, listed
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Rule, Strip
from groupwise.findings.notes import caution, info
from groupwise.findings.numbers import figure
from groupwise.findings.tables import Table, View
from groupwise.fits.base import Method
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.linear.two_level import effects_of, low_and_high, pseudo_standard_error
from groupwise.request.formula import term_name
from groupwise.request.options import Options

METHOD = Method("Lenth's method", "Lenth (1989), Technometrics 31, 469-473")
#: With fewer effects than the 7 of eight runs, their median says nothing of the error.
_FEWEST_EFFECTS = 6
#: A page has room for this many labelled effects.
_MOST_DRAWN = 40


def applies(sample: Sample, options: Options) -> bool:
    """Return whether all treatments have two levels, and the formula leaves means no residual."""
    formula, layout = sample.formula, sample.layout
    by_means = options.method == "mean" and options.p_method == Options.p_method
    is_fixed = not (formula.error_terms or options.random or options.repeated or options.variances)
    if not (by_means and is_fixed and formula.is_plain and sample.censoring is None):
        return False
    two_levels = all(len(layout.factors[name].levels) == 2 for name in formula.treatments)
    if not two_levels or layout.n.max() > 1 or layout.size <= _FEWEST_EFFECTS + 1:
        return False
    terms = set(formula.terms) - set(formula.block_terms)
    margins = (
        tuple(n for n in term if n != name) for term in terms for name in term if len(term) > 1
    )
    if not terms.issuperset(margins):  # a term then holds several effects
        return False
    try:
        LinearModel.of(Design.of(formula, layout))
    except NotApplicableError:
        return True
    return False


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the tables `tests` and `effects`, and the plot of the effects.

    ss = N effect^2 / 4,    F = (effect / PSE)^2 on 1 and m / 3 df, for m effects
    """
    found = effects_of(sample.formula, sample.layout, sample.cells.single.mean)
    names, sizes = [term_name(e.term) for e in found], np.array([e.size for e in found])
    error, df = pseudo_standard_error(sizes), sizes.size / 3
    if error <= 1e-12 * np.abs(sizes).max():
        raise NotApplicableError(
            "There are no residual degrees of freedom, and most effects are exactly zero, so "
            "Lenth's method finds no error. Give the values more digits, or add replicates."
        )
    f, ss = (sizes / error) ** 2, sample.layout.total * sizes**2 / 4
    p, least = f_sf(f, 1, df), float(t_isf(options.alpha / 2, df)) * error
    tests = Table.of(
        "Each effect against the small ones, by Lenth's method",
        term=names,
        df=1,
        ss=ss,
        ms=ss,
        test="F",
        statistic=f,
        error_term="Lenth's PSE",
        error_df=df,
        p=p,
    ).shown_as(hidden=["ms", "error_term"])
    aliases = [", ".join(each.aliases) or None for each in found]
    caption = f"Effects on {sample.response.label}"
    effects = Table.of(caption, term=names, effect=sizes, aliases=aliases, se=error, p=p)
    ends = {name: low_and_high(sample.layout, name) for name in sample.formula.treatments}
    changes = listed((f"{name} from {low} to {high}" for name, (low, high) in ends.items()), 40)
    effects = replace(
        effects, view=View(footnote=f"A factor's effect is the change on taking {changes}.")
    )
    message = (
        f"The formula leaves no residual, so the error is estimated from the small effects, by "
        f"Lenth's method. That assumes that most effects are small. One beyond {figure(least)} is "
        f"significant; among {sizes.size} that can happen by chance."
    )
    notes = [info("lenth", message)]
    if mixed := [
        n for n, a, own in zip(names, aliases, p, strict=True) if a and own < options.alpha
    ]:
        each = "; ".join(f"{name} from {aliases[names.index(name)]}" for name in mixed[:4])
        notes.append(caution("aliased", f"This design cannot tell {each}.", mixed))
    chart = _effects_chart(sample, names, sizes, least)
    return Findings(
        "Effects of two-level factors",
        {"tests": tests, "effects": effects},
        notes,
        {"effects": chart},
    )


def _effects_chart(sample: Sample, names: list[str], sizes: Array, least: float) -> Chart:
    order = np.argsort(-np.abs(sizes), kind="stable")[:_MOST_DRAWN]
    panel = Strip(
        [names[at] for at in order],
        "Term",
        f"Effect on {sample.response.label}",
        intervals=np.column_stack([np.minimum(sizes, 0), sizes, np.maximum(sizes, 0)])[order],
        marked=np.abs(sizes[order]) > least,
        rules=[Rule(-least, dashed=True), Rule(0), Rule(least, dashed=True)],
    )
    caption = "The effects, largest first. Those beyond the dashed lines are significant."
    if order.size < sizes.size:
        caption += f" Only {order.size} are drawn."
    return Chart(caption, lambda: [panel])
