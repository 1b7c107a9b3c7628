"""The analysis of variance: a fit's own tables. Each kind of fit is a file in `fits/`."""

from collections.abc import Sequence

from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.figures.observed import data_charts
from groupwise.findings import Findings
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of, kind_of
from groupwise.formula import Formula
from groupwise.options import Options
from groupwise.running.analysis import Analysis


def analyse(sample: Sample, options: Options) -> Findings:
    return _findings(fit_of(sample, options), [sample])


def together(samples: Sequence[Sample], options: Options) -> Findings | None:
    fit = kind_of(samples[0].formula, options).of_several(samples, options)
    return _findings(fit, samples) if fit else None


def needs(formula: Formula, options: Options) -> Needs:
    return kind_of(formula, options).needs


def _findings(fit: Fit, samples: Sequence[Sample]) -> Findings:
    formula = fit.sample.formula
    charts = data_charts(samples, formula.treatments or formula.factors) | dict(fit.charts)
    return Findings(fit.title, fit.tables, fit.notes, charts, fit.sections)


ANALYSIS = Analysis(analyse, needs, together)
