"""The close of a series' report: its methods, their references, and how to reproduce it."""

from collections.abc import Iterator

from groupwise.analyses.multisite.patterns import Patterns
from groupwise.analyses.multisite.series import Series
from groupwise.analyses.provenance import to_reproduce, with_preparation
from groupwise.errors import listed
from groupwise.findings import Command
from groupwise.fits.base import Method
from groupwise.request.formula import term_name
from groupwise.version import __version__

_OF_LINES = (
    Method(
        "Each level was regressed on the trials' means",
        "Finlay and Wilkinson (1963), Australian Journal of Agricultural Research 14, 742-754",
    ),
    Method(
        "Deviations from those lines were taken less any error of the plots",
        "Eberhart and Russell (1966), Crop Science 6, 36-40",
    ),
)
_OF_FULL_TABLE = (
    Method(
        "Stability variances were worked from the levels in every trial",
        "Shukla (1972), Heredity 29, 237-245",
    ),
    Method(
        "So was ecovalence", "Wricke (1962), Zeitschrift f\u00fcr Pflanzenz\u00fcchtung 47, 92-96"
    ),
    Method(
        "So was superiority", "Lin and Binns (1988), Canadian Journal of Plant Science 68, 193-198"
    ),
    Method(
        "The axes of AMMI were tested by a parametric bootstrap",
        "Forkman and Piepho (2014), Biometrics 70, 639-647",
    ),
    Method("The GGE biplot was unscaled", "Yan and others (2000), Crop Science 40, 597-605"),
)


def paragraphs(series: Series, patterns: Patterns) -> dict[str, list[str]]:
    """Return the paragraphs of Methods, References and To reproduce, by heading."""
    sample, alpha, fit = series.given, series.options.alpha, series.fit
    random = listed(map(term_name, fit.design.random_terms), 40)
    in_short = (
        f"The response, {sample.response.label} (n = {sample.layout.total:,}), was analysed over "
        f"{len(series.trials.names):,} trials by {fit.methods[0].words}, with "
        f"{listed(fit.terms_of_interest, 40)} fixed{f' and {random} random' if random else ''}. "
        f"Means were compared by {series.comparison.title}. The significance level was {alpha:g}, "
        f"and the software groupwise {__version__}."
    )
    methods = list(_in_detail(series, patterns))
    return {
        "Methods": [with_preparation(sample, in_short)],
        "Methods in detail": [
            " ".join(f"{_cited(method)}." for method in methods),
            "The model, as anova and compare take it:",
            Command(fit.sample.formula.text),
        ],
        "References": sorted({f"{each.reference}." for each in methods if each.reference}),
        "To reproduce": to_reproduce("multisite", sample, series.options),
    }


def _in_detail(series: Series, patterns: Patterns) -> Iterator[Method]:
    yield Method("The model was fitted to the single values, with one residual variance")
    yield from series.fit.methods[1:]
    yield Method("Random terms had likelihood-ratio tests, with p halved")
    words = f"Estimated marginal means were compared by {series.comparison.title}"
    yield Method(words, series.procedure.reference)
    yield Method("Each trial was also analysed alone, which gave the table of means by trial")
    if patterns.crossed.tested:
        yield Method(
            "A pair was said to change rank if t tests found it in opposite orders in two trials, "
            "after Bonferroni's adjustment for all pairs and trials"
        )
    if patterns.has_lines:
        yield from _OF_LINES
    if patterns.has_full_table:
        yield from _OF_FULL_TABLE


def _cited(method: Method) -> str:
    """Return a method's words, with the author and year of any reference."""
    authors, _, rest = method.reference.partition(" (")
    return f"{method.words} ({authors} {rest.partition(')')[0]})" if authors else method.words
