"""The public functions: signatures, documentation and the check of options.

Commands and the manual's reference are made from these. Each imports its code only when it is
called, so that no numerical library loads before. Every analysis takes `data` (a path, a dict of
columns or a data frame) and a `formula`.
"""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from groupwise.examples import example_path
from groupwise.request.call import Call, options_of
from groupwise.request.options import (
    Adjustment,
    DfMethod,
    Family,
    Levels,
    Names,
    Side,
    Weights,
    checked,
)

if TYPE_CHECKING:
    import polars as pl

    from groupwise.output.result import Result


def report(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "rank", "range", "welch", "reml"] = "mean",
    factor: str | None = None,
    test: str = "tukey",
    control: str | float | None = None,
    random: Names = (),
    repeated: Names = (),
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """The whole analysis, under an answer in plain words.

    `method` leads and the other two families check it; non-detects make ranks lead. Each
    treatment factor is compared, within any factor with which it interacts.

    Example: groupwise report cowpea.csv 'yield ~ variety * spacing | block' -o cowpea.html
    """
    call = Call.of(report, **locals())
    from groupwise.analyses.report.assembly import ANALYSIS

    return ANALYSIS.run(call)


def suggest(data: Any, *, response: Names = ()) -> "Result":
    """What each column is, and the formulas that fit the table, best first.

    Where the data cannot tell designs apart, each formula has the question that decides.

    Example: groupwise suggest cowpea.csv
    """
    options = options_of(suggest, {"response": response})
    from groupwise.analyses.suggest.analysis import analyse

    return analyse(data, options.response)


def describe(data: Any, formula: str, *, by: Names = (), wide: str | None = None) -> "Result":
    """Each group's size, mean, standard deviation and quartiles.

    The groups are the combinations of the treatments; blocks are pooled.

    Example: groupwise describe coliforms.csv 'coliforms ~ season'
    """
    call = Call.of(describe, **locals())
    from groupwise.analyses.describe import ANALYSIS

    return ANALYSIS.run(call)


def anova(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "rank", "art", "welch", "range", "reml", "bdm"] = "mean",
    ss_type: Literal[3, 2, 1] = 3,
    random: Names = (),
    repeated: Names = (),
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    restricted: bool = False,
    unequal: Literal["weighted", "unweighted"] = "weighted",
    p_method: Literal["approximate", "simulation", "permutation"] = "approximate",
    ranges: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Analysis of variance by means, ranks or ranges, each term with its own error.

    'art' is the aligned rank transform, for interactions; 'welch' allows unequal variances in a
    one-way layout, and 'bdm' in a factorial, by ranks. `repeated` and p_method 'permutation' belong
    to method 'mean'; 'simulation', `unequal` and `ranges` to 'range'; `df_method` and `variances`
    to 'reml', which a term such as `(1 | block)` selects.

    Example: groupwise anova alfalfa.csv 'yield ~ variety * date + Error(block / variety)'
    """
    call = Call.of(anova, **locals())
    from groupwise.analyses.anova import ANALYSIS

    return ANALYSIS.run(call)


def compare(
    data: Any,
    formula: str,
    *,
    factor: str | None = None,
    test: str = "tukey",
    method: Family = "mean",
    within: Names = (),
    control: str | float | None = None,
    side: Side = "both",
    adjust: Adjustment | None = None,
    ss_type: Literal[3, 2, 1] = 3,
    random: Names = (),
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    restricted: bool = False,
    unequal: Literal["weighted", "unweighted"] = "weighted",
    p_method: Literal["approximate", "simulation"] = "approximate",
    ranges: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Which levels differ: marginal means, every pair, and letters.

    Two levels share a letter exactly when they do not differ. `adjust` belongs to Dunn's,
    Conover's and Peto's tests, where it defaults to 'holm'; `control` and `side` to those and to
    Dunnett's.

    Example: groupwise compare wheat.csv 'yield ~ strain | block' --test duncan
    """
    call = Call.of(compare, **locals())
    from groupwise.analyses.compare import ANALYSIS

    return ANALYSIS.run(call)


def tabulate(
    data: Any,
    formula: str,
    *,
    spread: Literal["se", "sd", "none"] = "se",
    factor: str | None = None,
    test: str = "tukey",
    method: Family = "mean",
    within: Names = (),
    control: str | float | None = None,
    side: Side = "both",
    adjust: Adjustment | None = None,
    ss_type: Literal[3, 2, 1] = 3,
    random: Names = (),
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    restricted: bool = False,
    unequal: Literal["weighted", "unweighted"] = "weighted",
    p_method: Literal["approximate", "simulation"] = "approximate",
    ranges: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """The table for a paper: means with letters, a column for each response.

    Its last rows give p, the least significant difference and the CV. The letters and options
    are those of `compare`. Save it as .docx to paste it, and as a picture for its bars.

    Example: groupwise tabulate wheat.csv 'yield ~ strain | block' -o table.docx
    """
    call = Call.of(tabulate, **locals())
    from groupwise.analyses.tabulate import ANALYSIS

    return ANALYSIS.run(call)


def contrasts(
    data: Any,
    formula: str,
    *,
    weights: Weights = "polynomial",
    factor: str | None = None,
    within: Names = (),
    adjust: Adjustment = "none",
    method: Literal["mean", "range", "reml"] = "mean",
    random: Names = (),
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    unequal: Literal["weighted", "unweighted"] = "weighted",
    ranges: str | None = None,
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Planned or polynomial contrasts among marginal means.

    In Python, planned weights are `{name: {level: weight}}`; a level left out has weight 0.
    Polynomials have unit length and follow the levels' real spacing.

    Example: groupwise contrasts wheat.csv 'yield ~ strain | block'
    --weights 'A v B and C: A=1, B=-1/2, C=-1/2'
    """
    call = Call.of(contrasts, **locals())
    from groupwise.analyses.contrasts import ANALYSIS

    return ANALYSIS.run(call)


def kruskal(
    data: Any,
    formula: str,
    *,
    p_method: Literal["auto", "exact", "permutation", "chi2", "f"] = "auto",
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """The Kruskal-Wallis test, exact with ties where that is quick.

    'auto' counts exactly if that takes about a second or less, permutes while samples are small,
    and otherwise uses chi-square. The table says which.

    Example: groupwise kruskal piezometers.csv 'ph ~ piezometer'
    """
    call = Call.of(kruskal, **locals())
    from groupwise.analyses.rank_tests.kruskal import ANALYSIS

    return ANALYSIS.run(call)


def friedman(
    data: Any,
    formula: str,
    *,
    p_method: Literal["auto", "exact", "permutation", "chi2", "f"] = "auto",
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Friedman's test, also with missing cells, replicates or several blocking factors.

    Example: groupwise friedman mercury.csv 'mercury ~ station | date'
    """
    call = Call.of(friedman, **locals())
    from groupwise.analyses.rank_tests.friedman import ANALYSIS

    return ANALYSIS.run(call)


def aligned_ranks(
    data: Any,
    formula: str,
    *,
    center: Literal["median", "mean"] = "median",
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """ANOVA on ranks after each block's median or mean is subtracted (MARA).

    Example: groupwise aligned-ranks mercury.csv 'mercury ~ station | date'
    """
    call = Call.of(aligned_ranks, **locals())
    from groupwise.analyses.rank_tests.aligned_ranks import ANALYSIS

    return ANALYSIS.run(call)


def quade(
    data: Any, formula: str, *, alpha: float = 0.05, by: Names = (), wide: str | None = None
) -> "Result":
    """Quade's test for complete blocks, which weights each block by its range.

    Example: groupwise quade mercury.csv 'mercury ~ station | date'
    """
    call = Call.of(quade, **locals())
    from groupwise.analyses.rank_tests.quade import ANALYSIS

    return ANALYSIS.run(call)


def peto(
    data: Any, formula: str, *, alpha: float = 0.05, by: Names = (), wide: str | None = None
) -> "Result":
    """Peto's test and Kaplan-Meier summaries, for non-detects with several reporting limits.

    Example: groupwise peto river-lead.csv 'lead ~ site | season'
    """
    call = Call.of(peto, **locals())
    from groupwise.analyses.rank_tests.peto import ANALYSIS

    return ANALYSIS.run(call)


def trend(
    data: Any,
    formula: str,
    *,
    levels: Levels = None,
    side: Side = "both",
    p_method: Literal["auto", "exact", "permutation", "normal"] = "auto",
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Does the response rise or fall along ordered levels? Jonckheere's test; in blocks, Page's.

    Numbers and dates give their own order; for words, state `levels`. Side 'high' is rising.

    Example: groupwise trend mercury.csv 'mercury ~ station | date'
    """
    call = Call.of(trend, **locals())
    from groupwise.analyses.rank_tests.trend import ANALYSIS

    return ANALYSIS.run(call)


def stragglers(
    data: Any,
    formula: str,
    *,
    factor: str | None = None,
    method: Literal["range", "nair", "tukey"] = "range",
    side: Side = "both",
    ranges: str | None = None,
    random: Names = (),
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Is one level out of line with the rest?

    'range' is Moshman's g, 'nair' the extreme deviate, 'tukey' an approximation to it. The design
    must be balanced. Without `factor`, each main effect is tested.

    Example: groupwise stragglers flowering.csv 'day ~ plant + station'
    """
    call = Call.of(stragglers, **locals())
    from groupwise.analyses.stragglers import ANALYSIS

    return ANALYSIS.run(call)


def median_polish(
    data: Any,
    formula: str,
    *,
    iterations: int | None = None,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Resistant row and column effects of a two-way table.

    The rows, which are polished first, are the block or else the first factor.

    Example: groupwise median-polish mercury.csv 'mercury ~ date + station'
    """
    call = Call.of(median_polish, **locals())
    from groupwise.analyses.median_polish import ANALYSIS

    return ANALYSIS.run(call)


def order_statistics(
    data: Any,
    formula: str,
    *,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """A complete two-way table sorted by its means, and whether its effects look normal.

    Example: groupwise order-statistics weisberg-10x10.csv 'value ~ row + column'
    """
    call = Call.of(order_statistics, **locals())
    from groupwise.analyses.order_statistics import ANALYSIS

    return ANALYSIS.run(call)


def check(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "reml"] = "mean",
    random: Names = (),
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Can the F tests be trusted? Checks of the assumptions, with advice in the notes.

    Example: groupwise check mercury.csv 'mercury ~ station | date'
    """
    call = Call.of(check, **locals())
    from groupwise.analyses.check import ANALYSIS

    return ANALYSIS.run(call)


def precision(
    data: Any,
    formula: str,
    *,
    exclude: Names = (),
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Repeatability and reproducibility, from an interlaboratory trial.

    Write 'result ~ laboratory', or 'result ~ laboratory | material'. Mandel's h and k are judged
    at `alpha`. Stragglers and outliers are flagged, and stay in unless `exclude` names them.
    `wide` may also be a new name, such as 'repeat', if each repeat has its own column.

    Example: groupwise precision moisture.csv 'moisture ~ lab | flour' -o moisture.docx
    """
    call = Call.of(precision, **locals())
    from groupwise.analyses.laboratory.precision.analysis import ANALYSIS

    return ANALYSIS.run(call)


def gauge(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "range"] = "mean",
    tolerance: float | None = None,
    pool: float = 0.05,
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """A gauge study: how much of the variation comes from measuring.

    Write 'reading ~ part * operator', with the parts first; 'reading ~ operator / part' if each
    operator has their own parts; or 'reading ~ part' for one operator. `wide` may also be a new
    name, such as 'trial', if each trial has its own column.

    Example: groupwise gauge bore-gauge.csv 'bore ~ part * operator' --tolerance 0.4
    """
    call = Call.of(gauge, **locals())
    from groupwise.analyses.laboratory.gauge.analysis import ANALYSIS

    return ANALYSIS.run(call)


def power(
    groups: int | None = None,
    replicates: int | None = None,
    power: float | None = None,
    *,
    design: Literal["one-way", "blocks"] = "one-way",
    method: Literal["mean", "range"] = "mean",
    means: Sequence[float] | None = None,
    sigma: float | None = None,
    ratio: float | None = None,
    alpha: float = 0.05,
) -> "Result":
    """The power of a planned experiment, or the replicates that it needs.

    Give `means` and `sigma` for fixed effects, or `groups` and `ratio` for random ones.

    Example: groupwise power --means 10,11,12,13 --sigma 2 --power 0.8
    """
    options = options_of(globals()["power"], locals())
    from groupwise.analyses.power import analyse
    from groupwise.findings import Origin
    from groupwise.output.result import Result

    return Result(analyse(options), Origin("power"))


def read(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    header: str | int | Sequence[int] | None = None,
    lines: str | Sequence[int] | None = None,
    columns: str | Sequence[str | int] | None = None,
    hidden: Literal["keep", "skip"] = "keep",
) -> "pl.DataFrame":
    """A file as a Polars frame, with these options in place of what is otherwise detected.

    Analysed as it is, the frame keeps the file's labels, line numbers and notes.
    """
    for name, value in (("encoding", encoding), ("separator", separator), ("decimal", decimal)):
        checked(name, value, read.__annotations__[name])
    checked("hidden", hidden, read.__annotations__["hidden"])
    from groupwise.reading.files.reading import dialect_of, read_frame

    chosen = (header, lines, columns, hidden)
    return read_frame(path, dialect_of(sheet, encoding, separator, decimal, missing, *chosen))


def example(name: str) -> "pl.DataFrame":
    """A bundled data set. `groupwise example` lists them, with their formulas and credits."""
    return read(example_path(name))


ANALYSES: tuple[Callable[..., "Result"], ...] = (
    report,
    suggest,
    describe,
    anova,
    compare,
    tabulate,
    contrasts,
    kruskal,
    friedman,
    aligned_ranks,
    quade,
    peto,
    trend,
    stragglers,
    median_polish,
    order_statistics,
    check,
    precision,
    gauge,
    power,
)
