"""The one place that picks a kind of fit."""

from groupwise.data.sample import Sample
from groupwise.errors import quoted
from groupwise.fits.aligned_ranks import AlignedRankFit
from groupwise.fits.base import Fit
from groupwise.fits.means import MeanFit
from groupwise.fits.ranges import RangeFit
from groupwise.fits.ranks import RankFit
from groupwise.fits.welch import WelchFit
from groupwise.formula import Formula
from groupwise.model.terms import refuse_unused
from groupwise.options import Options

#: By the option `method`.
KINDS: dict[str, type[Fit]] = {
    "mean": MeanFit,
    "rank": RankFit,
    "range": RangeFit,
    "welch": WelchFit,
    "art": AlignedRankFit,
}


def kind_of(formula: Formula, options: Options, method: str | None = None) -> type[Fit]:
    """`method` overrules the option, for a procedure that belongs to one family."""
    kind = KINDS[method or options.method]
    formula.require_plain(kind.title)
    for name in dict.fromkeys(name for each in KINDS.values() for name in each.own_options):
        if name not in kind.own_options:
            owners = [method for method, each in KINDS.items() if name in each.own_options]
            refuse_unused(options, name, f"method {quoted(owners, joiner='or')}")
    return kind


def fit_of(sample: Sample, options: Options, method: str | None = None) -> Fit:
    return kind_of(sample.formula, options, method)(sample, options)
