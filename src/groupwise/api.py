"""The public functions: their signatures, their help, and the check of their options.

The commands, the page's options and the manual's reference are made from these.
Each function imports its analysis only when it is called, so that `import
groupwise` loads no numerical library. `request.docstrings` says how a docstring
here is written.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from groupwise.examples import example_path
from groupwise.request.call import Call, options_of, stated_options
from groupwise.request.docstrings import documented
from groupwise.request.options import (
    Adjustment,
    ComparisonMethod,
    Correlation,
    CurveModel,
    DfMethod,
    Dispersion,
    FamilyOf,
    Fixed,
    Levels,
    Names,
    PlannedDesign,
    Side,
    Treatments,
    Weights,
)
from groupwise.request.preparation import Preparation
from groupwise.request.record import Record

if TYPE_CHECKING:
    import polars as pl

    from groupwise.output.result import Result


@documented
def report(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "rank", "range", "welch", "reml"] = "mean",
    factor: str | None = None,
    test: str = "tukey",
    control: str | float | None = None,
    side: Side = "both",
    margin: float | None = None,
    value: float = 0,
    family: FamilyOf = "each",
    random: Names = (),
    repeated: Names = (),
    correlation: Correlation = None,
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    dispersion: Dispersion = "scaled",
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Run the whole analysis, and put an answer in plain words at its head.

    The analysis by `method` leads, and is checked against the others of means,
    ranks and ranges; non-detects make ranks lead. The levels of each treatment
    factor are compared, within any factor with which it interacts. The
    assumptions are checked, and a doubt comes with a remedy where one is found.

    >>> data = gw.example("cowpea")
    >>> result = gw.report(data, "yield ~ variety * spacing | block")
    >>> result.save("cowpea.html")

    $ groupwise report cowpea.csv "yield ~ variety * spacing | block" -o cowpea.html
    """
    call = Call.of(report, **locals())
    from groupwise.analyses.report.assembly import ANALYSIS

    return ANALYSIS.run(call)


@documented
def suggest(data: Any, *, response: Names = ()) -> "Result":
    """Say what each column is, and list the formulas that fit the table, best first.

    Where the data cannot tell designs apart, each formula has the question that
    decides.

    >>> result = gw.suggest(gw.example("wheat"))
    >>> result.tables["formulas"]["formula"][0]
    'yield ~ strain | block'

    $ groupwise suggest cowpea.csv
    """
    options = options_of(suggest, {"response": response})
    from groupwise.analyses.suggest.analysis import analyse

    return analyse(data, options.response)


@documented
def describe(data: Any, formula: str, *, by: Names = (), wide: str | None = None) -> "Result":
    """Give each group's size, mean, standard deviation and quartiles.

    The groups are the combinations of the treatments; blocks are pooled.

    >>> data = gw.example("coliforms")
    >>> result = gw.describe(data, "coliforms ~ season")
    >>> result.table["median"].to_list()
    [245.0, 125.0, 365.0, 175.0]

    $ groupwise describe coliforms.csv "coliforms ~ season"
    """
    call = Call.of(describe, **locals())
    from groupwise.analyses.describe import ANALYSIS

    return ANALYSIS.run(call)


@documented
def anova(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "rank", "art", "welch", "range", "reml", "bdm"] = "mean",
    ss_type: Literal[3, 2, 1] = 3,
    random: Names = (),
    repeated: Names = (),
    correlation: Correlation = None,
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    dispersion: Dispersion = "scaled",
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

    `repeated` and p_method 'permutation' belong to method 'mean'; p_method
    'simulation', `unequal` and `ranges` to 'range'; `df_method`, `variances` and
    `correlation` to 'reml'. An option that would have no effect is an error.

    >>> data = gw.example("alfalfa")
    >>> result = gw.anova(data, "yield ~ variety * date + Error(block / variety)")
    >>> result.table.select("term", "df", "error_term").row(1)
    ('variety', 2.0, 'variety:block')

    $ groupwise anova alfalfa.csv "yield ~ variety * date + Error(block / variety)"
    """
    call = Call.of(anova, **locals())
    from groupwise.analyses.anova import ANALYSIS

    return ANALYSIS.run(call)


@documented
def compare(
    data: Any,
    formula: str,
    *,
    factor: str | None = None,
    test: str = "tukey",
    method: ComparisonMethod = "mean",
    within: Names = (),
    control: str | float | None = None,
    side: Side = "both",
    margin: float | None = None,
    family: FamilyOf = "each",
    adjust: Adjustment | None = None,
    ss_type: Literal[3, 2, 1] = 3,
    random: Names = (),
    repeated: Names = (),
    correlation: Correlation = None,
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    dispersion: Dispersion = "scaled",
    restricted: bool = False,
    unequal: Literal["weighted", "unweighted"] = "weighted",
    p_method: Literal["approximate", "simulation"] = "approximate",
    ranges: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Find which levels differ: marginal means, every pair, and letters.

    Two levels share a letter exactly when they do not differ. `factor` is
    needed if the formula has several treatment terms. `adjust` belongs to
    Dunn's, Conover's and Peto's tests, where it defaults to 'holm'; `side` to
    those and to Dunnett's.

    >>> data = gw.example("wheat")
    >>> result = gw.compare(data, "yield ~ strain | block", test="duncan")
    >>> result.tables["groups"].select("level", "letters").rows()
    [('B', 'a'), ('A', 'a'), ('C', 'a'), ('D', 'b')]

    $ groupwise compare wheat.csv "yield ~ strain | block" --test duncan
    """
    call = Call.of(compare, **locals())
    from groupwise.analyses.compare import ANALYSIS

    return ANALYSIS.run(call)


@documented
def tabulate(
    data: Any,
    formula: str,
    *,
    spread: Literal["se", "sd", "none"] = "se",
    factor: str | None = None,
    test: str = "tukey",
    method: ComparisonMethod = "mean",
    within: Names = (),
    control: str | float | None = None,
    side: Side = "both",
    family: FamilyOf = "each",
    adjust: Adjustment | None = None,
    ss_type: Literal[3, 2, 1] = 3,
    random: Names = (),
    repeated: Names = (),
    correlation: Correlation = None,
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    dispersion: Dispersion = "scaled",
    restricted: bool = False,
    unequal: Literal["weighted", "unweighted"] = "weighted",
    p_method: Literal["approximate", "simulation"] = "approximate",
    ranges: str | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Make the table for a paper: means with letters, a column for each response.

    Its last rows give p, the least significant difference and the CV. The
    letters and options are those of `compare`. Save it as .docx to paste it,
    and as a picture for its bars.

    >>> data = gw.example("wheat")
    >>> result = gw.tabulate(data, "yield ~ strain | block")
    >>> result.save("table.docx")

    $ groupwise tabulate wheat.csv "yield ~ strain | block" -o table.docx
    """
    call = Call.of(tabulate, **locals())
    from groupwise.analyses.tabulate import ANALYSIS

    return ANALYSIS.run(call)


@documented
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
    repeated: Names = (),
    correlation: Correlation = None,
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    dispersion: Dispersion = "scaled",
    unequal: Literal["weighted", "unweighted"] = "weighted",
    ranges: str | None = None,
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Estimate and test planned or polynomial contrasts among marginal means.

    >>> data = gw.example("wheat")
    >>> planned = {"A v B and C": {"A": 1, "B": -1 / 2, "C": -1 / 2}}
    >>> result = gw.contrasts(data, "yield ~ strain | block", weights=planned)
    >>> round(result.table["estimate"][0], 2)
    0.18

    $ groupwise contrasts wheat.csv "yield ~ strain | block" \\
      --weights "A v B and C: A=1, B=-1/2, C=-1/2"
    """
    call = Call.of(contrasts, **locals())
    from groupwise.analyses.contrasts import ANALYSIS

    return ANALYSIS.run(call)


@documented
def ttest(
    data: Any,
    formula: str,
    *,
    control: str | float | None = None,
    value: float = 0,
    equal_variances: bool = False,
    side: Side = "both",
    margin: float | None = None,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """The t test of two groups ('y ~ a'), pairs ('y ~ a | pair') or one group ('y ~ 1').

    Two groups get Welch's test. The difference is the other level less
    `control`, or else the second less the first. After a logarithm it is also
    given as a ratio.

    >>> data = gw.example("pulse")
    >>> result = gw.ttest(data, "pulse ~ time | subject", control="before")
    >>> result.table.select("level", "versus", "df").row(0)
    ('after', 'before', 11.0)

    $ groupwise ttest pulse.csv "pulse ~ time | subject" --control before
    """
    call = Call.of(ttest, **locals())
    from groupwise.analyses.two_groups.ttest import ANALYSIS

    return ANALYSIS.run(call)


@documented
def wilcoxon(
    data: Any,
    formula: str,
    *,
    control: str | float | None = None,
    value: float = 0,
    side: Side = "both",
    margin: float | None = None,
    p_method: Literal["auto", "exact", "normal"] = "auto",
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Wilcoxon's rank-sum (Mann-Whitney) or signed-rank test, with the typical shift.

    The formulas are those of `ttest`. p_method 'auto' is exact, ties or not, up
    to 100 values or 300 pairs.

    >>> data = gw.example("pulse")
    >>> result = gw.wilcoxon(data, "pulse ~ time | subject", control="before")
    >>> result.table["p_method"][0]
    'exact'

    $ groupwise wilcoxon pulse.csv "pulse ~ time | subject" --control before
    """
    call = Call.of(wilcoxon, **locals())
    from groupwise.analyses.two_groups.wilcoxon import ANALYSIS

    return ANALYSIS.run(call)


@documented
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
    """The Kruskal-Wallis test of a one-way layout, exact with ties where that is quick.

    p_method 'auto' counts exactly if that takes about a second or less,
    permutes while groups are small, and otherwise uses chi-square. The table
    says which.

    >>> data = gw.example("piezometers")
    >>> result = gw.kruskal(data, "ph ~ piezometer")
    >>> round(result.table["p"][0], 4)
    0.0003

    $ groupwise kruskal piezometers.csv "ph ~ piezometer"
    """
    call = Call.of(kruskal, **locals())
    from groupwise.analyses.rank_tests.kruskal import ANALYSIS

    return ANALYSIS.run(call)


@documented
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

    The values are ranked within each block.

    >>> data = gw.example("mercury")
    >>> result = gw.friedman(data, "mercury ~ station | date")
    >>> round(result.table["statistic"][0], 2)
    25.58

    $ groupwise friedman mercury.csv "mercury ~ station | date"
    """
    call = Call.of(friedman, **locals())
    from groupwise.analyses.rank_tests.friedman import ANALYSIS

    return ANALYSIS.run(call)


@documented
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

    >>> data = gw.example("mercury")
    >>> result = gw.aligned_ranks(data, "mercury ~ station | date")
    >>> round(result.table["statistic"][0], 2)
    27.71

    $ groupwise aligned-ranks mercury.csv "mercury ~ station | date"
    """
    call = Call.of(aligned_ranks, **locals())
    from groupwise.analyses.rank_tests.aligned_ranks import ANALYSIS

    return ANALYSIS.run(call)


@documented
def quade(
    data: Any, formula: str, *, alpha: float = 0.05, by: Names = (), wide: str | None = None
) -> "Result":
    """Quade's test for complete blocks, which weights each block by the rank of its range.

    >>> data = gw.example("mercury")
    >>> result = gw.quade(data, "mercury ~ station | date")
    >>> round(result.table["statistic"][0], 2)
    14.5

    $ groupwise quade mercury.csv "mercury ~ station | date"
    """
    call = Call.of(quade, **locals())
    from groupwise.analyses.rank_tests.quade import ANALYSIS

    return ANALYSIS.run(call)


@documented
def peto(
    data: Any,
    formula: str,
    *,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Peto's test and Kaplan-Meier summaries, for non-detects with several reporting limits.

    Write a non-detect in the data as its limit, such as '<0.5'. With many
    groups, or a tiny one, a p near significance comes from permutations.

    >>> data = gw.example("river-lead")
    >>> result = gw.peto(data, "lead ~ site | season")
    >>> round(result.table["statistic"][0], 2)
    15.45

    $ groupwise peto river-lead.csv "lead ~ site | season"
    """
    call = Call.of(peto, **locals())
    from groupwise.analyses.rank_tests.peto import ANALYSIS

    return ANALYSIS.run(call)


@documented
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
    """Test for a rise or fall along ordered levels: Jonckheere's test; in blocks, Page's.

    Numbers and dates give their own order; for words, state `levels`.

    >>> data = gw.example("mercury")
    >>> result = gw.trend(data, "mercury ~ station | date")
    >>> round(result.table["z"][0], 2)
    4.77

    $ groupwise trend mercury.csv "mercury ~ station | date"
    """
    call = Call.of(trend, **locals())
    from groupwise.analyses.rank_tests.trend import ANALYSIS

    return ANALYSIS.run(call)


@documented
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
    """Test whether one level is out of line with the rest.

    Method 'range' is Moshman's g. The design must be balanced. Without
    `factor`, each main effect is tested.

    >>> data = gw.example("flowering")
    >>> result = gw.stragglers(data, "day ~ plant + station")
    >>> out_of_line = result.table.filter(straggler=True)

    $ groupwise stragglers flowering.csv "day ~ plant + station"
    """
    call = Call.of(stragglers, **locals())
    from groupwise.analyses.stragglers import ANALYSIS

    return ANALYSIS.run(call)


@documented
def median_polish(
    data: Any,
    formula: str,
    *,
    iterations: int | None = None,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Fit resistant row and column effects to a two-way table, by median polish.

    The rows, which are polished first, are the block or else the first factor.

    >>> data = gw.example("mercury")
    >>> result = gw.median_polish(data, "mercury ~ date + station")
    >>> effects = result.tables["effects"]

    $ groupwise median-polish mercury.csv "mercury ~ date + station"
    """
    call = Call.of(median_polish, **locals())
    from groupwise.analyses.median_polish import ANALYSIS

    return ANALYSIS.run(call)


@documented
def order_statistics(
    data: Any,
    formula: str,
    *,
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Sort a complete two-way table by its means, and test whether its effects look normal.

    >>> data = gw.example("weisberg-10x10")
    >>> result = gw.order_statistics(data, "value ~ row + column")
    >>> round(result.table["w"][0], 2)
    0.97

    $ groupwise order-statistics weisberg-10x10.csv "value ~ row + column"
    """
    call = Call.of(order_statistics, **locals())
    from groupwise.analyses.order_statistics import ANALYSIS

    return ANALYSIS.run(call)


@documented
def check(
    data: Any,
    formula: str,
    *,
    method: Literal["mean", "reml"] = "mean",
    random: Names = (),
    repeated: Names = (),
    correlation: Correlation = None,
    df_method: DfMethod = "kenward-roger",
    variances: str | None = None,
    dispersion: Dispersion = "scaled",
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Check the assumptions of the F tests, and give advice in the notes.

    >>> data = gw.example("mercury")
    >>> result = gw.check(data, "mercury ~ station | date")
    >>> advice = [note.message for note in result.notes]

    $ groupwise check mercury.csv "mercury ~ station | date"
    """
    call = Call.of(check, **locals())
    from groupwise.analyses.check import ANALYSIS

    return ANALYSIS.run(call)


@documented
def precision(
    data: Any,
    formula: str,
    *,
    exclude: Names = (),
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Estimate repeatability and reproducibility from an interlaboratory study.

    Write 'result ~ laboratory', or 'result ~ laboratory | material'. Mandel's h
    and k are judged at `alpha`. Stragglers and outliers are flagged, and stay
    in unless `exclude` names them. `wide` may also be a new name, such as
    'repeat', if each repeat has its own column.

    >>> data = gw.example("moisture")
    >>> result = gw.precision(data, "moisture ~ lab | flour")
    >>> result.table["sd_repeatability"].round(3).to_list()
    [0.064, 0.125, 0.09]

    $ groupwise precision moisture.csv "moisture ~ lab | flour" -o moisture.docx
    """
    call = Call.of(precision, **locals())
    from groupwise.analyses.laboratory.precision.analysis import ANALYSIS

    return ANALYSIS.run(call)


@documented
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
    """Find from a gauge study how much of the variation comes from measuring.

    Write 'reading ~ part * operator', with the parts first; 'reading ~ operator
    / part' if each operator has their own parts; or 'reading ~ part' for one
    operator. `wide` may also be a new name, such as 'repeat', if each repeat
    has its own column.

    >>> data = gw.example("bore-gauge")
    >>> result = gw.gauge(data, "bore ~ part * operator", tolerance=0.4)
    >>> result.tables["summary"]["categories"][0]
    8

    $ groupwise gauge bore-gauge.csv "bore ~ part * operator" --tolerance 0.4
    """
    call = Call.of(gauge, **locals())
    from groupwise.analyses.laboratory.gauge.analysis import ANALYSIS

    return ANALYSIS.run(call)


@documented
def multisite(
    data: Any,
    formula: str,
    *,
    across: Names = (),
    checks: Levels = None,
    factor: str | None = None,
    test: str = "tukey",
    df_method: DfMethod = "kenward-roger",
    alpha: float = 0.05,
    seed: int = 0,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Analyse a series of trials over sites and years: which variety, and how stable.

    Write the formula of one trial, and name in `across` the columns that tell
    trials apart. It gives the table of varieties by trials, comparisons over
    the whole series, measures of stability, and AMMI and GGE biplots.

    >>> data = gw.example("series")
    >>> formula = "yield ~ variety | rep"
    >>> result = gw.multisite(data, formula, across=["site", "year"], checks=["Alder"])
    >>> result.save("series.docx")

    $ groupwise multisite series.csv "yield ~ variety | rep" --across site,year
    """
    call = Call.of(multisite, **locals())
    from groupwise.analyses.multisite import ANALYSIS

    return ANALYSIS.run(call)


@documented
def curve(
    data: Any,
    formula: str,
    *,
    dose: str | None = None,
    model: CurveModel = "log-logistic",
    fixed: Fixed = None,
    effects: Sequence[float] = (50,),
    price_ratio: float | None = None,
    alpha: float = 0.05,
    by: Names = (),
    wide: str | None = None,
) -> "Result":
    """Fit a dose-response curve, and find the ED50, the plateau or the optimum.

    Write the formula of the design, with the dose as a factor. Each level of
    the other treatment factors gets its own curve.

    >>> data = gw.example("herbicides")
    >>> result = gw.curve(data, "biomass ~ dose * product | block", dose="dose")
    >>> result.tables["doses"]["quantity"][0]
    'ED50'

    $ groupwise curve herbicides.csv "biomass ~ dose * product | block" --dose dose
    """
    call = Call.of(curve, **locals())
    from groupwise.analyses.curve import ANALYSIS

    return ANALYSIS.run(call)


@documented
def plan(
    treatments: Treatments,
    *,
    design: PlannedDesign = "blocks",
    replicates: int | None = None,
    block_size: int | None = None,
    columns: int | None = None,
    checks: Levels = None,
    control: str | float | None = None,
    sites: int | Sequence[str] | None = None,
    responses: Names = ("y",),
    difference: float | None = None,
    sigma: float | None = None,
    power: float | None = None,
    test: Literal["lsd", "tukey", "dunnett"] | None = None,
    alpha: float = 0.05,
    seed: int | None = None,
) -> "Result":
    """Plan and randomise a trial: its plots, map, skeleton analysis and field book.

    Give `replicates`, or the `difference` that matters with `sigma` and
    `power`. Saved as .xlsx it is the field book, which `run` analyses once it
    is filled in.

    >>> treatments = {"variety": ["Alder", "Birch", "Cedar"], "nitrogen": [0, 60]}
    >>> result = gw.plan(treatments, design="split-plot", replicates=4, seed=1)
    >>> result.tables["summary"]["plots"][0]
    24
    >>> result.save("book.xlsx")

    $ groupwise plan "variety: Alder, Birch, Cedar" --replicates 4 -o book.xlsx
    """
    given = {name: value for name, value in locals().items() if name != "treatments"}
    options = options_of(plan, given)
    from groupwise.analyses.plan import planned

    return planned(treatments, options, stated_options(plan, options))


@documented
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
    difference: float | None = None,
    test: Literal["lsd", "tukey", "dunnett"] = "lsd",
    margin: float | None = None,
    side: Side = "both",
    alpha: float = 0.05,
) -> "Result":
    """Compute the power of a planned experiment, or the replicates that it needs.

    For one pair of treatments give the `difference` that matters, or a
    `margin`, with `sigma`. For the overall F give `means` and `sigma`, or for
    random effects `groups` and `ratio`. Then give `replicates` or `power`.

    >>> result = gw.power(means=[10, 11, 12, 13], sigma=2, power=0.8)
    >>> result.table["replicates"][0]
    10

    $ groupwise power --means 10,11,12,13 --sigma 2 --power 0.8
    """
    options = options_of(globals()["power"], locals())  # the parameter hides the function
    function = globals()["power"]
    from groupwise.analyses.power import analyse
    from groupwise.findings import Origin
    from groupwise.output.result import Result

    return Result(
        analyse(options), Origin(Record("power", None, stated_options(function, options)))
    )


@documented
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
    """Read the file at `path` as a Polars frame.

    It may be CSV or other text, a workbook, Parquet or another data file. What
    no option states is detected. Analysed as it is, the frame keeps the file's
    labels, line numbers and notes.

    >>> from pathlib import Path
    >>> _ = Path("plots.csv").write_text("plot;yield\\nA;1,5\\nB;2,25\\n")
    >>> data = gw.read("plots.csv", separator=";", decimal=",")
    >>> data["yield"].to_list()
    [1.5, 2.25]
    """
    from groupwise.reading.files.reading import dialect_of, read_frame

    dialect = dialect_of(
        sheet, encoding, separator, decimal, missing, header, lines, columns, hidden
    )
    return read_frame(path, dialect)


@documented
def prepare(
    data: Any,
    *,
    join: Any = None,
    recode: Mapping[str, Mapping[Any, Any]] | None = None,
    derive: Mapping[str, str] | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    omit: int | str | Sequence[int] | None = None,
    levels: Mapping[str, str | Sequence[Any]] | None = None,
    labels: Mapping[str, str] | None = None,
) -> Any:
    """Choose rows, add columns, and name and order levels. Give the outcome to any analysis.

    The steps run in the order of the options, and each has a note. The source
    is never changed, lines keep their numbers, and an engine's table stays in
    its engine.

    >>> data = gw.prepare(
    ...     gw.example("pigs"),
    ...     recode={"ration": {"std": "Standard"}},
    ...     derive={"gain": "after - before"},
    ...     where=["year = 2023"],
    ...     labels={"gain": "Weight gain (kg)"},
    ... )
    >>> gw.describe(data, "gain ~ ration").table["n"].to_list()
    [5, 5, 5]
    """
    steps = Preparation.of(**{name: value for name, value in locals().items() if name != "data"})
    from groupwise.data.preparing.prepared import PreparedData

    return PreparedData.of(data, steps).checked()


@documented
def run(path: str | os.PathLike[str], data: Any = None) -> "Result":
    """Run the analysis at `path`: a saved .toml file, or a field book that is filled in.

    It reads the data that the analysis names, unless other `data` are given.

    >>> result = gw.anova(gw.example("wheat"), "yield ~ strain | block")
    >>> result.save("wheat.toml")
    >>> gw.run("wheat.toml").to_dict() == result.to_dict()
    True

    $ groupwise run wheat.toml -o wheat.docx
    """
    from groupwise.analyses.running.rerun import record_in, result_of

    return result_of(record_in(path), BY_NAME, data)


@documented
def example(name: str) -> "pl.DataFrame":
    """Return the bundled data set called `name`, as a Polars frame.

    The command `groupwise example` lists them, with their formulas and credits;
    a wrong name lists them too.

    >>> data = gw.example("wheat")
    >>> data.columns
    ['strain', 'block', 'yield']
    """
    return read(example_path(name))


#: The functions that have a command, in the order of the reference.
ANALYSES: tuple[Callable[..., "Result"], ...] = (
    report,
    suggest,
    describe,
    anova,
    compare,
    tabulate,
    contrasts,
    ttest,
    wilcoxon,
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
    multisite,
    curve,
    plan,
    power,
)
BY_NAME = {function.__name__: function for function in ANALYSES}
