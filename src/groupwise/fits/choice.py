"""The one place that picks a kind of fit."""

from dataclasses import replace
from typing import Any

from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.fits.base import Fit
from groupwise.fits.classical.means import MeanFit
from groupwise.fits.classical.permutation import PermutationFit
from groupwise.fits.classical.repeated import RepeatedFit
from groupwise.fits.classical.welch import WelchFit
from groupwise.fits.model_based.counts import CountFit
from groupwise.fits.model_based.covariance import CovarianceFit, RankCovarianceFit
from groupwise.fits.model_based.mixed_counts import MixedCountFit
from groupwise.fits.model_based.reml import RemlFit
from groupwise.fits.ranges.fit import RangeFit
from groupwise.fits.ranks.aligned import AlignedRankFit
from groupwise.fits.ranks.bdm import BdmFit
from groupwise.fits.ranks.by_term import RanksByTerm
from groupwise.fits.ranks.plain import RankFit
from groupwise.request.formula import Formula
from groupwise.request.options import Options

#: Not a choice of `method`: the ranks that the report and the checks use.
RANKS_BY_TERM = "ranks by term"
#: By the option `method`: the first kind that serves the call, or else the last.
KINDS: dict[str, tuple[type[Fit], ...]] = {
    "mean": (MixedCountFit, CountFit, RemlFit, CovarianceFit, RepeatedFit, PermutationFit, MeanFit),
    "reml": (MixedCountFit, RemlFit),
    "welch": (WelchFit,),
    "range": (RangeFit,),
    "rank": (RankCovarianceFit, RankFit),
    "art": (AlignedRankFit,),
    "bdm": (BdmFit,),
    RANKS_BY_TERM: (RankCovarianceFit, RanksByTerm),
}
#: The options that only some kinds take.
_OWN_OPTIONS = {
    own.partition("=")[0] for kinds in KINDS.values() for kind in kinds for own in kind.own_options
}


def kind_of(formula: Formula, options: Options, method: str | None = None) -> type[Fit]:
    """`method` overrules the option, for a procedure that belongs to one family."""
    *special, general = KINDS[method or options.method]
    kind = next((each for each in special if each.serves(formula, options)), general)
    kind.require_forms(formula)
    for name in sorted(_OWN_OPTIONS):
        value = getattr(options, name)
        if value != getattr(Options, name) and not _takes(kind, name, value):
            raise _foreign_option(kind, name, value)
    return kind


def needs_of(formula: Formula, options: Options) -> Needs:
    return kind_of(formula, options).needs


def _takes(kind: type[Fit], name: str, value: object) -> bool:
    return name in kind.own_options or f"{name}={value}" in kind.own_options


def _foreign_option(kind: type[Fit], name: str, value: object) -> NotApplicableError:
    owners = {
        method: kinds
        for method, kinds in reversed(KINDS.items())
        if any(_takes(each, name, value) for each in kinds)
    }
    method = next(iter(owners))
    if kind in owners[method]:  # the right method, which the formula or an option made another fit
        return NotApplicableError(
            f"The option {name!r} does not go with this fit ({kind.title}). Leave it out."
        )
    return NotApplicableError(f"The option {name!r} applies only with method {method!r}.")


def fit_of(sample: Sample, options: Options, method: str | None = None) -> Fit:
    """Each response of a formula has the kind of fit that suits its own form."""
    own = replace(sample.formula, responses=(sample.response,))
    return kind_of(own, options, method)(sample, options)


def leading_fit(sample: Sample, options: Options) -> Fit:
    """The report's. Only ranks can lead where some values are known only by a limit."""
    if sample.censoring is not None:
        for name in sorted(_OWN_OPTIONS):
            if getattr(options, name) != getattr(Options, name):
                raise NotApplicableError(
                    f"The data have non-detects, so ranks lead, and the option {name!r} does not "
                    "go with ranks. Leave it out."
                )
    if options.method == "rank" or sample.censoring is not None:
        return fit_of(sample, options, RANKS_BY_TERM)
    return fit_of(sample, options)


def refitted(fit: Fit, sample: Sample, options: Options | None = None) -> Fit:
    """By the same method, on a sample with another formula or response."""
    methods = [name for name, kinds in KINDS.items() if type(fit) in kinds]
    method = fit.options.method if fit.options.method in methods else methods[0]
    return fit_of(sample, options or fit.options, method)


def fit_beside(fit: Fit, method: str, **options: Any) -> Fit:
    """The same data and design by another method, which has none of this one's own options."""
    shared = {name: value for name, value in vars(fit.options).items() if name not in _OWN_OPTIONS}
    return fit_of(fit.as_fitted, replace(Options(**shared), method=method, **options))
