"""The one place that picks a kind of fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, cast

from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, UnusedOptionError
from groupwise.fits.base import Fit
from groupwise.fits.classical.means import MeanFit
from groupwise.fits.classical.permutation import PermutationFit
from groupwise.fits.classical.welch import WelchFit
from groupwise.fits.model_based.fit import Composition
from groupwise.fits.ranges.fit import RangeFit
from groupwise.fits.ranks.aligned import AlignedRankFit
from groupwise.fits.ranks.bdm import BdmFit
from groupwise.fits.ranks.by_term import RanksByTerm
from groupwise.fits.ranks.plain import RankFit
from groupwise.fits.repeated.ancova import RepeatedAncovaFit
from groupwise.fits.repeated.fit import RepeatedFit
from groupwise.request.formula import Formula
from groupwise.request.options import Options


class Kind(Protocol):
    """A kind of fit before it has data: a subclass of `Fit`, or a `Composition`."""

    @property
    def title(self) -> str: ...

    @property
    def needs(self) -> Needs: ...

    @property
    def own_options(self) -> tuple[str, ...]: ...

    def require_forms(self, formula: Formula) -> None: ...

    def of_several(self, samples: Sequence[Sample], options: Options) -> Fit | None: ...

    def __call__(self, sample: Sample, options: Options) -> Fit: ...


#: Not a choice of `method`: the ranks that the report and the checks use.
RANKS_BY_TERM = "ranks by term"
#: The fits that are not composed, by the option `method`: the first that serves the call.
_CLASSICAL: dict[str, tuple[type[Fit], ...]] = {
    "mean": (RepeatedAncovaFit, RepeatedFit, PermutationFit, MeanFit),
    "welch": (WelchFit,),
    "range": (RangeFit,),
    "rank": (RankFit,),
    "art": (AlignedRankFit,),
    "bdm": (BdmFit,),
    RANKS_BY_TERM: (RanksByTerm,),
}
#: The methods that may ask for a composed fit, each as `Composition.of` knows it.
_COMPOSED = {"mean": "mean", "reml": "reml", "rank": "rank", RANKS_BY_TERM: "rank"}
#: Each option, or 'option=value', that only some kinds take, and the method that it belongs to.
_OWNERS = {
    "df_method": "reml",
    "variances": "reml",
    "correlation": "reml",
    "dispersion": "mean",
    **{
        option: method
        for method, kinds in _CLASSICAL.items()
        for kind in kinds
        for option in kind.own_options
    },
}
_OWN_OPTIONS = sorted({option.partition("=")[0] for option in _OWNERS})


def kind_of(formula: Formula, options: Options, method: str | None = None) -> Kind:
    """Return the kind of fit that a call asks for, or refuse an option that it would ignore.

    `method` overrules the option, for a procedure that belongs to one basis.
    """
    method = method or options.method
    kind = _kind(formula, options, method)
    kind.require_forms(formula)
    for name in _given_own_options(options):
        spellings = {name, f"{name}={getattr(options, name)}"}
        if not spellings.intersection(kind.own_options):
            (owner,) = (_OWNERS[each] for each in spellings if each in _OWNERS)
            if name == "dispersion":
                raise UnusedOptionError(
                    "The option 'dispersion' applies only to a response in count() or "
                    "proportion(), by method 'mean' or 'reml'. Leave it out."
                )
            if owner != method:
                raise UnusedOptionError(f"The option {name!r} applies only with method {owner!r}.")
            raise UnusedOptionError(
                f"The option {name!r} does not go with this fit ({kind.title}). Leave it out."
            )
    return kind


def _kind(formula: Formula, options: Options, method: str) -> Kind:
    if method in _COMPOSED and (parts := Composition.of(formula, options, _COMPOSED[method])):
        return parts
    return cast("Kind", next(kind for kind in _CLASSICAL[method] if kind.serves(formula, options)))


def _given_own_options(options: Options) -> list[str]:
    """Return the options that only some kinds take, and that are not at their defaults."""
    return [name for name in _OWN_OPTIONS if getattr(options, name) != getattr(Options, name)]


def needs_of(formula: Formula, options: Options) -> Needs:
    """Return how much of the data this call's fit must load."""
    return kind_of(formula, options).needs


def fit_of(sample: Sample, options: Options, method: str | None = None) -> Fit:
    """Return the fit of one sample. Each response gets the kind that suits its own form."""
    if sample.censoring is not None and (sample.censoring.beyond < 0).all():
        raise NotApplicableError(
            f"Every value of {sample.response.column!r} is a non-detect, so nothing can be "
            "compared. To count them, use describe."
        )
    own = replace(sample.formula, responses=(sample.response,))
    if not sample.response.is_counted and any(r.is_counted for r in sample.formula.responses):
        options = replace(options, dispersion=Options.dispersion)  # it is for the others
    fit = kind_of(own, options, method)(sample, options)
    fit.method = method or options.method
    return fit


def leading_fit(sample: Sample, options: Options) -> Fit:
    """Return the fit that leads a report. With non-detects, that can only be by ranks."""
    if sample.censoring is not None and (given := _given_own_options(options)):
        raise UnusedOptionError(
            f"The data have non-detects, so ranks lead, and the option {given[0]!r} does not "
            "go with ranks. Leave it out."
        )
    if options.method == "rank" or sample.censoring is not None:
        return fit_of(sample, options, RANKS_BY_TERM)
    return fit_of(sample, options)


def refitted(fit: Fit, sample: Sample, options: Options | None = None) -> Fit:
    """Return the fit by the same method of a sample with other rows, formula or response."""
    return fit_of(sample, options or fit.options, fit.method)


def fit_beside(fit: Fit, method: str, **options: Any) -> Fit:
    """Return the same data and design by another method, with none of this fit's own options."""
    if fit.is_correlated:
        if method != "reml":
            raise NotApplicableError(
                "They take the errors as independent, and this model does not."
            )
        return fit_of(fit.sample, replace(fit.options, **options), method)
    shared = {name: value for name, value in vars(fit.options).items() if name not in _OWN_OPTIONS}
    return fit_of(fit.as_fitted, replace(Options(**shared), method=method, **options))
