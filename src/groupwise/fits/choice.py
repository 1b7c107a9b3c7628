"""The one place that picks a kind of fit."""

from collections import defaultdict
from typing import Any

from groupwise.data.sample import Sample
from groupwise.errors import quoted
from groupwise.fits.aligned_ranks import AlignedRankFit
from groupwise.fits.base import Fit
from groupwise.fits.means import MeanFit
from groupwise.fits.ranges import RangeFit
from groupwise.fits.ranks import RankFit
from groupwise.fits.ranks_by_term import RanksByTerm
from groupwise.fits.repeated import RepeatedFit
from groupwise.fits.welch import WelchFit
from groupwise.formula import Formula
from groupwise.model.terms import refuse_unused
from groupwise.options import Options

#: Not a choice of `method`: the ranks that the report and the checks use.
RANKS_BY_TERM = "ranks by term"
#: By the option `method`. Of several kinds, the first that serves the call is chosen.
KINDS: dict[str, tuple[type[Fit], ...]] = {
    "mean": (RepeatedFit, MeanFit),
    "rank": (RankFit,),
    "range": (RangeFit,),
    "welch": (WelchFit,),
    "art": (AlignedRankFit,),
    RANKS_BY_TERM: (RanksByTerm,),
}
#: For each option that only some kinds take, the methods that do.
_OWNERS: dict[str, dict[str, None]] = defaultdict(dict)
for _method, _kinds in KINDS.items():
    for _name in (name for kind in _kinds for name in kind.own_options):
        _OWNERS[_name][_method] = None


def kind_of(formula: Formula, options: Options, method: str | None = None) -> type[Fit]:
    """`method` overrules the option, for a procedure that belongs to one family."""
    kind = next(each for each in KINDS[method or options.method] if each.serves(formula, options))
    formula.require_plain(kind.title)
    for name, methods in _OWNERS.items():
        if name not in kind.own_options:
            refuse_unused(options, name, f"method {quoted(methods, joiner='or')}")
    return kind


def fit_of(sample: Sample, options: Options, method: str | None = None) -> Fit:
    return kind_of(sample.formula, options, method)(sample, options)


def leading_fit(sample: Sample, options: Options) -> Fit:
    """The report's. Only ranks can lead where some values are known only by a limit."""
    if options.method == "rank" or sample.censoring is not None:
        return fit_of(sample, options, RANKS_BY_TERM)
    return fit_of(sample, options)


def refitted(fit: Fit, sample: Sample, options: Options | None = None) -> Fit:
    """By the same method, on a sample with another formula or response."""
    method = next(name for name, kinds in KINDS.items() if type(fit) in kinds)
    return fit_of(sample, options or fit.options, method)


def fit_beside(fit: Fit, method: str, **options: Any) -> Fit:
    """The same data and design by another method, which has none of this one's own options."""
    shared = {name: value for name, value in vars(fit.options).items() if name not in _OWNERS}
    return fit_of(fit.sample, Options(**shared | options), method)
